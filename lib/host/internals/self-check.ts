import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { ConfigurationError } from '../../support/errors.js'
import type { Constructors } from './constructors.js'
import { settingOf } from './contexts.js'

// Users upgrade Fastify without running our tests. Each detail that a guard depends on is tried at the start, on the
// host's own copy, under its name in docs/architecture.md.

const KNOWN_VERSIONS = '5.8.0 to 5.12.10, and 6.0.0-alpha.4'
const ASSIGNS = "A request's constructor assigns each value decorator"
const SHADOWS = 'A decorator may shadow `routeOptions`, `send` and `then`'

export function requireDetail({ version }: FastifyInstance, detail: string, holds: boolean): void {
  if (holds) return
  throw new ConfigurationError(
    'UNSUPPORTED_FASTIFY',
    `This does not hold in Fastify ${version}, and the guards of mappings depend on it: "${detail}". ` +
      `Upgrade fastify-dispatcher, or use a Fastify that is known to work: ${KNOWN_VERSIONS}.`
  )
}

/** Makes a request and a reply of the dispatcher's context, which no hook or logger ever sees. */
export function checkConstructors(inner: FastifyInstance, constructors: Constructors): void {
  const { listeners } = constructors
  const [raw, params] = [{ method: 'GET', url: '/', headers: {} }, {}]
  let replied: unknown
  constructors.listeners = {
    onRequest: request => void (request.raw === raw && request.query === raw && (request.params = params)),
    onReply: reply => void (replied = reply.request)
  }
  const request = construct<FastifyRequest>(inner, 'Request', [
    'id',
    {},
    raw,
    raw,
    inner.log,
    { server: inner, config: {}, _parserOptions: {} }
  ])
  const reply = construct<FastifyReply>(inner, 'Reply', [{}, request, inner.log])
  constructors.listeners = listeners
  requireDetail(inner, ASSIGNS, request?.params === params && replied === request)
  requireDetail(
    inner,
    SHADOWS,
    isShadowed(request!, 'routeOptions') && isShadowed(reply!, 'send') && isShadowed(reply!, 'then')
  )
}

/** What Fastify does to a request after its constructor shows only on a real one. True, or it throws. */
export function checkFirstRequest(inner: FastifyInstance, request: FastifyRequest): true {
  requireDetail(inner, SHADOWS, isShadowed(request, 'routeOptions'))
  return true
}

export function checkParams(inner: FastifyInstance, { params }: FastifyRequest, replaced: unknown): void {
  if (params === replaced) requireDetail(inner, ASSIGNS, false)
}

function construct<T>(app: FastifyInstance, name: 'Request' | 'Reply', args: unknown[]): T | undefined {
  try {
    return Reflect.construct(settingOf<new () => T>(app, name)!, args) as T
  } catch {
    return undefined
  }
}

function isShadowed(instance: object, name: string): boolean {
  const prototype = Object.getPrototypeOf(instance) as object
  return !Object.hasOwn(instance, name) && Object.hasOwn(prototype, name) && name in Object.getPrototypeOf(prototype)
}

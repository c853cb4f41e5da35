import type { IncomingMessage } from 'node:http'
import { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { readRawBody, type Payload } from '../../bodies/raw-body.js'
import { attach, completeWithoutChain } from '../../dispatch/response/completion.js'
import { contextOf, type DispatchContext } from '../../dispatch/request/dispatch-context.js'
import { isSafeMethod } from '../../http/conditional.js'
import { parseContentType } from '../../http/media-type.js'
import { hostedExchangeOf, type HostedExchange } from './hosted-exchange.js'
import { codeOf, hooksOf, rootOf, shadowedBy } from '../internals/contexts.js'

// All copies of this package share these two, and what they hold.
const DECLINED = Symbol.for('fastify-dispatcher.declined')
const FOLLOWED = Symbol.for('fastify-dispatcher.followed')
const NULL = Buffer.from('null')

/** A request under the prefix that the dispatcher leaves to the host. */
class Declined {
  readonly url: string | undefined

  constructor(private readonly exchange: HostedExchange) {
    this.url = exchange.raw.url
  }

  contextFor(request: FastifyRequest): DispatchContext | undefined {
    return this.isOf(request) ? contextOf(this.exchange) : undefined
  }

  follow(reply: FastifyReply): boolean {
    if (!this.isOf(reply.request)) return false
    attach(this.exchange, reply)
    completeWithoutChain(this.exchange)
    return true
  }

  private isOf(request: FastifyRequest): boolean {
    if (this.exchange.request === undefined) this.exchange.bind(request)
    return this.exchange.request === request
  }
}

type Send = (this: FastifyReply, payload?: unknown) => FastifyReply
type Marked = IncomingMessage & { [DECLINED]?: Declined }

export function decline(exchange: HostedExchange): undefined {
  exchange.leg.refuse(undefined)
  ;(exchange.raw as Marked)[DECLINED] = new Declined(exchange)
}

/** A request that the host routes again, under another URL, starts afresh. */
export function isDeclined(raw: Marked): boolean {
  return raw[DECLINED] !== undefined && raw[DECLINED].url === raw.url
}

export const DISPATCH = {
  getter(this: FastifyRequest): DispatchContext {
    const exchange = hostedExchangeOf(this)
    if (exchange === undefined) return (this.raw as Marked)[DECLINED]?.contextFor(this) as DispatchContext
    return contextOf(exchange)
  },
  // The host's own routes stay free to use the name.
  setter(this: FastifyRequest, value: unknown): void {
    Object.defineProperty(this, 'dispatch', { value, writable: true, enumerable: true, configurable: true })
  }
}

/**
 * A declined request is served in a context of the host's. It still has `request.dispatch`, and still completes, so
 * that listeners hear of it. Only the root is sure to meet it.
 */
export function followUnmapped(app: FastifyInstance): void {
  const root = rootOf(app)
  if (root.hasRequestDecorator(FOLLOWED)) return
  // Fastify passes over the classes of a context that has no decorators before it is ready.
  const mark = { getter: () => true }
  root.decorateRequest(FOLLOWED, mark).decorateReply(FOLLOWED, mark).addHook('preParsing', followUnmappedBody)
  // Last of all, so that the host may take either name for itself.
  root.addHook('onReady', async () => {
    unlessTaken(() => root.decorateRequest('dispatch', DISPATCH))
    unlessTaken(() => root.decorateReply('send', followingSend()))
  })
}

/** No declined request comes to the dispatcher's own context. False if its list does not show the root's hook. */
export function skipFollowing(inner: FastifyInstance): boolean {
  const hooks = hooksOf(inner, 'preParsing') ?? []
  const at = hooks.findIndex(hook => (hook as () => void).name === followUnmappedBody.name)
  return at !== -1 && hooks.splice(at, 1).length === 1
}

function unlessTaken(decorate: () => unknown): void {
  try {
    decorate()
  } catch (error) {
    if (codeOf(error) !== 'FST_ERR_DEC_ALREADY_PRESENT') throw error
  }
}

/** For an answer from the first hooks. An onSend hook would catch what `send()` throws on the host's own routes. */
function followingSend(): Send {
  let send: Send | undefined
  return function following(payload) {
    ;(this.request.raw as Marked)[DECLINED]?.follow(this)
    return (send ??= shadowedBy<Send>(following, this, 'send')).call(this, payload)
  }
}

function followUnmappedBody(
  request: FastifyRequest,
  reply: FastifyReply,
  payload: Payload,
  done: (error?: Error | null, payload?: Payload) => void
): void {
  const isFollowed = (request.raw as Marked)[DECLINED]?.follow(reply) === true
  if (isFollowed && request.is404 && sendsJson(request)) spareBrokenJson(reply, payload, done)
  else done()
}

function sendsJson({ headers, method }: FastifyRequest): boolean {
  const type = parseContentType(headers['content-type'])?.essence
  return type === 'application/json' && !isSafeMethod(method) && headers['content-encoding'] === undefined
}

/** Fastify parses the body of a 404, and answers 400 if it cannot. Spring answers 404, so such a body becomes `null`. */
function spareBrokenJson(
  reply: FastifyReply,
  payload: Payload,
  done: (error: Error | null, payload?: Payload) => void
): void {
  const { headers, routeOptions } = reply.request
  const declaredLength = Number(headers['content-length'])
  // Fastify would find the replacement longer than that.
  if (declaredLength === 0) delete headers['content-length']
  readRawBody(payload, declaredLength, routeOptions.bodyLimit, bytes => {
    if (bytes instanceof Error) return done(bytes)
    const body = Readable.from(isJson(bytes) ? bytes : NULL, { objectMode: false })
    done(null, Object.assign(body, { receivedEncodedLength: declaredLength || undefined }))
  })
}

function isJson(bytes: Buffer): boolean {
  try {
    return JSON.parse(bytes.toString()) !== undefined
  } catch {
    return false
  }
}

import type { IncomingMessage } from 'node:http'
import { Readable } from 'node:stream'
import type { FastifyInstance, FastifyReply, FastifyRequest, onSendHookHandler, preParsingHookHandler } from 'fastify'
import { readRawBody, type Payload } from '../../bodies/raw-body.js'
import { attach, completeWithoutChain } from '../../dispatch/response/completion.js'
import { contextOf, type DispatchContext } from '../../dispatch/request/dispatch-context.js'
import { isSafeMethod } from '../../http/conditional.js'
import { parseContentType } from '../../http/media-type.js'
import { hostedExchangeOf, type HostedExchange } from './hosted-exchange.js'
import { hooksOf, rootOf } from '../internals/contexts.js'

const DECLINED = Symbol('fastify-dispatcher.declined')
const NULL = Buffer.from('null')
const followed = new WeakSet<FastifyInstance>()

type Marked = IncomingMessage & { [DECLINED]?: { readonly url: string | undefined; readonly exchange: HostedExchange } }

/** Marks a request under the prefix that the dispatcher leaves to the host. */
export function decline(exchange: HostedExchange): undefined {
  const raw: Marked = exchange.raw
  exchange.lookup = true
  raw[DECLINED] = { url: raw.url, exchange }
}

/** A request that the host routes again, under another URL, starts afresh. */
export function isDeclined(raw: Marked): boolean {
  return raw[DECLINED] !== undefined && raw[DECLINED].url === raw.url
}

export const DISPATCH = {
  getter(this: FastifyRequest): DispatchContext {
    const exchange = hostedExchangeOf(this) ?? declinedOf(this)
    return (exchange && contextOf(exchange))!
  },
  // The host's own routes stay free to use the name.
  setter(this: FastifyRequest, value: unknown): void {
    Object.defineProperty(this, 'dispatch', { value, writable: true, enumerable: true, configurable: true })
  }
}

/**
 * A declined request is served in a context of the host's. It still has `request.dispatch`, and still completes, so
 * that listeners hear of it. Only a hook at the root is sure to meet it, and to have its reply.
 */
export function followUnmapped(app: FastifyInstance): void {
  const root = rootOf(app)
  if (followed.has(root)) return
  followed.add(root)
  if (!root.hasRequestDecorator('dispatch')) root.decorateRequest('dispatch', DISPATCH)
  root.addHook('preParsing', FOLLOWERS.preParsing).addHook('onSend', FOLLOWERS.onSend)
}

/** No declined request comes to the dispatcher's own context. */
export function skipFollowing(inner: FastifyInstance): void {
  for (const [phase, follower] of Object.entries(FOLLOWERS)) {
    const hooks = hooksOf(inner, phase) ?? []
    if (hooks.includes(follower)) hooks.splice(hooks.indexOf(follower), 1)
  }
}

const FOLLOWERS: { preParsing: preParsingHookHandler; onSend: onSendHookHandler } = {
  preParsing: function followUnmapped(request, reply, payload, done) {
    if (follow(request, reply) && request.is404 && sendsJson(request)) spareBrokenJson(reply, payload, done)
    else done()
  },
  onSend: function followUnmapped(request, reply, _payload, done) {
    follow(request, reply)
    done()
  }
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
  // Fastify would find the stand-in longer than that.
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

function follow(request: FastifyRequest, reply: FastifyReply): boolean {
  const exchange = declinedOf(request)
  if (exchange === undefined) return false
  attach(exchange, reply)
  completeWithoutChain(exchange)
  return true
}

function declinedOf(request: FastifyRequest): HostedExchange | undefined {
  const exchange = (request.raw as Marked)[DECLINED]?.exchange
  if (exchange === undefined) return undefined
  if (exchange.request === undefined) exchange.bind(request)
  return exchange.request === request ? exchange : undefined
}

import type { FastifyInstance, FastifyReply } from 'fastify'
import type { Exchange } from '../../dispatch/request/exchange.js'
import type { Hold } from '../../dispatch/request/life.js'
import { onEnd } from '../../dispatch/response/completion.js'
import { inCharset, withoutUndeclaredBody } from '../../dispatch/response/sending.js'
import { isFetchResponse } from '../../dispatch/response/streams.js'
import type { Headers, Trailers } from '../../dispatch/runtime.js'
import { AsyncTimeoutError } from '../../http/errors.js'
import { requireSession } from '../../session/host-session.js'
import { SessionFlashMapManager } from '../../session/session-flash-map-manager.js'
import { andThen, type MaybePromise } from '../../support/async.js'
import { DispatcherError } from '../../support/errors.js'
import { toJson } from '../../support/json.js'
import { hostedRootOf, type HostedExchange } from '../entry/hosted-exchange.js'
import { codeOf, hooksOf, inherited, keyOf } from '../internals/contexts.js'
import { requireDetail } from '../internals/self-check.js'
import type { Hook, RouteHook } from '../routes/route-hooks.js'
import { isValue, passHooks, sendingHooksOf } from './sending-hooks.js'
import { chooseSerializer } from './serializers.js'

/** Is held in place of a call of `reply.callNotFound()`, which moves the request to another context for good. */
export const NOT_FOUND = Symbol('callNotFound')

/** The key under which @fastify/cookie keeps cookies until its onSend hook, by the prototype of a context's replies. */
const cookieKeys = new WeakMap<object, symbol | null>()

const preSerializationHooks = new WeakMap<FastifyInstance, Hook[] | undefined>()

let trailersKey: symbol | undefined
let headersKey: symbol | undefined

/** `reply.send()`, while an aroundHandle holds the answer back. */
export function sendHeld(exchange: HostedExchange, hold: Hold, payload: unknown): void {
  const { reply } = exchange
  if (exchange.answer === 'open') keepTimeout(exchange, hold)
  if (!(payload instanceof Error) || codeOf(payload) !== 'FST_ERR_HANDLER_TIMEOUT') return hold.take(payload)
  // Fastify would take whatever is sent next for this error.
  const flag = keyOf(reply, 'reply.isError')
  if (flag !== undefined) Reflect.set(reply, flag, false)
  hold.timeOut(payload)
}

/** Fastify's own `handlerTimeout` spares a reply that is `sent`, but this one still waits for its handler. */
function keepTimeout(exchange: HostedExchange, hold: Hold): void {
  const { handlerTimeout = 0 } = exchange.request.routeOptions as { handlerTimeout?: number }
  if (handlerTimeout === 0 || exchange.deadline !== undefined) return
  const left = Math.max(0, handlerTimeout - exchange.reply.elapsedTime)
  const timer = setTimeout(() => exchange.hold === hold && hold.timeOut(new AsyncTimeoutError(handlerTimeout)), left)
  onEnd(exchange, () => clearTimeout(timer))
}

/** Does ahead of `reply.send()` what can fail in it before the onSend hooks. It gives a payload that needs none of that. */
export function toBytes(exchange: Exchange, given: unknown): MaybePromise<unknown> {
  const payload = given === NOT_FOUND ? given : withoutUndeclaredBody(exchange, given)
  checkReadable(exchange, payload)
  const isSerialized = isValue(payload) && !isFetchResponse(payload) && payload !== NOT_FOUND
  if (exchange.includedBy !== undefined) return isSerialized ? serializePart(exchange, payload) : payload
  checkFlash(exchange)
  if (isSerialized) return serialize(hostedRootOf(exchange), payload)
  return typeof payload === 'string' ? inCharset(exchange, payload) : payload
}

/** As `reply.getHeaders()`, which is slow to merge those of the raw response even where that has none. */
export function headersOf({ reply, includedBy }: Exchange): Headers {
  if (headersKey === undefined || !(headersKey in reply)) headersKey = keyOf(reply, 'reply.headers')
  const isPlain = headersKey !== undefined && includedBy === undefined && reply.raw.getHeaderNames().length === 0
  return isPlain ? ({ ...(reply as unknown as Record<symbol, object>)[headersKey!] } as Headers) : reply.getHeaders()
}

export function pendingCookies({ reply, includedBy }: Exchange): Map<unknown, unknown> | undefined {
  if (includedBy !== undefined) return undefined
  const prototype = Object.getPrototypeOf(reply) as object
  let key = cookieKeys.get(prototype)
  if (key === undefined) cookieKeys.set(prototype, (key = keyOf(reply, 'reply.setCookies') ?? null))
  const cookies: unknown = key && Reflect.get(reply, key)
  return cookies instanceof Map ? cookies : undefined
}

export function trailersOf({ reply, includedBy }: Exchange): Trailers | undefined {
  if (includedBy !== undefined) return undefined
  if (trailersKey === undefined || !(trailersKey in reply)) trailersKey = keyOf(reply, 'reply.trailers')
  return (trailersKey && (Reflect.get(reply, trailersKey) as Trailers | null)) ?? undefined
}

/** For a reply that has some. */
export function setTrailers({ reply }: Exchange, trailers: Trailers): void {
  Reflect.set(reply, trailersKey!, Object.keys(trailers).length === 0 ? null : { ...trailers })
}

function checkReadable({ raw, reply }: Exchange, payload: unknown): void {
  const body = isFetchResponse(payload) ? payload.body : payload
  const isRead = raw.method !== 'HEAD' && reply.statusCode !== 204 && reply.statusCode !== 304
  if (isRead && body instanceof ReadableStream && body.locked) {
    throw new TypeError('The body of the answer has been read already, or is locked to a reader.')
  }
}

/** The attributes are saved only with the answer, as nothing could take them back. */
function checkFlash({ page, request, runtime }: Exchange): void {
  if (page?.flashOutput === undefined || !(runtime.flashMapManager instanceof SessionFlashMapManager)) return
  if (Object.keys(page.flashOutput).length === 0) return
  requireSession(request, 'A flash attribute')
  JSON.stringify(page.flashOutput)
}

function serialize(exchange: HostedExchange, value: unknown): MaybePromise<unknown> {
  const { reply } = exchange
  chooseSerializer(exchange, value)
  const type = reply.getHeader('content-type')
  if (type === undefined) reply.type('application/json; charset=utf-8')
  else if (!/json/i.test(String(type)) && !hasSerializer(reply)) {
    // Fastify sends that as no body.
    if (value === null) return value
    throw new DispatcherError('NO_CONVERTER', `A value was sent as ${String(type)}. Send text or bytes, or return it.`)
  }
  // Fastify adds a charset to a text's JSON type, but not to the type of a value that has a serializer, or of bytes.
  const keepsType =
    typeof type === 'string' && type.includes('json') && !type.includes('charset') && hasSerializer(reply)
  return andThen(passHooks(exchange, preSerializationOf(exchange), value), last => {
    try {
      const text = inherited<FastifyReply['serialize']>(reply, 'serialize').call(reply, last)
      return keepsType && typeof text === 'string' ? Buffer.from(text) : text
    } catch (error) {
      throw Object.assign(error as Error, { serialization: exchange.request.routeOptions.config })
    } finally {
      // It would be given the text again.
      reply.serializer(null!)
    }
  })
}

function serializePart(exchange: Exchange, value: unknown): MaybePromise<string> {
  const serializer = exchange.filter?.forBody(exchange.reply.statusCode, undefined) ?? toJson
  return andThen(passHooks(exchange, sendingHooksOf(exchange, 'preSerialization'), value), serializer)
}

/** The host's hooks, and then the mapping's. Fastify passes them by for the text that is sent in the end. */
function preSerializationOf(exchange: HostedExchange): readonly RouteHook[] {
  const { request, route } = exchange
  const { server } = request
  if (!preSerializationHooks.has(server)) {
    preSerializationHooks.set(server, hooksOf(server, 'preSerialization') as Hook[])
  }
  const hosts = preSerializationHooks.get(server)
  requireDetail(server, 'A context has its own lists of hooks, under a symbol', hosts !== undefined)
  const own = sendingHooksOf(exchange, 'preSerialization')
  return hosts!.length === 0
    ? own
    : [...hosts!.map(fn => ({ fn, phase: 'preSerialization' as const, route, server })), ...own]
}

function hasSerializer(reply: FastifyReply): boolean {
  const key = keyOf(reply, 'reply.serializer')
  return key === undefined || Reflect.get(reply, key) !== null
}

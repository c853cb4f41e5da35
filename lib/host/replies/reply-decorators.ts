import type { FastifyInstance, FastifyReply } from 'fastify'
import { abort, attach, completeWithoutChain, onEnd } from '../../dispatch/response/completion.js'
import { beforeSend, serializerFor } from '../../dispatch/response/sending.js'
import { discard, isStream } from '../../dispatch/response/streams.js'
import { offerError } from './error-bodies.js'
import { hostedExchangeOf, type HostedExchange } from '../entry/hosted-exchange.js'
import { codeOf, inherited, settingOf } from '../internals/contexts.js'
import type { Done } from '../routes/route-hooks.js'

type Send = (this: FastifyReply, payload?: unknown) => FastifyReply

/** Shadows `send` and `then` on the replies of the dispatcher's own context. The host's stay as they were. */
export function decorateReplies(app: FastifyInstance): void {
  let send: Send | undefined
  let hostSerializes: boolean | undefined

  // Nothing else tells that `send()` has been called while an async onSend hook holds the response back.
  app.decorateReply('send', function (this: FastifyReply, given?: unknown) {
    send ??= inherited<Send>(this, 'send')
    const exchange = hostedExchangeOf(this.request)
    if (exchange === undefined) return send.call(this, given)
    attach(exchange, this)
    if (!exchange.dispatching) completeWithoutChain(exchange)
    if (given instanceof Error && codeOf(given) === 'FST_ERR_HANDLER_TIMEOUT') abort(exchange, given)
    // The not-found handler's errors skip the catch-all's error handler, so its second answer is not known for one.
    else if (exchange.answer === 'given' && !this.request.is404) return drop(exchange, given)

    const wasOpen = exchange.answer === 'open'
    try {
      const payload = beforeSend(exchange, given instanceof Error ? offerError(exchange, given) : given)
      // As on a native route, the host's own serializer outranks a response schema.
      if (!(hostSerializes ??= settingOf(app, 'replySerializerDefault') !== undefined)) setSerializer(exchange, payload)
      exchange.status = this.statusCode
      if (payload instanceof Error || exchange.isPastErrorHandler) exchange.fail()
      else exchange.give()
      return send.call(this, payload)
    } catch (error) {
      if (wasOpen) exchange.reopen()
      throw error
    }
  })

  // An async handler that returns `reply` waits on this, and Fastify's own never settles if the client leaves first.
  // For a hook of the host that is the point: a refused request must not go on.
  app.decorateReply('then', function (this: FastifyReply, fulfilled: () => void, rejected: (error: Error) => void) {
    const exchange = hostedExchangeOf(this.request)
    if (exchange?.dispatching !== true) {
      return inherited<FastifyReply['then']>(this, 'then').call(this, fulfilled, rejected)
    }
    // A chained call such as `reply.header()` returns the reply too, and the response is waiting for that interceptor.
    if (this.raw.writableEnded || (exchange.stage === 'intercepting' && exchange.answer !== 'failing')) fulfilled()
    else onEnd(exchange, fulfilled)
  })
}

/** The last word before a payload is written. */
export function beforeWrite(reply: FastifyReply, payload: unknown, done: Done): void {
  // Two sends can pass the onSend hooks at once while the host's error handlers have the response. Node would throw.
  if (reply.sent || reply.raw.headersSent) return discard(payload)
  if (reply.request.method !== 'HEAD' || payload == null) return done(null, payload)
  // Node would drop it on the wire, but `inject()`, which serverless adapters use, would not.
  if (typeof payload === 'string' || Buffer.isBuffer(payload)) {
    reply.header('content-length', Buffer.byteLength(payload))
  }
  discard(payload)
  done(null, null)
}

function setSerializer(exchange: HostedExchange, payload: unknown): void {
  const previous = exchange.serializer
  const serializer = isValue(payload) && !exchange.request.is404 ? serializerFor(exchange) : undefined
  if (serializer === undefined && previous === undefined) return
  // The schema that has just refused a body would refuse the report of that too.
  const hasFailed = serializer === previous && 'serialization' in Object(exchange.failure)
  const { reply } = exchange
  if (!(payload instanceof Error)) exchange.serializer = serializer
  reply.serializer((hasFailed ? null : (serializer ?? null))!)
  if (serializer !== undefined && !reply.hasHeader('content-type')) reply.type('application/json; charset=utf-8')
}

function isValue(payload: unknown): boolean {
  if (typeof payload !== 'object' || payload === null) return payload !== undefined && typeof payload !== 'string'
  return !(payload instanceof Error || ArrayBuffer.isView(payload) || isStream(payload))
}

function drop(
  { request, reply, plan, result, error, status, dispatching }: HostedExchange,
  payload: unknown
): FastifyReply {
  discard(payload)
  // The late sender may have set its status on the answer that an onSend hook still holds.
  if (!reply.raw.headersSent) reply.raw.statusCode = status
  const hasReturnedNothing = plan !== undefined && !dispatching && result === undefined && error === undefined
  request.log.warn(
    payload instanceof Error ? { err: payload } : {},
    hasReturnedNothing
      ? `'${plan.name}' sent its reply after it had returned nothing, so an empty response has gone out. ` +
          'Return the reply, as in `return reply.sendFile(name)`.'
      : 'The reply was sent a second time, which is dropped'
  )
  return reply
}

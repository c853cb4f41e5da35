import type { FastifyInstance, FastifyReply } from 'fastify'
import { abort, completeWithoutChain, onAnswer } from '../../dispatch/response/completion.js'
import { applyDeclaredStatus, statusToSend, withdrawStatus } from '../../dispatch/response/declared-status.js'
import { beforeSend } from '../../dispatch/response/sending.js'
import { discard, isFetchResponse, isStream } from '../../dispatch/response/streams.js'
import { PROBLEM_JSON, ProblemDetail, writeProblem } from '../../http/problem-detail.js'
import { breakOff } from '../../http/response-end.js'
import { setHeaders } from '../../http/vary.js'
import { recordOf } from '../gate/hook-record.js'
import { allowReading } from './early-cors.js'
import { NOT_FOUND, sendHeld } from './held-replies.js'
import { chooseSerializer, hostSerializes } from './serializers.js'
import { decorateStatus } from './status-decorators.js'
import { offerError } from './error-bodies.js'
import { hostedExchangeOf, type HostedExchange } from '../entry/hosted-exchange.js'
import { codeOf, inherited, keyOf } from '../internals/contexts.js'
import type { Done } from '../routes/route-hooks.js'

type Send = (this: FastifyReply, payload?: unknown) => FastifyReply

/** Shadows `send`, `serialize` and `then` on the replies of the dispatcher's own context. The host's stay as they were. */
export function decorateReplies(app: FastifyInstance): void {
  let send: Send | undefined
  let hasSerializer: boolean | undefined
  const isLeftToHost = (): boolean => (hasSerializer ??= hostSerializes(app))
  decorateStatus(app)

  // Nothing else tells that `send()` has been called while an async onSend hook holds the response back.
  app.decorateReply('send', function (this: FastifyReply, given?: unknown) {
    send ??= inherited<Send>(this, 'send')
    const exchange = hostedExchangeOf(this.request)
    if (exchange === undefined) return send.call(this, given)
    applyDeclaredStatus(exchange, given)
    if (exchange.hold !== undefined) {
      if (exchange.answer === 'open') recordOf(exchange)!.running = undefined
      sendHeld(exchange, exchange.hold, given)
      return this
    }
    if (given === NOT_FOUND) {
      this.callNotFound()
      return this
    }
    allowReading(exchange)
    if (!exchange.dispatching) completeWithoutChain(exchange)
    if (given instanceof Error && codeOf(given) === 'FST_ERR_HANDLER_TIMEOUT') abort(exchange, given)
    // The not-found handler's errors skip the catch-all's error handler, so its second answer is not known for one.
    else if (exchange.answer === 'given' && !this.request.is404) return drop(exchange, given)

    // A callback hook that answers never says that it has ended.
    recordOf(exchange)!.running = undefined
    const wasOpen = exchange.answer === 'open'
    try {
      const payload = beforeSend(exchange, given instanceof Error ? answerTo(exchange, given) : given)
      chooseSerializer(exchange, payload, isLeftToHost())
      exchange.status = this.statusCode
      if (payload instanceof Error || exchange.isPastErrorHandler) exchange.fail()
      else exchange.give()
      return send.call(this, payload)
    } catch (error) {
      if (wasOpen) exchange.reopen()
      throw error
    }
  })

  // The not-found handler may take its time, and nothing else must answer or go on meanwhile.
  app.decorateReply('callNotFound', function (this: FastifyReply) {
    const exchange = hostedExchangeOf(this.request)
    if (exchange !== undefined) withdrawStatus(exchange)
    if (exchange?.hold !== undefined) return this.send(NOT_FOUND)
    exchange?.give()
    return inherited<FastifyReply['callNotFound']>(this, 'callNotFound').call(this)
  })

  app.decorateReply('serialize', function (this: FastifyReply, payload: unknown) {
    const exchange = hostedExchangeOf(this.request)
    const reply = exchange?.root.reply ?? this
    const filter = isLeftToHost() || this.request.is404 ? undefined : exchange?.filter
    const serialize = filter?.forBody(statusToSend(exchange!), this.getHeader('content-type')?.toString())
    return (serialize ?? inherited<FastifyReply['serialize']>(reply, 'serialize')).call(this, payload)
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
    else onAnswer(exchange, fulfilled)
  })
}

/** The last word before a payload is written. */
export function beforeWrite(reply: FastifyReply, payload: unknown, done: Done): void {
  const exchange = hostedExchangeOf(reply.request)
  // Two sends can pass the onSend hooks at once while the host's error handlers have the response. Node would throw.
  if (reply.sent || (reply.raw.headersSent && exchange?.isWriting === true)) return discard(payload)
  if (exchange !== undefined) exchange.isWriting = true
  if (reply.raw.headersSent && !canFollowHead(payload)) {
    reply.log.error('The head of the response was written by hand, so only a stream can follow it')
    return breakOff(reply.raw)
  }
  if (reply.request.method !== 'HEAD' || payload == null) return done(null, payload)
  // Node would drop it on the wire, but `inject()`, which serverless adapters use, would not.
  const statesOwnLength = exchange?.route.options.method === 'HEAD' && reply.hasHeader('content-length')
  if (!statesOwnLength && (typeof payload === 'string' || Buffer.isBuffer(payload))) {
    reply.header('content-length', Buffer.byteLength(payload))
  }
  discard(payload)
  done(null, null)
}

/** A problem that is sent is written. Any other error, and a problem that a hook has thrown, is for the error handlers. */
function answerTo(exchange: HostedExchange, error: Error): unknown {
  const { request, reply } = exchange
  if (!(error instanceof ProblemDetail) || Reflect.get(reply, keyOf(reply, 'reply.isError') ?? '') === true) {
    return offerError(exchange, error)
  }
  try {
    const text = writeProblem(request.url, error)
    setHeaders(reply, error.headers).code(error.status).type(PROBLEM_JSON)
    return text
  } catch (err) {
    request.log.error({ err }, 'A problem detail could not be written')
    return offerError(exchange, error)
  }
}

function canFollowHead(payload: unknown): boolean {
  return typeof payload === 'object' && payload !== null && (isStream(payload) || isFetchResponse(payload))
}

function drop(
  { request, reply, plan, leg: { result }, error, status, dispatching }: HostedExchange,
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

import type { FastifyError, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { service } from '../../dispatch/dispatcher.js'
import { forgetAnswer, sendError } from '../../dispatch/response/failure.js'
import { findHandler } from '../../dispatch/request/handler-lookup.js'
import { PayloadTooLargeError, ResponseStatusError, UnsupportedMediaTypeError } from '../../http/errors.js'
import { setHeaders } from '../../http/vary.js'
import { andThen } from '../../support/async.js'
import { restoreSpelling } from '../entry/request-decorators.js'
import { hostedExchangeOf, type HostedExchange } from '../entry/hosted-exchange.js'
import { traceError } from './tracing.js'

/** The catch-all's error handler, which sees every error on its way to the host's. */
export function onError(
  this: FastifyInstance,
  error: FastifyError,
  request: FastifyRequest,
  reply: FastifyReply
): unknown {
  const exchange = hostedExchangeOf(request)
  if (exchange === undefined) return passOn(error, reply)
  exchange.fail()
  exchange.isPastErrorHandler = true
  const refusal = exchange.stage === 'arriving' ? refusalOf(error) : undefined
  if (refusal !== undefined) return refuseBody(exchange, error, refusal)

  exchange.noteFailure(exchange.failure ?? error)
  if (exchange.stage !== 'arriving' && exchange.stage !== 'admitted') forgetAnswer(exchange)
  traceError(exchange)
  if (error instanceof ResponseStatusError) setHeaders(reply, error.headers)
  const { errorHandler } = exchange.route.options
  return errorHandler === undefined ? passOn(error, reply) : errorHandler.call(this, error, request, reply)
}

/** Fastify has skipped the host's preHandler hooks, so neither interceptors nor the handler may run. */
function refuseBody(exchange: HostedExchange, error: Error, refusal: ResponseStatusError): undefined {
  const { reply, leg } = exchange
  exchange.admit()
  void andThen(findHandler(exchange), () => {
    if (leg.plan === undefined && leg.refusal === undefined) return sendError(exchange, error)
    leg.refuse(leg.refusal ?? refusal)
    exchange.reopen()
    reply.raw.statusCode = 200
    restoreSpelling(exchange)
    service(exchange)
  })
}

/** Only a rejection makes Fastify treat something other than an Error as one. */
function passOn(error: unknown, reply: FastifyReply): Promise<never> | undefined {
  if (!(error instanceof Error)) return Promise.reject(error)
  reply.send(error)
  return undefined
}

/** The problem for a body that Fastify or a parser of the host's has refused. */
function refusalOf(error: FastifyError | undefined): ResponseStatusError | undefined {
  if (error instanceof PayloadTooLargeError) return error
  switch (error?.code) {
    case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
      return new UnsupportedMediaTypeError([], 'The Content-Type is malformed.')
    case 'FST_ERR_CTP_BODY_TOO_LARGE':
      return new PayloadTooLargeError('The body is larger than bodyLimit allows.')
    case 'FST_ERR_CTP_INVALID_CONTENT_LENGTH':
    case 'FST_ERR_CTP_EMPTY_JSON_BODY':
    case 'FST_ERR_CTP_INVALID_JSON_BODY':
      return new ResponseStatusError(400, error.message)
    default:
      return undefined
  }
}

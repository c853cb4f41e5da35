import type { FastifyError, FastifyReply } from 'fastify'
import { service } from '../dispatch/dispatcher.js'
import type { Exchange } from '../dispatch/exchange.js'
import { findHandler } from '../dispatch/handler-lookup.js'
import { PayloadTooLargeError, ResponseStatusError, UnsupportedMediaTypeError } from '../http/errors.js'
import { andThen } from '../support/async.js'

/** Sees every error on its way to the host's error handler. */
export function onError(exchange: Exchange | undefined, error: FastifyError, reply: FastifyReply): unknown {
  if (exchange === undefined) return passOn(error, reply)
  const refusal = exchange.admitted ? undefined : refusalOf(error)
  if (refusal === undefined) {
    exchange.error = exchange.failure ??= error
    // A response schema must not shape the host's error body.
    if (exchange.execution.target.plan?.serializerFor !== undefined) reply.serializer(null as never)
    return passOn(error, reply)
  }

  // Fastify has skipped the host's preHandler hooks, so neither interceptors nor the handler may run.
  const { execution } = exchange
  exchange.admitted = true
  void andThen(findHandler(execution), () => {
    if (execution.plan === undefined && execution.refusal === undefined) return void reply.send(error)
    Object.assign(execution, { plan: undefined, refusal: execution.refusal ?? refusal })
    exchange.sendCalled = false
    reply.raw.statusCode = 200
    service(exchange)
  })
  return undefined
}

/** Only a rejection makes Fastify treat something other than an Error as one. */
function passOn(error: unknown, reply: FastifyReply): Promise<never> | undefined {
  if (!(error instanceof Error)) return Promise.reject(error)
  reply.send(error)
  return undefined
}

/** The problem for a body that Fastify refused before the dispatcher's parsers saw it. */
function refusalOf(error: FastifyError | undefined): ResponseStatusError | undefined {
  switch (error?.code) {
    case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
      return new UnsupportedMediaTypeError([], 'The Content-Type is malformed.')
    case 'FST_ERR_CTP_BODY_TOO_LARGE':
      return new PayloadTooLargeError('The body is too large.')
    case 'FST_ERR_CTP_INVALID_CONTENT_LENGTH':
    case 'FST_ERR_CTP_EMPTY_JSON_BODY':
    case 'FST_ERR_CTP_INVALID_JSON_BODY':
      return new ResponseStatusError(400, error.message)
    default:
      return undefined
  }
}

import { breakOff } from '../../http/response-end.js'
import { DispatcherError } from '../../support/errors.js'
import { isObject } from '../../support/objects.js'
import type { Exchange } from '../request/exchange.js'
import { withdrawStatus } from './declared-status.js'
import { discard } from './streams.js'

/** What describes a body, its version or its place, and so is wrong for the error that is sent instead. */
const OF_THE_ANSWER =
  /^(content-(type|length|encoding|disposition|language|range|location|digest)|repr-digest|etag|last-modified|location|accept-ranges|expires)$/
const CACHING = /(^|-)(cache|surrogate)-control$/
const ALLOWS_CACHING = /public|immutable|max-?age=0*[1-9]/i

/** Undefined means "no error" to afterCompletion, so a thrown one needs a stand-in. */
export function toThrowable(thrown: unknown): unknown {
  return thrown ?? toError(thrown)
}

/** Takes back what was set for an answer that has failed. An error's status stays, and so does a ban on caching. */
export function forgetAnswer(exchange: Exchange): void {
  const { reply } = exchange
  const headers = exchange.runtime.headersOf(exchange)
  for (const name in headers) {
    if (!OF_THE_ANSWER.test(name) && !(name.endsWith('-control') && isCaching(name, headers[name]))) continue
    // Older versions of Fastify leave what they have copied for a stream.
    reply.removeHeader(name)
    if (!reply.raw.headersSent) reply.raw.removeHeader(name)
  }
  exchange.leg.errorFilter = undefined
  withdrawStatus(exchange)
  if (reply.statusCode < 400) reply.raw.statusCode = 200
  if (exchange.page !== undefined) exchange.page.flashOutput = undefined
}

function isCaching(name: string, value: unknown): boolean {
  return CACHING.test(name) && ALLOWS_CACHING.test(String(value))
}

/** Gives an error that no resolver took to the host's error handler, or ends a response that has begun. */
export function handToHost(exchange: Exchange, error: unknown): void {
  const { request, reply } = exchange
  exchange.noteFailure(error)
  if (exchange.answered) {
    request.log.error({ err: error }, 'The request failed after its response had begun')
    // A response that the handler was writing by hand is cut, so that the client does not take it for whole.
    if (exchange.answer === 'open' && !reply.raw.writableEnded) breakOff(reply.raw)
    return
  }
  discard(exchange.leg.result)
  sendError(exchange, error)
}

/** For timers and promises, where nothing would catch what `reply.send()` throws. */
export function sendError({ request, reply }: Exchange, error: unknown): void {
  try {
    reply.send(toError(error))
  } catch (err) {
    request.log.error({ err }, 'The error could not be answered')
    breakOff(reply.raw)
  }
}

/** `reply.send()` would take anything but an Error for a successful body. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown
  const error = new DispatcherError('NON_ERROR_THROWN', 'Something other than an Error was thrown. Throw an Error.', {
    cause: thrown
  })
  if (!isObject(thrown)) return error
  // As in a native route, `throw { statusCode: 403, message }` keeps its meaning.
  const { statusCode = thrown.status, message } = thrown
  return Object.assign(
    error,
    typeof statusCode === 'number' && { statusCode },
    typeof message === 'string' && { message }
  )
}

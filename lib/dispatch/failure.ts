import { ResponseStatusError } from '../http/errors.js'
import { DispatcherError } from '../support/errors.js'
import { isObject } from '../support/objects.js'
import type { Exchange } from './exchange.js'

/** Undefined means "no error" to afterCompletion, so a thrown one needs a stand-in. */
export function toThrowable(thrown: unknown): unknown {
  return thrown ?? toError(thrown)
}

/** Gives an error that no resolver took to the host's error handler, or ends a response that has begun. */
export function handToHost(exchange: Exchange, thrown: unknown): void {
  const { request, reply } = exchange
  const error = (exchange.error = exchange.failure = toThrowable(thrown))
  exchange.intercepting = false
  if (exchange.sent) {
    request.log.error({ err: error }, 'The request failed after its response had begun')
    // A response that the handler was writing by hand is cut, so that the client does not take it for whole.
    if (!exchange.sendCalled && !reply.raw.writableEnded) reply.raw.destroy()
    return
  }
  if (error instanceof ResponseStatusError) reply.headers(error.headers)
  reply.send(toError(error))
}

/** `reply.send()` would take anything but an Error for a successful body. */
function toError(thrown: unknown): Error {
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

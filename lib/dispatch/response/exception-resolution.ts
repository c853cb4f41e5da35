import { ModelAndView } from '../../contracts/model-and-view.js'
import { ResponseStatusError } from '../../http/errors.js'
import { isPromise, type MaybePromise } from '../../support/async.js'
import type { Exchange } from '../request/exchange.js'
import { forgetAnswer } from './failure.js'
import { logDebug } from '../logging.js'
import { render } from './rendering.js'
import { discard } from './streams.js'

/** Responds with the result of the first resolver that takes the error, and throws the error if none does. */
export function respondToError(exchange: Exchange): MaybePromise<void> {
  exchange.respond()
  discard(exchange.leg.result)
  return resolve(exchange, startAfresh(exchange, exchange.error), 0)
}

function resolve(exchange: Exchange, error: unknown, from: number): MaybePromise<void> {
  const { request, reply, runtime, plan } = exchange
  for (let at = from; at < runtime.exceptionResolvers.length; at++) {
    let result: unknown
    try {
      result = runtime.exceptionResolvers[at]!.resolveException(request, reply, plan?.handler, error)
    } catch (thrown) {
      error = replace(exchange, error, thrown)
    }
    if (isPromise(result)) return resolveAfter(result, exchange, error, at)
    if (result !== undefined || exchange.answered) return respond(exchange, error, result)
  }
  throw error
}

function resolveAfter(
  pending: PromiseLike<unknown>,
  exchange: Exchange,
  error: unknown,
  at: number
): PromiseLike<void> {
  return pending.then(
    result =>
      result !== undefined || exchange.answered ? respond(exchange, error, result) : resolve(exchange, error, at + 1),
    thrown => resolve(exchange, replace(exchange, error, thrown), at + 1)
  )
}

/** The error to go on with, after a resolver has thrown. */
function replace(exchange: Exchange, error: unknown, thrown: unknown): unknown {
  if (thrown instanceof ResponseStatusError) return startAfresh(exchange, thrown)
  if (thrown !== error) {
    exchange.request.log.error({ err: thrown }, 'An exception resolver failed; the others are tried')
  }
  return startAfresh(exchange, error)
}

function startAfresh(exchange: Exchange, error: unknown): unknown {
  if (exchange.answered) throw error
  forgetAnswer(exchange)
  return error
}

function respond(exchange: Exchange, err: unknown, result: unknown): MaybePromise<void> {
  logDebug(exchange, 'Resolved an error', { err })
  exchange.leg.result = result
  return result instanceof ModelAndView
    ? render(exchange, result)
    : exchange.runtime.writer.write(exchange, result, true)
}

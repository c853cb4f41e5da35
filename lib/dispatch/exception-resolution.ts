import { ModelAndView } from '../contracts/model-and-view.js'
import { ResponseStatusError } from '../http/errors.js'
import { andThen, attempt, firstAnswer, type MaybePromise } from '../support/async.js'
import type { Exchange } from './exchange.js'
import { forgetAnswer, toThrowable } from './failure.js'
import { logDebug } from './logging.js'
import { render } from './rendering.js'
import { discard } from './streams.js'

/** Responds with the result of the first resolver that takes the error, and throws the error if none does. */
export function respondToError(exchange: Exchange, thrown: unknown): MaybePromise<void> {
  const { request, reply, runtime, plan } = exchange
  let error = (exchange.error = toThrowable(thrown))
  exchange.respond()
  discard(exchange.result)
  if (exchange.answered) throw error
  forgetAnswer(exchange)

  const replaceError = (next: unknown): undefined => {
    if (next instanceof ResponseStatusError) error = next
    else if (next !== error) request.log.error({ err: next }, 'An exception resolver failed; the others are tried')
    if (exchange.answered) throw error
    forgetAnswer(exchange)
  }
  const resolved = firstAnswer(runtime.exceptionResolvers, resolver =>
    andThen(
      attempt(() => resolver.resolveException(request, reply, plan?.handler, error), replaceError),
      result => (result === undefined && !exchange.answered ? undefined : { result })
    )
  )
  return andThen(resolved, found => {
    if (found === undefined) throw error
    logDebug(exchange, 'Resolved an error', { err: error })
    const result = (exchange.result = found.result)
    return result instanceof ModelAndView ? render(exchange, result) : runtime.writer.write(request, result, true)
  })
}

import { ResponseStatusError } from '../http/errors.js'
import { isPromise, run, type Steps } from '../support/async.js'
import { checkLastModified } from './conditional-request.js'
import { currentExchange } from './context-holders.js'
import { resolveException } from './exception-resolution.js'
import type { Exchange } from './exchange.js'
import type { Execution } from './execution.js'
import { toThrowable } from './failure.js'
import { invokeHandler } from './invocation.js'
import { ModelAndView } from '../contracts/model-and-view.js'
import { render, withViewName } from './rendering.js'
import { discard } from './streams.js'

/**
 * The chain, from the handler that was found to the response. Read `yield` as `await`: unlike an async function, this
 * makes no promise of its own. What escapes is an error that no resolver took, or that rendering threw.
 */
export function* doDispatch(execution: Execution): Steps {
  const { exchange, plan } = execution
  const { writer } = exchange.runtime
  let result: unknown
  try {
    if (plan === undefined) throw execution.refusal ?? new ResponseStatusError(404)
    if (plan.adapter.getLastModified !== undefined && (yield checkLastModified(execution, plan))) return end(exchange)

    let admitted = execution.applyPreHandle()
    while (isPromise(admitted)) admitted = execution.admit(yield admitted) && execution.applyPreHandle()
    if (!admitted) return end(exchange)

    result = invokeHandler(execution, plan)
    if (isPromise(result)) result = yield result
    const modelAndView = result instanceof ModelAndView ? withViewName(exchange, result) : undefined
    result = modelAndView ?? result

    let pending: unknown
    while (isPromise((pending = execution.applyPostHandle(modelAndView)))) yield pending
    if (modelAndView === undefined && isPromise((pending = writer.write(execution, result, false)))) yield pending
  } catch (error) {
    discard(result)
    result = yield* resolveException(execution, toThrowable(error))
    if (!(result instanceof ModelAndView)) yield writer.write(execution, result, true)
  }
  if (result instanceof ModelAndView) yield* render(execution, result)
}

/** Serves a request whose handler has been looked up. afterCompletion follows when the response has ended. */
export function service(exchange: Exchange): void {
  const { completion, execution, runtime } = exchange
  completion.begin()
  if (runtime.contextHolders) currentExchange.run(exchange, run, doDispatch(execution), completion)
  else run(doDispatch(execution), completion)
}

function end(exchange: Exchange): void {
  exchange.intercepting = false
  if (!exchange.sent) exchange.reply.send()
}

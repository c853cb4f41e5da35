import { ResponseStatusError } from '../http/errors.js'
import { isPromise, run, type Steps } from '../support/async.js'
import { checkLastModified } from './conditional-request.js'
import { currentExchange } from './context-holders.js'
import { resolveException } from './exception-resolution.js'
import type { Exchange } from './exchange.js'
import type { Execution } from './execution.js'
import { handToHost, toThrowable } from './failure.js'
import { invokeHandler } from './invocation.js'
import { ModelAndView } from './model-and-view.js'
import { render, withViewName } from './rendering.js'
import { discard } from './streams.js'

/**
 * The chain, from the handler that was found to the response. Read `yield` as an `await` that costs no turn of the
 * event loop unless it is given a promise. What escapes is an error that no resolver took, or that rendering threw.
 */
export function * doDispatch (execution: Execution): Steps {
  const { exchange, plan } = execution
  const { writer } = exchange.runtime
  let result: unknown
  try {
    if (plan === undefined) throw execution.refusal ?? new ResponseStatusError(404)
    if (yield checkLastModified(execution, plan)) return end(exchange)
    if (!(yield execution.applyPreHandle())) return end(exchange)
    result = yield invokeHandler(execution, plan)
    const modelAndView = result instanceof ModelAndView ? result = withViewName(exchange, result) : undefined
    yield execution.applyPostHandle(modelAndView)
    if (modelAndView === undefined) yield writer.write(execution, result, false)
  } catch (error) {
    discard(result)
    result = yield * resolveException(execution, toThrowable(error))
    if (!(result instanceof ModelAndView)) yield writer.write(execution, result, true)
  }
  if (result instanceof ModelAndView) yield * render(execution, result)
}

/** Serves a request whose handler has been looked up. afterCompletion follows when the response has ended. */
export function service (exchange: Exchange): void {
  if (exchange.runtime.contextHolders) currentExchange.run(exchange, dispatchAndSettle, exchange)
  else dispatchAndSettle(exchange)
}

function dispatchAndSettle (exchange: Exchange): void {
  const { completion } = exchange
  completion.begin()
  try {
    const pending = run(doDispatch(exchange.execution))
    if (isPromise(pending)) return completion.settleAfter(pending)
  } catch (error) {
    handToHost(exchange, error)
  }
  completion.settle()
}

function end (exchange: Exchange): void {
  exchange.intercepting = false
  if (!exchange.sent) exchange.reply.send()
}

import { ModelAndView } from '../contracts/model-and-view.js'
import { isDecidedByDate } from '../http/conditional.js'
import { DispatcherError } from '../support/errors.js'
import { aroundHandle, type Proceed } from './around-handle.js'
import { checkNotModified } from './request/conditional-request.js'
import { respondToError } from './response/exception-resolution.js'
import type { Exchange } from './request/exchange.js'
import type { Step } from './planning/chain.js'
import { invokeHandler } from './invocation.js'
import { render, withViewName } from './response/rendering.js'
import { holdErrors } from './response/streams.js'

// A step has two halves, so that only the dispatcher ever waits. Steps are data and not closures, because a call that
// the engine cannot foresee costs more than what most steps do.

/** Calls the application, and gives its answer or a promise of it. */
export function run(exchange: Exchange, step: Step, proceed: Proceed): unknown {
  const { request, reply, leg } = exchange
  const { plan, result } = leg
  switch (step.name) {
    case 'checkLastModified':
      exchange.handle()
      return isDecidedByDate(request.method, exchange.headers)
        ? plan!.adapter.getLastModified!(request, plan!.handler)
        : undefined
    case 'preHandle':
      exchange.intercept()
      leg.enter(step.index)
      return step.link!.preHandle!.call(step.link!.interceptor, request, reply, plan!.handler)
    case 'aroundHandle':
      exchange.intercept()
      leg.reach()
      return aroundHandle(exchange, step, proceed)
    case 'handle':
      exchange.handle()
      leg.reach()
      return invokeHandler(exchange)
    case 'postHandle':
      exchange.intercept()
      return step.link!.postHandle!.call(step.link!.interceptor, request, reply, plan!.handler, viewOf(result))
    case 'writeBody':
      exchange.respond()
      return result instanceof ModelAndView ? undefined : exchange.runtime.writer.write(exchange, result, false)
    case 'renderView':
      return render(exchange, result as ModelAndView)
    case 'resolveError':
      return respondToError(exchange)
  }
}

/** Takes that answer, and tells whether the chain goes on. */
export function take(exchange: Exchange, step: Step, value: unknown): boolean {
  switch (step.name) {
    case 'preHandle':
      if (value === true) exchange.leg.enter(step.index + 1)
      return !exchange.answered && (value === true || refuse(exchange, step, value))
    case 'handle':
      exchange.leg.result = value instanceof ModelAndView ? withViewName(exchange, value) : holdErrors(value)
      return true
    case 'writeBody':
      return exchange.leg.result instanceof ModelAndView
    case 'checkLastModified':
      return isModified(exchange, value) || stop(exchange)
    default:
      return true
  }
}

function viewOf(result: unknown): ModelAndView | undefined {
  return result instanceof ModelAndView ? result : undefined
}

function isModified(exchange: Exchange, lastModified: unknown): boolean {
  return !(Number(lastModified ?? NaN) >= 0) || !checkNotModified(exchange, { lastModified: lastModified as Date })
}

/** Ends the reply as it stands. */
function stop(exchange: Exchange): false {
  if (!exchange.answered) exchange.reply.send()
  return false
}

function refuse(exchange: Exchange, { link }: Step, verdict: unknown): false {
  if (verdict === false) return stop(exchange)
  exchange.request.log.error(
    `preHandle of the interceptor '${link!.name}' gave ${typeof verdict} and sent nothing. ` +
      'Return true to go on, or false to stop.'
  )
  // The host's error handler would keep a status that the interceptor has set.
  exchange.reply.code(500)
  throw new DispatcherError(
    'INVALID_VERDICT',
    "An interceptor's preHandle must return true or false. The log names it."
  )
}

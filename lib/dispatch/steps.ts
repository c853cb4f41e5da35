import { ModelAndView } from '../contracts/model-and-view.js'
import { isDecidedByDate } from '../http/conditional.js'
import { DispatcherError } from '../support/errors.js'
import { checkNotModified } from './conditional-request.js'
import type { Exchange } from './exchange.js'
import type { InterceptorLink } from './interceptor-link.js'
import { invokeHandler } from './invocation.js'
import { render, withViewName } from './rendering.js'
import { holdErrors } from './streams.js'

/** One step of the chain. It has two halves, so that only the dispatcher ever waits. */
export interface Step {
  /** Calls the application, and gives its answer or a promise of it. */
  run(exchange: Exchange): unknown
  /** Takes that answer, and tells whether the chain goes on. */
  take(exchange: Exchange, value: unknown): boolean
  /** Its errors skip the exception resolvers. */
  readonly isFinal?: true
}

export const CHECK_LAST_MODIFIED: Step = {
  run(exchange) {
    const { request, plan } = exchange
    exchange.handle()
    return isDecidedByDate(request.method, exchange.headers)
      ? plan!.adapter.getLastModified!(request, plan!.handler)
      : undefined
  },
  take: (exchange, lastModified) =>
    !(Number(lastModified ?? NaN) >= 0) ||
    !checkNotModified(exchange, { lastModified: lastModified as Date }) ||
    stop(exchange)
}

export function preHandle({ name, preHandle: hook }: InterceptorLink, index: number): Step | undefined {
  if (hook === undefined) return undefined
  return {
    run(exchange) {
      exchange.intercept()
      exchange.passed = index
      return hook(exchange.request, exchange.reply, exchange.plan!.handler)
    },
    take(exchange, verdict) {
      if (verdict === true) exchange.passed++
      if (exchange.answered) return false
      if (typeof verdict !== 'boolean') throw invalidVerdict(exchange, name, verdict)
      return verdict || stop(exchange)
    }
  }
}

export const HANDLE: Step = {
  run(exchange) {
    exchange.handle()
    exchange.passed = exchange.chain.interceptors.length
    return invokeHandler(exchange)
  },
  take(exchange, result) {
    exchange.result = result instanceof ModelAndView ? withViewName(exchange, result) : holdErrors(result)
    return true
  }
}

export function postHandle({ postHandle: hook }: InterceptorLink): Step | undefined {
  if (hook === undefined) return undefined
  return {
    run(exchange) {
      const { request, reply, plan, result } = exchange
      exchange.intercept()
      return hook(request, reply, plan!.handler, result instanceof ModelAndView ? result : undefined)
    },
    take: goOn
  }
}

export const WRITE_BODY: Step = {
  run(exchange) {
    const { request, result, runtime } = exchange
    exchange.respond()
    return result instanceof ModelAndView ? undefined : runtime.writer.write(request, result, false)
  },
  take: ({ result }) => result instanceof ModelAndView
}

export const RENDER_VIEW: Step = {
  run: exchange => render(exchange, exchange.result as ModelAndView),
  take: goOn,
  isFinal: true
}

function goOn(): true {
  return true
}

/** Ends the reply as it stands. */
function stop(exchange: Exchange): false {
  if (!exchange.answered) exchange.reply.send()
  return false
}

function invalidVerdict({ request, reply }: Exchange, name: string, verdict: unknown): DispatcherError {
  request.log.error(
    `preHandle of the interceptor '${name}' gave ${typeof verdict} and sent nothing. ` +
      'Return true to go on, or false to stop.'
  )
  // The host's error handler would keep a status that the interceptor has set.
  reply.code(500)
  return new DispatcherError(
    'INVALID_VERDICT',
    "An interceptor's preHandle must return true or false. The log names it."
  )
}

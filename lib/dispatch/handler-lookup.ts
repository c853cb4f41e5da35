import { MethodNotAllowedError } from '../http/errors.js'
import { COMMON_METHODS } from '../http/methods.js'
import { isPromise, type MaybePromise } from '../support/async.js'
import { toThrowable } from './failure.js'
import type { Execution } from './execution.js'
import { HandlerPlan, type Planner } from './handler-plan.js'
import { InterceptorLink } from './interceptor-link.js'
import { HandlerExecutionChain } from '../contracts/interceptor.js'
import { logMapping } from './logging.js'

/** Asks the mappings, once, and leaves the outcome on the execution. It never fails. */
export function findHandler(execution: Execution): MaybePromise<void> {
  if (execution.lookup === false) {
    // Set first, for a mapping that reads `request.dispatch.handler`.
    execution.lookup = true
    if (execution.path !== undefined) execution.lookup = ask(execution, 0) ?? true
  }
  return execution.lookup === true ? undefined : execution.lookup
}

/** The plan for what a mapping returned. */
export function planOf(found: unknown, planner: Planner, own: readonly InterceptorLink[] = []): HandlerPlan {
  if (found instanceof HandlerPlan) return found
  if (!(found instanceof HandlerExecutionChain)) return planner.plan(found, undefined, {}, own)
  return planOf(found.handler, planner, [
    ...own,
    ...found.interceptors.map(interceptor => new InterceptorLink(interceptor))
  ])
}

function ask(execution: Execution, from: number): PromiseLike<void> | undefined {
  const {
    request,
    runtime: { mappings }
  } = execution.exchange
  try {
    for (let index = from; index < mappings.length; index++) {
      const found = mappings[index]!.getHandler(request)
      if (found == null) continue
      if (found instanceof HandlerPlan || !isPromise(found)) return adopt(execution, found)
      return askOnAfter(found, execution, index)
    }
  } catch (error) {
    refuse(execution, error)
  }
  return undefined
}

/** Apart from `ask`, because a closure in its loop would cost every request an allocation. */
function askOnAfter(pending: PromiseLike<unknown>, execution: Execution, index: number): PromiseLike<void> {
  return pending
    .then(found => (found == null ? ask(execution, index + 1) : adopt(execution, found)))
    .then(undefined, error => refuse(execution, error))
}

function adopt(execution: Execution, found: unknown): undefined {
  const { request, runtime } = execution.exchange
  if (request.raw.method === 'TRACE' && !runtime.dispatchTraceRequest) {
    throw new MethodNotAllowedError('TRACE', COMMON_METHODS)
  }
  const plan = found instanceof HandlerPlan ? found : planOf(found, runtime.planner)
  if (plan.pattern === undefined) request.params = {}
  execution.interceptors = execution.preflightMethod === undefined ? plan.interceptorsFor(execution.path!) : plan.gate
  execution.plan = plan
  logMapping(execution)
}

function refuse(execution: Execution, error: unknown): void {
  execution.refusal = toThrowable(error)
  logMapping(execution)
}

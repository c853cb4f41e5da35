import { ResponseStatusError } from '../http/errors.js'
import { isPromise } from '../support/async.js'
import { settle } from './completion.js'
import { asCurrent } from './context-holders.js'
import { respondToError } from './exception-resolution.js'
import type { Exchange } from './exchange.js'
import { handToHost, toThrowable } from './failure.js'
import type { Chain, HandlerPlan } from './handler-plan.js'
import { CHECK_LAST_MODIFIED, HANDLE, postHandle, preHandle, RENDER_VIEW, WRITE_BODY, type Step } from './steps.js'

/**
 * The chain, from the handler that was found to the response. It is put together once for each mapping, and leaves out
 * what the mapping lacks. An error goes to `respondToError`, and afterCompletion follows when the response has ended.
 */
function stepsOf({ interceptors }: Chain, { adapter, gate }: HandlerPlan): Step[] {
  const preHandles = interceptors.map(preHandle)
  return [
    ...preHandles.slice(0, gate.length),
    adapter.getLastModified && CHECK_LAST_MODIFIED,
    ...preHandles.slice(gate.length),
    HANDLE,
    ...interceptors.map(postHandle).reverse(),
    WRITE_BODY,
    RENDER_VIEW
  ].filter(step => step !== undefined)
}

/** Hears that a chain has ended. `error` is one that no resolver took, or that rendering threw. */
export type Outcome = (exchange: Exchange, error?: unknown) => void

/** Serves a request whose handler has been looked up. */
export function service(exchange: Exchange): void {
  asCurrent(exchange, serve)
}

export function doDispatch(exchange: Exchange, outcome: Outcome): void {
  const { plan, chain } = exchange
  if (plan === undefined) recover(exchange, exchange.refusal ?? new ResponseStatusError(404), outcome)
  else proceed(exchange, (chain.steps ??= stepsOf(chain, plan)) as Step[], 0, outcome)
}

function serve(exchange: Exchange): void {
  // Fastify goes on after a hook that has sent a refusal, if an async onSend hook still holds that.
  if (exchange.answered) settle(exchange)
  else doDispatch(exchange, conclude)
}

function conclude(exchange: Exchange, error?: unknown): void {
  try {
    if (error !== undefined) handToHost(exchange, error)
  } finally {
    settle(exchange)
  }
}

/** Takes the steps in turn, and stays synchronous until one gives a promise. */
function proceed(exchange: Exchange, steps: readonly Step[], from: number, outcome: Outcome): void {
  let at = from
  try {
    for (; at < steps.length; at++) {
      const value = steps[at]!.run(exchange)
      if (isPromise(value)) return resumeAfter(value, exchange, steps, at, outcome)
      if (!steps[at]!.take(exchange, value)) break
    }
  } catch (error) {
    return recover(exchange, error, outcome, steps[at])
  }
  outcome(exchange)
}

function resumeAfter(
  pending: PromiseLike<unknown>,
  exchange: Exchange,
  steps: readonly Step[],
  at: number,
  outcome: Outcome
): void {
  const step = steps[at]!
  const fail = (error: unknown): void => recover(exchange, error, outcome, step)
  if (exchange.includedBy === undefined) exchange.runtime.activity.enter(exchange)
  Promise.resolve(pending).then(value => {
    let goesOn: boolean
    try {
      goesOn = step.take(exchange, value)
    } catch (error) {
      return fail(error)
    }
    proceed(exchange, steps, goesOn ? at + 1 : steps.length, outcome)
  }, fail)
}

function recover(exchange: Exchange, error: unknown, outcome: Outcome, step?: Step): void {
  if (step?.isFinal === true) return outcome(exchange, toThrowable(error))
  const last: Step = { run: () => respondToError(exchange, error), take: () => true, isFinal: true }
  proceed(exchange, [last], 0, outcome)
}

import { ResponseStatusError } from '../http/errors.js'
import { isPromise, Rejection } from '../support/async.js'
import { NONE } from '../support/lists.js'
import { settle } from './response/completion.js'
import { asCurrent } from './request/context-holders.js'
import type { Exchange } from './request/exchange.js'
import { handToHost, toThrowable } from './response/failure.js'
import type { Chain, Step } from './planning/chain.js'
import type { HandlerPlan } from './planning/handler-plan.js'
import type { InterceptorLink } from './planning/interceptor-link.js'
import type { Admitted } from './runtime.js'
import { run, take } from './steps.js'

/**
 * The chain, from the handler that was found to the response. It is put together once, and leaves out what a mapping
 * lacks. An error goes to the exception resolvers, and afterCompletion follows when the response has ended.
 */
function stepsOf({ interceptors }: Chain, { adapter, corsLinks }: HandlerPlan): Step[] {
  const preHandles = interceptors.map((link, index) => link.preHandle && step('preHandle', index, link))
  return [
    ...preHandles.slice(0, corsLinks.length),
    adapter.getLastModified && step('checkLastModified'),
    ...preHandles.slice(corsLinks.length),
    ...insideAroundHandles(interceptors, [
      step('handle'),
      ...interceptors.flatMap((link, index) => (link.postHandle ? step('postHandle', index, link) : [])).reverse(),
      step('writeBody'),
      step('renderView')
    ])
  ].filter(each => each !== undefined)
}

/** The first interceptor is the outermost. */
function insideAroundHandles(interceptors: readonly InterceptorLink[], steps: readonly Step[]): readonly Step[] {
  return interceptors.reduceRight(
    (inner, link, index) => (link.aroundHandle ? [step('aroundHandle', index, link, inner)] : inner),
    steps
  )
}

const AFTER_AN_ERROR = [step('resolveError')]

function step(name: Step['name'], index = 0, link?: InterceptorLink, inner: readonly Step[] = NONE): Step {
  return { name, index, link, inner }
}

/** Hears that a chain has ended. `error` is one that no resolver took, or that rendering threw. */
export type Outcome = (exchange: Exchange, error?: unknown) => void

/** Serves a request whose handler has been looked up. `ended` hears of the chain's end, before afterCompletion. */
export function service(exchange: Exchange, ended?: (exchange: Exchange) => void): void {
  const outcome = ended === undefined ? conclude : concludingWith(ended)
  if (exchange.runtime.contextHolders) serveAsCurrent(exchange, outcome)
  else serve(exchange, outcome)
}

export function doDispatch(exchange: Admitted<Exchange>, outcome: Outcome): void {
  const { leg, request } = exchange
  const { plan } = leg
  if (plan === undefined) return recover(exchange, leg.refusal ?? new ResponseStatusError(404), outcome)
  const chain = leg.begin(request.raw.method!)
  proceed(exchange, (chain.steps ??= stepsOf(chain, plan)), 0, outcome)
}

function serve(exchange: Exchange, outcome: Outcome): void {
  const admitted = exchange.runtime.gate(exchange)
  if (admitted === undefined) return outcome(exchange)
  if (isPromise(admitted)) serveAfter(admitted, exchange, outcome)
  else doDispatch(admitted, outcome)
}

// What makes a closure stands apart, or each request would pay for its context.

function serveAsCurrent(exchange: Exchange, outcome: Outcome): void {
  asCurrent(exchange, () => serve(exchange, outcome))
}

function serveAfter(admitted: PromiseLike<Admitted<Exchange> | undefined>, exchange: Exchange, outcome: Outcome): void {
  exchange.runtime.activity.enter(exchange)
  admitted.then(
    late => (late === undefined ? outcome(exchange) : doDispatch(late, outcome)),
    (error: unknown) => outcome(exchange, toThrowable(error))
  )
}

function concludingWith(ended: (exchange: Exchange) => void): Outcome {
  return (exchange, error) => conclude(exchange, error, ended)
}

function conclude(exchange: Exchange, error?: unknown, ended?: (exchange: Exchange) => void): void {
  if (error !== undefined) handToHost(exchange, error)
  ended?.(exchange)
  settle(exchange)
}

/** Takes the steps in turn, and stays synchronous until one gives a promise. */
function proceed(exchange: Exchange, steps: readonly Step[], from: number, outcome: Outcome): void {
  let at = from
  try {
    for (; at < steps.length; at++) {
      const value = run(exchange, steps[at]!, proceed)
      if (isPromise(value)) return resumeAfter(value, exchange, steps, at, outcome)
      if (!take(exchange, steps[at]!, value)) break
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
  const fail = (error: unknown): void => recover(exchange, error, outcome, steps[at])
  if (pending instanceof Rejection) return fail(pending.error)
  if (exchange.includedBy === undefined) exchange.runtime.activity.enter(exchange)
  Promise.resolve(pending).then(value => {
    let goesOn: boolean
    try {
      goesOn = take(exchange, steps[at]!, value)
    } catch (error) {
      return fail(error)
    }
    proceed(exchange, steps, goesOn ? at + 1 : steps.length, outcome)
  }, fail)
}

/** Inside an aroundHandle, the error rejects `next()` first. The outermost brings it here again. */
function recover(exchange: Exchange, thrown: unknown, outcome: Outcome, failed?: Step): void {
  const error = toThrowable(thrown)
  const isFinal =
    failed?.name === 'aroundHandle'
      ? error === exchange.failure
      : failed?.name === 'renderView' || failed?.name === 'resolveError'
  if (exchange.hold !== undefined) {
    exchange.hold.fail(error, isFinal)
    return outcome(exchange)
  }
  if (isFinal) return outcome(exchange, error)
  exchange.noteError(error)
  proceed(exchange, AFTER_AN_ERROR, 0, outcome)
}

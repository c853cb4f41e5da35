import { MethodNotAllowedError } from '../../http/errors.js'
import { COMMON_METHODS } from '../../http/methods.js'
import { isPromise, type MaybePromise } from '../../support/async.js'
import type { Exchange } from './exchange.js'
import { toThrowable } from '../response/failure.js'

/** Asks the mappings, once, and leaves the outcome on the exchange. It never fails. */
export function findHandler(exchange: Exchange): MaybePromise<void> {
  const { leg } = exchange
  if (leg.lookup === false) {
    // Set first, for a mapping that reads `request.dispatch.handler`.
    leg.lookup = true
    if (leg.path !== undefined) leg.lookup = ask(exchange, 0)?.then(() => void (leg.lookup = true)) ?? true
  }
  return leg.lookup === true ? undefined : leg.lookup
}

function ask(exchange: Exchange, from: number): PromiseLike<void> | undefined {
  const { request, runtime } = exchange
  try {
    for (let index = from; index < runtime.mappings.length; index++) {
      const method = request.raw.method!
      const found = runtime.mappings[index]!.getHandler(request)
      if (isPromise(found)) return askOnAfter(found, exchange, index, method)
      if (found != null) return adopt(exchange, found, method)
    }
  } catch (error) {
    exchange.leg.refuse(toThrowable(error))
  }
  return undefined
}

function askOnAfter(
  pending: PromiseLike<unknown>,
  exchange: Exchange,
  index: number,
  method: string
): PromiseLike<void> {
  return pending
    .then(found => (found == null ? ask(exchange, index + 1) : adopt(exchange, found, method)))
    .then(undefined, error => exchange.leg.refuse(toThrowable(error)))
}

/** `method` is the one that the mapping was asked with. */
function adopt(exchange: Exchange, found: unknown, method: string): undefined {
  const { request, runtime } = exchange
  if (request.raw.method === 'TRACE' && !runtime.dispatchTraceRequest) {
    throw new MethodNotAllowedError('TRACE', COMMON_METHODS)
  }
  const plan = runtime.planner.planOf(found)
  if (plan.pattern === undefined) request.params = {}
  exchange.leg.choose(plan, exchange.preflightMethod === undefined ? method : undefined)
}

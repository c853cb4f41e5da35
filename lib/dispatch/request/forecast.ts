import type { HandlerMapping } from '../../contracts/strategies.js'
import type { Variables } from '../../http/segment-pattern.js'
import type { Exchange } from './exchange.js'
import type { HandlerPlan } from '../planning/handler-plan.js'

/** Which handler a request is heading for, as far as can be told before the host's first hook. No guard rests on it. */
export interface Forecast {
  /** Undefined where no known handler is in sight. */
  readonly plan: HandlerPlan | undefined
  readonly params: Variables | undefined
  /**
   * `certain` needs no look-up later. `checked` ends in this plan or in a refusal. `open` may end in another plan, by
   * what the host's hooks do; `by-form` also by a field of a form. `no-method` is a mapped path that lacks the method.
   */
  readonly outlook: 'certain' | 'checked' | 'open' | 'by-form' | 'no-method'
  /** Unless it is certain: the mappings of this path, whatever their conditions. */
  readonly rivals?: readonly HandlerPlan[]
}

export const FORECAST = Symbol('forecast')

/** A built-in mapping, which needs only the raw request. */
export interface ForecastingMapping extends HandlerMapping {
  /** Undefined if it will not take the request. */
  [FORECAST](exchange: Exchange): Forecast | undefined
}

export const UNKNOWN: Forecast = { plan: undefined, params: undefined, outlook: 'open' }

export function mayChange({ outlook }: Forecast): boolean {
  return outlook !== 'certain' && outlook !== 'checked'
}

/** Undefined if no mapping can take the request. A user's mapping might take any, and is not asked yet. */
export function forecast(exchange: Exchange): Forecast | undefined {
  if (exchange.path === undefined) return undefined
  const { mappings } = exchange.runtime
  let isContested = false
  try {
    for (let index = 0; index < mappings.length; index++) {
      const mapping = mappings[index] as Partial<ForecastingMapping>
      const found = mapping[FORECAST]?.(exchange)
      if (found === undefined) isContested ||= mapping[FORECAST] === undefined
      else return isContested && found.outlook !== 'by-form' ? { ...found, outlook: 'open' } : found
    }
  } catch {
    // The look-up meets the same error, and answers it.
    return UNKNOWN
  }
  return isContested ? UNKNOWN : undefined
}

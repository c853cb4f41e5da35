import type { Exchange } from '../dispatch/request/exchange.js'
import type { HandlerPlan } from '../dispatch/planning/handler-plan.js'
import type { HandlerMapping } from '../contracts/strategies.js'

/** A mapping that matched the path, but was not chosen. */
export interface Rival {
  /** The handler's name. */
  readonly handler: string
  readonly pattern: string
  readonly reason: string
}

export interface MappingRow {
  readonly plan: HandlerPlan
  readonly methods: readonly string[]
  readonly conditions: readonly string[]
}

/** A built-in mapping, which can tell what it holds and why it chose as it did. */
export interface InspectableMapping extends HandlerMapping {
  readonly rows: readonly MappingRow[]
  /** The mappings that match the path of an exchange whose look-up is done, other than the one chosen. */
  rivalsIn(exchange: Exchange): Rival[]
}

export const EARLIER_MAPPING = 'an earlier handler mapping decided'

export function isInspectable(mapping: HandlerMapping): mapping is InspectableMapping {
  return 'rivalsIn' in mapping
}

export function rival({ name, pattern }: HandlerPlan, reason: string): Rival {
  return { handler: name, pattern: pattern!.text, reason }
}

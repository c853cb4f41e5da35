import type { FastifyRequest } from 'fastify'
import type { Components } from '../context/components.js'
import { NamedComponents } from '../context/named-components.js'
import { exchangeOf, type Exchange } from '../dispatch/request/exchange.js'
import { FORECAST, UNKNOWN, type Forecast, type ForecastingMapping } from '../dispatch/request/forecast.js'
import type { HandlerPlan } from '../dispatch/planning/handler-plan.js'
import type { Planner } from '../dispatch/planning/planner.js'
import type { InterceptorLink } from '../dispatch/planning/interceptor-link.js'
import type { HandlerMapping } from '../contracts/strategies.js'
import type { PathPattern } from '../http/path-pattern.js'
import { andThen } from '../support/async.js'
import { EARLIER_MAPPING, rival, type InspectableMapping, type MappingRow, type Rival } from './inspectable.js'
import { PatternIndex } from './pattern-index.js'

/** Maps by pattern alone: the most specific one wins, whatever the method. */
export class UrlMapping implements InspectableMapping, ForecastingMapping {
  readonly rows: readonly MappingRow[]
  private readonly index: PatternIndex<{ pattern: PathPattern; plan: HandlerPlan }>

  constructor(
    plans: readonly HandlerPlan[],
    caseSensitive: boolean,
    readonly order: number
  ) {
    this.rows = plans.map(plan => ({ plan, methods: [], conditions: [] }))
    this.index = new PatternIndex(
      plans.map(plan => ({ pattern: plan.pattern!, plan })),
      caseSensitive
    )
  }

  [FORECAST]({ path, raw, preflightMethod }: Exchange): Forecast | undefined {
    const [best] = this.index.matching(path!)
    if (best === undefined) return undefined
    if (preflightMethod !== undefined || raw.method === 'TRACE') return UNKNOWN
    return { plan: best.plan, params: best.pattern.match(path!.segments), outlook: 'certain' }
  }

  getHandler(request: FastifyRequest): HandlerPlan | undefined {
    const path = exchangeOf(request).path!
    const [best] = this.index.matching(path)
    if (best !== undefined) request.params = best.pattern.match(path.segments)
    return best?.plan
  }

  rivalsIn({ path, plan: chosen }: Exchange): Rival[] {
    const plans = this.index.matching(path!).map(({ plan }) => plan)
    const reason =
      chosen !== undefined && plans.includes(chosen) ? `${chosen.name} is more specific by pattern` : EARLIER_MAPPING
    return plans.filter(plan => plan !== chosen).map(plan => rival(plan, reason))
  }
}

/** Maps a path to what the container has under that name, such as `'/legacy'`. */
export function containerNameMapping(
  components: Components,
  planFor: (handler: unknown, name: string) => HandlerPlan
): ForecastingMapping {
  const handlers = new NamedComponents(components, planFor)
  const nameOf = ({ path, runtime }: Exchange): string | undefined =>
    (runtime.paths.options.caseSensitive ? [path!.value] : [path!.value, path!.value.toLowerCase()]).find(name =>
      handlers.has(name)
    )
  return {
    order: 3,
    [FORECAST]: exchange => (nameOf(exchange) === undefined ? undefined : UNKNOWN),
    getHandler(request) {
      const name = nameOf(exchangeOf(request))
      return name === undefined ? undefined : handlers.get(name)
    }
  }
}

/** Gives the handlers of a user's mapping that mapping's own interceptors. */
export function withInterceptors(
  mapping: HandlerMapping,
  own: readonly InterceptorLink[],
  planner: Planner
): HandlerMapping {
  return {
    order: mapping.order,
    getHandler: request =>
      andThen(mapping.getHandler(request), found => (found == null ? undefined : planner.planOf(found, own)))
  }
}

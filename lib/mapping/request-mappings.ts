import type { FastifyRequest } from 'fastify'
import { exchangeOf, type Exchange } from '../dispatch/request/exchange.js'
import { FORECAST, UNKNOWN, type Forecast, type ForecastingMapping } from '../dispatch/request/forecast.js'
import type { HandlerPlan } from '../dispatch/planning/handler-plan.js'
import type { Planner } from '../dispatch/planning/planner.js'
import { ResponseStatusError } from '../http/errors.js'
import type { PathOptions } from '../http/request-path.js'
import { DispatcherError } from '../support/errors.js'
import { unique } from '../support/lists.js'
import { versionNotServed, VersionResolver, type ApiVersionOptions, type Version } from './api-version.js'
import { toEntries, type Endpoint, type Entry } from './endpoints.js'
import { EARLIER_MAPPING, rival, type InspectableMapping, type MappingRow, type Rival } from './inspectable.js'
import { PatternIndex, type Hit } from './pattern-index.js'
import { rank } from './ranking.js'
import { describeOptions, methodNotAllowed, refusalOf } from './refusal.js'
import { outlookOf, select, sureWinner } from './selection.js'

/** The mapping for routes and controller methods: paths, conditions, and Spring's choice among rivals. */
export class RequestMappings implements InspectableMapping, ForecastingMapping {
  readonly order = 0
  readonly entries: readonly Entry[]
  private readonly index: PatternIndex<Entry>
  private readonly versions: VersionResolver | undefined

  constructor(
    endpoints: readonly Endpoint[],
    private readonly planner: Planner,
    paths: PathOptions,
    apiVersion?: ApiVersionOptions
  ) {
    this.entries = toEntries(endpoints, planner, apiVersion)
    this.index = new PatternIndex(this.entries, paths.caseSensitive)
    this.versions =
      apiVersion &&
      new VersionResolver(
        apiVersion,
        endpoints.flatMap(({ info }) => info.conditions.version?.from ?? [])
      )
  }

  get rows(): MappingRow[] {
    return this.entries.map(({ plan, conditions }) => ({
      plan,
      methods: conditions.methods,
      conditions: conditions.describe()
    }))
  }

  [FORECAST](exchange: Exchange): Forecast | undefined {
    const path = exchange.path!
    const hit = this.index.lookUp(path)
    if (hit === null) return undefined
    const method = exchange.raw.method!
    if (hit.store.method !== method) this.settle(hit, method)
    const plan = hit.store.settled as HandlerPlan | undefined
    if (plan !== undefined && path.plain) return { plan, params: hit.params, outlook: 'certain' }
    return this.forecastByConditions(exchange, hit)
  }

  getHandler(request: FastifyRequest): HandlerPlan | undefined {
    const exchange = exchangeOf(request)
    const hit = this.index.lookUp(exchange.path!)
    if (hit === null) return undefined
    try {
      return this.planFor(exchange, hit)
    } catch (error) {
      // A cache must keep a refusal apart from the answers that other headers would get.
      const vary = unique(this.index.matching(exchange.path!).flatMap(({ plan }) => plan.varyOn(exchange.path!)))
      if (error instanceof ResponseStatusError && vary.length > 0) error.headers.vary = vary.join(', ')
      throw error
    }
  }

  rivalsIn(exchange: Exchange): Rival[] {
    const method = exchange.preflightMethod ?? exchange.request.method
    const matching = this.index.matching(exchange.path!)
    const chosen = matching.find(({ plan }) => plan === exchange.plan)
    const version = exchange.leg.refusal === undefined ? this.versions && this.versionOf(exchange, method) : undefined
    return matching
      .filter(entry => entry !== chosen)
      .map(entry => {
        const stage = entry.conditions.mismatch(exchange, method, version)
        if (stage !== undefined) {
          const own =
            entry.conditions.describe().find(text => text.startsWith(stage)) ??
            `method ${entry.conditions.methods.join(', ')}`
          return rival(entry.plan, `the request does not meet its condition: ${own.trim()}`)
        }
        if (chosen === undefined) {
          return rival(
            entry.plan,
            exchange.leg.refusal instanceof Error ? exchange.leg.refusal.message : EARLIER_MAPPING
          )
        }
        const by = rank(chosen, entry, { exchange, method, version })?.by ?? 'pattern'
        return rival(entry.plan, `${chosen.plan.name} is more specific by ${by}`)
      })
  }

  private planFor(exchange: Exchange, hit: Hit<Entry>): HandlerPlan | undefined {
    const { request, runtime, preflightMethod } = exchange
    const method = preflightMethod ?? request.raw.method!
    const version = this.versions && this.versionOf(exchange, method)
    const { best, tied, params } = select(this.index, hit, { exchange, method, version })
    if (best === undefined || (method === 'TRACE' && !runtime.dispatchTraceRequest)) {
      return this.refuse(exchange, method, version)
    }
    if (tied !== undefined && preflightMethod === undefined) throw ambiguity(request, best, tied)
    if (best.conditions.version?.serves(version) === false) throw versionNotServed()
    request.params = params
    return best.plan
  }

  /** Finds, once, the plan that takes every plain path of this shape, if one does. */
  private settle(hit: Hit<Entry>, method: string): void {
    const { settledByMethod } = hit.store
    if (this.versions === undefined && !settledByMethod.has(method)) {
      settledByMethod.set(method, sureWinner(this.index.candidates(hit), method)?.plan)
    }
    hit.store.method = method
    hit.store.settled = settledByMethod.get(method)
  }

  private forecastByConditions(exchange: Exchange, hit: Hit<Entry>): Forecast | undefined {
    const method = exchange.raw.method!
    const matching = this.index.matching(exchange.path!)
    if (matching.length === 0) return undefined
    const takers = matching.filter(({ conditions }) => conditions.methodRank(method) >= 0)
    const rivals = matching.map(({ plan }) => plan)
    if (takers.length === 0) return { ...UNKNOWN, outlook: 'no-method', rivals }
    if (exchange.preflightMethod !== undefined) return UNKNOWN

    // A version or a parameter that cannot be read is refused by the look-up, unless a hook mends it first.
    const version = orNothing(() => this.versions && this.versionOf(exchange, method))
    const selection = orNothing(() => select(this.index, hit, { exchange, method, version }))
    const { best = takers[0]!, tied, params } = selection ?? {}
    const isPlain = this.versions === undefined && tied === undefined && method !== 'TRACE'
    return {
      plan: best.plan,
      params: params ?? best.pattern.match(exchange.path!.segments),
      outlook: outlookOf(takers, isPlain, this.versions?.readsParameters === true),
      rivals
    }
  }

  private versionOf(exchange: Exchange, method: string): Version | undefined {
    const rivals = this.index.matching(exchange.path!)
    if (rivals.length === 0 || exchange.preflightMethod !== undefined) return undefined
    // The most specific pattern that takes the method decides whether the resource has versions.
    const taking = rivals.filter(({ conditions }) => conditions.methodRank(method) >= 0)
    const matters = taking.some(
      ({ conditions, pattern }) => conditions.version !== undefined && pattern.compareTo(taking[0]!.pattern) === 0
    )
    return this.versions!.resolve(exchange, matters)
  }

  private refuse(exchange: Exchange, method: string, version: Version | undefined): HandlerPlan | undefined {
    const rivals = this.index.matching(exchange.path!).map(({ conditions }) => conditions)
    if (rivals.length === 0) return undefined
    if (method === 'TRACE' && !exchange.runtime.dispatchTraceRequest) throw methodNotAllowed(method, rivals)
    const refusal = refusalOf(rivals, { exchange, method, version })
    if (refusal?.status === 405 && exchange.request.method === 'OPTIONS') {
      return this.planner.plan(() => describeOptions(rivals), undefined, { name: 'OPTIONS' })
    }
    if (refusal !== undefined) throw refusal
    return undefined
  }
}

function orNothing<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}

function ambiguity(request: FastifyRequest, ...tied: Entry[]): DispatcherError {
  const both = tied.map(({ plan, pattern }) => `'${plan.name}' (${pattern.text})`).join(' and ')
  request.log.error(`The handlers ${both} match equally well. Make one's pattern or conditions more specific.`)
  return new DispatcherError('AMBIGUOUS_HANDLERS', 'Two handlers match this request equally well. The log names them.')
}

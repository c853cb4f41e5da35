import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/exchange.js'
import type { Execution } from '../dispatch/execution.js'
import type { HandlerPlan, Planner } from '../dispatch/handler-plan.js'
import type { PathOptions } from '../http/request-path.js'
import type { Variables } from '../http/segment-pattern.js'
import { DispatcherError } from '../support/errors.js'
import { versionNotServed, VersionResolver, type ApiVersionOptions, type Version } from './api-version.js'
import { toEntries, type Endpoint, type Entry } from './endpoints.js'
import { EARLIER_MAPPING, rival, type InspectableMapping, type MappingRow, type Rival } from './inspectable.js'
import { PatternIndex } from './pattern-index.js'
import { rank } from './ranking.js'
import { describeOptions, methodNotAllowed, refusalOf } from './refusal.js'

/** The mapping for routes and controller methods: paths, conditions, and Spring's choice among rivals. */
export class RequestMappings implements InspectableMapping {
  readonly order = 0
  private readonly entries: readonly Entry[]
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

  getHandler(request: FastifyRequest): HandlerPlan | undefined {
    const { execution } = exchangeOf(request)
    const path = execution.path!
    const hit = this.index.lookUp(path)
    if (hit === null) return undefined
    const method = execution.preflightMethod ?? request.raw.method!
    const version = this.versions && this.versionOf(execution, method)

    let best: Entry | undefined
    let tied: Entry | undefined
    let params: Variables | undefined
    for (const candidate of this.index.candidates(hit)) {
      const { entry } = candidate
      // The candidates come by pattern, and only for HEAD does anything outrank that.
      if (best !== undefined && method !== 'HEAD' && entry.pattern.compareTo(best.pattern) > 0) break
      if (entry.conditions.mismatch(execution, method, version) !== undefined) continue
      const variables = this.index.match(candidate, hit, path)
      if (variables === undefined) continue
      const order = best === undefined ? -1 : (rank(entry, best, { execution, method, version })?.order ?? 0)
      if (order < 0) {
        best = entry
        params = variables
        tied = undefined
      } else if (order === 0 && entry.conditions !== best!.conditions) tied = entry
    }

    if (best === undefined || (method === 'TRACE' && !execution.exchange.runtime.dispatchTraceRequest)) {
      return this.refuse(execution, method, version)
    }
    if (tied !== undefined && execution.preflightMethod === undefined) throw ambiguity(request, best, tied)
    if (best.conditions.version?.serves(version) === false) throw versionNotServed()
    request.params = params
    return best.plan
  }

  rivalsIn(execution: Execution): Rival[] {
    const method = execution.preflightMethod ?? execution.exchange.request.method
    const matching = this.index.matching(execution.path!)
    const chosen = matching.find(({ plan }) => plan === execution.plan)
    const version = execution.refusal === undefined ? this.versions && this.versionOf(execution, method) : undefined
    return matching
      .filter(entry => entry !== chosen)
      .map(entry => {
        const stage = entry.conditions.mismatch(execution, method, version)
        if (stage !== undefined) {
          const own =
            entry.conditions.describe().find(text => text.startsWith(stage)) ??
            `method ${entry.conditions.methods.join(', ')}`
          return rival(entry.plan, `the request does not meet its condition: ${own.trim()}`)
        }
        if (chosen === undefined) {
          return rival(entry.plan, execution.refusal instanceof Error ? execution.refusal.message : EARLIER_MAPPING)
        }
        const by = rank(chosen, entry, { execution, method, version })?.by ?? 'pattern'
        return rival(entry.plan, `${chosen.plan.name} is more specific by ${by}`)
      })
  }

  private versionOf(execution: Execution, method: string): Version | undefined {
    const rivals = this.index.matching(execution.path!)
    if (rivals.length === 0 || execution.preflightMethod !== undefined) return undefined
    // The most specific pattern that takes the method decides whether the resource has versions.
    const taking = rivals.filter(({ conditions }) => conditions.methodRank(method) >= 0)
    const matters = taking.some(
      ({ conditions, pattern }) => conditions.version !== undefined && pattern.compareTo(taking[0]!.pattern) === 0
    )
    return this.versions!.resolve(execution, matters)
  }

  private refuse(execution: Execution, method: string, version: Version | undefined): HandlerPlan | undefined {
    const rivals = this.index.matching(execution.path!).map(({ conditions }) => conditions)
    if (rivals.length === 0) return undefined
    if (method === 'TRACE' && !execution.exchange.runtime.dispatchTraceRequest) throw methodNotAllowed(method, rivals)
    const refusal = refusalOf(rivals, { execution, method, version })
    if (refusal?.status === 405 && execution.exchange.request.method === 'OPTIONS') {
      return this.planner.plan(() => describeOptions(rivals), undefined, { name: 'OPTIONS' })
    }
    if (refusal !== undefined) throw refusal
    return undefined
  }
}

function ambiguity(request: FastifyRequest, ...tied: Entry[]): DispatcherError {
  const both = tied.map(({ plan, pattern }) => `'${plan.name}' (${pattern.text})`).join(' and ')
  request.log.error(`The handlers ${both} match equally well. Make one's pattern or conditions more specific.`)
  return new DispatcherError('AMBIGUOUS_HANDLERS', 'Two handlers match this request equally well. The log names them.')
}

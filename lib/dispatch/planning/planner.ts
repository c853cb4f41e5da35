import { HandlerExecutionChain } from '../../contracts/interceptor.js'
import type { HandlerAdapter } from '../../contracts/strategies.js'
import type { PathPattern } from '../../http/path-pattern.js'
import { ConfigurationError } from '../../support/errors.js'
import { NONE } from '../../support/lists.js'
import { nameOf } from '../../support/objects.js'
import type { Chain } from './chain.js'
import { HandlerPlan, type HandlerTraits } from './handler-plan.js'
import type { HostRoute } from './host-route.js'
import { InterceptorLink } from './interceptor-link.js'

/** Makes the plans: at start-up for the built-in mappings, and for each request to a user's mapping. */
export class Planner {
  private readonly chains: Chain[] = []
  private readonly endpoints = new WeakMap<object, HandlerTraits>()

  constructor(
    private readonly adapters: readonly HandlerAdapter[],
    private readonly interceptors: readonly InterceptorLink[],
    private readonly defaultsFor: (pattern: PathPattern | undefined) => HandlerTraits & { readonly route: HostRoute }
  ) {}

  plan(
    handler: unknown,
    pattern?: PathPattern,
    traits: HandlerTraits = {},
    own: readonly InterceptorLink[] = NONE
  ): HandlerPlan {
    const adapter = this.adapters.find(adapter => adapter.supports(handler))
    if (adapter === undefined) {
      throw new ConfigurationError(
        'NO_ADAPTER',
        `No HandlerAdapter supports the handler '${traits.name ?? nameOf(handler)}'. ` +
          'Make it a function or an object with handleRequest(), or register a HandlerAdapter for it.'
      )
    }
    const defaults = this.defaultsFor(pattern)
    const interceptors = [...own, ...this.interceptors].sort((a, b) => a.order - b.order)
    return new HandlerPlan(
      handler,
      adapter,
      pattern,
      interceptors,
      {
        ...(traits.route === undefined && defaults),
        ...traits,
        route: traits.route ?? defaults.route,
        timeout: traits.timeout ?? defaults.timeout,
        cors: traits.cors ?? defaults.cors
      },
      own.length === 0 ? this.chains : []
    )
  }

  /** A route or a controller method keeps its hooks and schemas where a user's mapping hands it out. */
  planEndpoint(handler: object, pattern: PathPattern, traits: HandlerTraits): HandlerPlan {
    if (!this.endpoints.has(handler)) this.endpoints.set(handler, traits)
    return this.plan(handler, pattern, traits)
  }

  /** The plan for what a mapping returned. */
  planOf(found: unknown, own: readonly InterceptorLink[] = NONE): HandlerPlan {
    if (found instanceof HandlerPlan) return found
    if (!(found instanceof HandlerExecutionChain)) {
      return this.plan(found, undefined, this.endpoints.get(found as object), own)
    }
    return this.planOf(found.handler, [...own, ...found.interceptors.map(each => new InterceptorLink(each))])
  }
}

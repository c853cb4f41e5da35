import type { FastifyContextConfig } from 'fastify'
import type { MediaType } from '../http/media-type.js'
import type { PathPattern } from '../http/path-pattern.js'
import type { RequestPath } from '../http/request-path.js'
import { ConfigurationError } from '../support/errors.js'
import { NONE } from '../support/lists.js'
import { nameOf } from '../support/objects.js'
import { InterceptorLink } from './interceptor-link.js'
import type { HandlerInterceptor } from '../contracts/interceptor.js'
import type { HandlerAdapter } from '../contracts/strategies.js'

/**
 * A handler's own settings, readable as `request.dispatch.config`. Add to Fastify's FastifyContextConfig to type them.
 */
export type HandlerConfig = FastifyContextConfig & Readonly<Record<string, unknown>>

export type Serializer = (body: unknown) => string

/** What a built-in mapping knows about a handler, beyond how to call it. */
export interface HandlerTraits {
  readonly name?: string
  readonly config?: HandlerConfig
  readonly timeout?: number
  readonly produces?: readonly MediaType[]
  /** The request headers that took part in choosing this handler. */
  readonly vary?: readonly string[]
  /** The handler reads the body in its own way, so a body that did not parse need not stop it. */
  readonly bindsBody?: boolean
  /** A string or bytes may go out under any type that the client accepts. */
  readonly honoursAnyAccept?: boolean
  readonly serializerFor?: (status: number, contentType: string | undefined) => Serializer | undefined
  /** An interceptor that comes before all others, and alone answers a preflight. */
  readonly gate?: HandlerInterceptor
}

/** All that can be worked out about a handler before a request comes. */
export class HandlerPlan {
  readonly name: string
  readonly config: HandlerConfig | undefined
  readonly timeout: number
  readonly produces: readonly MediaType[] | undefined
  readonly vary: readonly string[]
  readonly bindsBody: boolean
  readonly honoursAnyAccept: boolean
  readonly serializerFor: HandlerTraits['serializerFor']
  readonly gate: readonly InterceptorLink[]
  /** The interceptors that can apply, in order. */
  readonly interceptors: readonly InterceptorLink[]
  /** Those of them that depend on the path. */
  readonly conditional: readonly InterceptorLink[]

  constructor(
    readonly handler: unknown,
    readonly adapter: HandlerAdapter,
    readonly pattern: PathPattern | undefined,
    interceptors: readonly InterceptorLink[],
    traits: HandlerTraits
  ) {
    this.name = traits.name ?? nameOf(handler)
    this.config = traits.config
    this.timeout = traits.timeout ?? 0
    this.produces = traits.produces
    this.vary = traits.vary ?? NONE
    this.bindsBody = traits.bindsBody ?? false
    this.honoursAnyAccept = traits.honoursAnyAccept ?? false
    this.serializerFor = traits.serializerFor
    this.gate = traits.gate === undefined ? NONE : [new InterceptorLink(traits.gate)]
    this.interceptors = [...this.gate, ...interceptors.filter(link => link.reach(pattern) !== 'never')]
    this.conditional = this.interceptors.filter(link => link.reach(pattern) === 'sometimes')
  }

  interceptorsFor(path: RequestPath): readonly InterceptorLink[] {
    return this.conditional.length === 0 ? this.interceptors : this.filterBy(path)
  }

  private filterBy(path: RequestPath): readonly InterceptorLink[] {
    return this.interceptors.filter(link => !this.conditional.includes(link) || link.appliesTo(path.segments))
  }
}

/** Makes the plans: at start-up for the built-in mappings, and for each request to a user's mapping. */
export class Planner {
  constructor(
    private readonly adapters: readonly HandlerAdapter[],
    private readonly interceptors: readonly InterceptorLink[],
    private readonly defaultsFor: (pattern: PathPattern | undefined) => HandlerTraits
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
    return new HandlerPlan(handler, adapter, pattern, interceptors, {
      ...traits,
      timeout: traits.timeout ?? defaults.timeout,
      gate: traits.gate ?? defaults.gate
    })
  }
}

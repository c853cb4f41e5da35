import { METHODS } from 'node:http'
import type { FastifyContextConfig, FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from '../../contracts/interceptor.js'
import type { HandlerAdapter } from '../../contracts/strategies.js'
import type { MediaType } from '../../http/media-type.js'
import { READ_METHODS } from '../../http/methods.js'
import type { PathPattern } from '../../http/path-pattern.js'
import type { RequestPath } from '../../http/request-path.js'
import type { MaybePromise } from '../../support/async.js'
import { NONE } from '../../support/lists.js'
import { nameOf } from '../../support/objects.js'
import { chainAmong, chainOf, MAX_CHAINS, type Chain } from './chain.js'
import type { HostRoute } from './host-route.js'
import { InterceptorLink } from './interceptor-link.js'
import type { Reach, Scope } from './scope.js'

/**
 * A handler's own settings, readable as `request.dispatch.config`. Add to Fastify's FastifyContextConfig to type them.
 */
export type HandlerConfig = FastifyContextConfig & Readonly<Record<string, unknown>>

export type Serializer = (body: unknown) => string

/** The response schemas of a mapping. Each method gives undefined where none is for that status. */
export interface ResponseFilter {
  forBody(status: number, contentType: string | undefined): Serializer | undefined
  /** Whether the answer is declared to have no body. */
  hasNoBody(status: number): boolean
  /** For each value of a stream, or for what a converter is given. */
  forValues(status: number, contentType: string | undefined, of: 'item' | 'whole'): Serializer | undefined
}

/** Puts one part of a request before its schema, ahead of the guards. It gives a verdict for later, and never fails. */
export interface Judge {
  judgeEarly(request: FastifyRequest): MaybePromise<unknown>
}

/** What a built-in mapping knows about a handler, beyond how to call it. */
export interface HandlerTraits {
  readonly name?: string
  readonly route?: HostRoute
  readonly config?: HandlerConfig
  /** The methods that it serves under its pattern, HEAD too. The default is all. */
  readonly methods?: readonly string[]
  readonly timeout?: number
  readonly produces?: readonly MediaType[]
  /** The request headers that take part in choosing this handler, or its representation. */
  readonly vary?: readonly string[]
  /** The handler reads the body in its own way, so a body that did not parse need not stop it. */
  readonly bindsBody?: boolean
  /** A string or bytes may go out under any type that the client accepts. */
  readonly honoursAnyAccept?: boolean
  readonly judges?: readonly Judge[]
  /** Gives the error that the mapping's request schemas have against the request. */
  readonly check?: (request: FastifyRequest) => MaybePromise<Error | undefined>
  readonly filter?: ResponseFilter
  /** An interceptor that comes before all others, and alone answers a preflight. */
  readonly cors?: CorsInterceptor
}

export interface CorsInterceptor extends HandlerInterceptor {
  /** The request headers that decide what it does on this path. */
  varyOn(path: RequestPath): readonly string[]
  /** Lets a browser read an answer that came before its turn. False if no rule allows that. */
  allowReading(path: RequestPath, request: FastifyRequest, reply: FastifyReply): boolean
}

/** All that can be worked out about a handler before a request comes. */
export class HandlerPlan {
  readonly name: string
  readonly route: HostRoute
  readonly config: HandlerConfig | undefined
  readonly methods: readonly string[]
  readonly timeout: number
  readonly produces: readonly MediaType[] | undefined
  readonly vary: readonly string[]
  readonly bindsBody: boolean
  readonly honoursAnyAccept: boolean
  readonly judges: readonly Judge[]
  readonly check: HandlerTraits['check']
  readonly filter: ResponseFilter | undefined
  readonly cors: CorsInterceptor | undefined
  /** Its link, if there is one. */
  readonly corsLinks: readonly InterceptorLink[]
  /** The interceptors that can apply, in order. */
  readonly interceptors: readonly InterceptorLink[]
  /** Those of them that depend on the path or the method. */
  readonly conditional: readonly InterceptorLink[]
  /** Whether a body of this handler has been seen to depend on Accept. A 304 has no body to tell by. */
  negotiates = false
  readonly hasSpan: boolean
  /** Of each candidate, with the marks settled. */
  private readonly scopes: readonly Scope[]
  private readonly always: Chain | undefined
  private readonly capturesPath: boolean
  private chains: Map<string, Chain> | undefined = undefined

  constructor(
    readonly handler: unknown,
    readonly adapter: HandlerAdapter,
    readonly pattern: PathPattern | undefined,
    private readonly candidates: readonly InterceptorLink[],
    traits: HandlerTraits & { readonly route: HostRoute },
    shared: Chain[]
  ) {
    this.name = traits.name ?? nameOf(handler)
    this.route = traits.route
    this.config = traits.config
    // A user's mapping may hand a route out for any method.
    this.methods = (pattern && traits.methods) ?? METHODS
    this.timeout = traits.timeout ?? 0
    this.produces = traits.produces
    this.vary = orNone(traits.vary)
    this.bindsBody = traits.bindsBody ?? false
    this.honoursAnyAccept = traits.honoursAnyAccept ?? false
    this.judges = orNone(traits.judges)
    this.check = traits.check
    this.filter = traits.filter
    this.cors = traits.cors
    this.corsLinks = traits.cors === undefined ? NONE : [new InterceptorLink(traits.cors)]
    this.scopes = candidates.map(({ scope, isGuard }) =>
      isGuard && pattern === undefined ? scope.markedBy(this.config).withoutWildcards() : scope.markedBy(this.config)
    )
    const reaches = this.reachesFor(this.methods)
    this.interceptors = this.linksWhere(index => reaches[index] !== 'never')
    this.conditional = candidates.filter((_, index) => reaches[index] === 'sometimes')
    this.hasSpan = pattern?.hasSpan ?? false
    this.capturesPath = pattern?.parts.some(part => part.kind === 'span' && part.name !== undefined) ?? false
    this.always = this.conditional.length === 0 && !this.capturesPath ? this.onlyChain(shared) : undefined
  }

  /** With `other`, it has the interceptors of both methods. */
  chainFor(path: RequestPath, method: string, other = method): Chain {
    return this.always ?? this.chainByRequest(path, other === method ? [method] : [method, other])
  }

  /** The interceptors that can apply to one of its methods. */
  interceptorsFor(method: string): InterceptorLink[] {
    const reaches = this.reachesFor([method])
    return this.linksWhere(index => reaches[index] !== 'never')
  }

  scopeOf(link: InterceptorLink): Scope {
    return this.scopes[this.candidates.indexOf(link)] ?? link.scope
  }

  /** Whether an interceptor applies to the path as it stands, whatever a `{*name}` in it spells. */
  applies(link: InterceptorLink, method: string, { segments }: RequestPath): boolean {
    return this.conditional.includes(link)
      ? this.scopeOf(link).appliesTo(this.servedAs(method), segments)
      : this.interceptors.includes(link)
  }

  get guards(): InterceptorLink[] {
    return this.candidates.filter(link => link.isGuard)
  }

  preflightChain(): Chain {
    return chainOf(this.corsLinks)
  }

  /** The Vary of its answers on this path. */
  varyOn(path: RequestPath): readonly string[] {
    return [...this.vary, ...(this.cors?.varyOn(path) ?? NONE)]
  }

  private reachesFor(methods: readonly string[]): Reach[] {
    return this.scopes.map(scope => scope.reach(methods, this.pattern))
  }

  private linksWhere(isWanted: (index: number) => boolean): InterceptorLink[] {
    return [...this.corsLinks, ...this.candidates.filter((_, index) => isWanted(index))]
  }

  /** A resource or a view controller serves a forwarded POST as it does a GET. */
  private servedAs(method: string): string {
    return this.methods === READ_METHODS && method !== 'HEAD' ? 'GET' : method
  }

  private onlyChain(shared: Chain[]): Chain {
    const hasOwnSteps = this.cors !== undefined || this.adapter.getLastModified !== undefined
    return hasOwnSteps ? chainOf(this.interceptors) : chainAmong(shared, this.interceptors)
  }

  /** The value of a `{*name}` is a path of its own, so the interceptors of each reading of it apply too. */
  private chainByRequest(path: RequestPath, methods: readonly string[]): Chain {
    const readings = this.capturesPath ? path.otherReadings(this.pattern!.head.length) : NONE
    const applies = this.candidates.map((link, index) =>
      methods.some(
        method =>
          this.applies(link, method, path) ||
          readings.some(segments => this.scopes[index]!.appliesTo(this.servedAs(method), segments))
      )
    )
    const key = applies.join()
    const chains = (this.chains ??= new Map<string, Chain>())
    const chain = chains.get(key) ?? chainOf(this.linksWhere(index => applies[index]!))
    if (chains.size < MAX_CHAINS) chains.set(key, chain)
    return chain
  }
}

function orNone<T>(list: readonly T[] = NONE): readonly T[] {
  return list.length === 0 ? NONE : list
}

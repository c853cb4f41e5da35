import type { FastifyReply, FastifyRequest } from 'fastify'
import type { InjectionToken } from 'tsyringe'
import type { MaybePromise } from '../support/async.js'
import type { OneOrMany } from '../support/lists.js'
import type { ModelAndView } from './model-and-view.js'
import type { Returned } from './returns.js'

/** What an interceptor adds to the OpenAPI operations that it can apply to. */
export interface InterceptorDescription {
  /** The answers that it gives, as in `{ 401: schema }`. */
  readonly returns?: Returned
  /** The alternatives that let a request pass, as in `[{ bearer: [] }]`. `{}` among them lets a stranger pass. */
  readonly security?: ReadonlyArray<Readonly<Record<string, readonly string[]>>>
}

/**
 * Runs around handlers. Every hook is optional, and may be async.
 *
 * @example
 * const login: HandlerInterceptor = {
 *   preHandle (request, reply) {
 *     if (request.headers.authorization !== undefined) return true
 *     reply.code(401)
 *     return false
 *   }
 * }
 */
export interface HandlerInterceptor {
  /** What logs and tables call it. The default is its class's name. */
  readonly name?: string
  /** Lower runs first. The default is 0. */
  readonly order?: number
  /** Its answers and its security requirement, for the OpenAPI document. */
  readonly openApi?: InterceptorDescription
  /** Only `true` goes on. `false` ends the reply as it stands. */
  preHandle?(request: FastifyRequest, reply: FastifyReply, handler: unknown): MaybePromise<boolean>
  /**
   * Runs after every preHandle. `next()` covers binding, the handler, postHandle and turning the result into bytes, and
   * rejects if one of them fails. Nothing is sent until this returns, and what it throws replaces the answer.
   *
   * @example
   * aroundHandle: (_request, _reply, _handler, next) => db.transaction(tx => current.run(tx, next))
   */
  aroundHandle?(request: FastifyRequest, reply: FastifyReply, handler: unknown, next: () => Promise<void>): unknown
  /** Runs after a handler that did not throw, before its result is written. */
  postHandle?(
    request: FastifyRequest,
    reply: FastifyReply,
    handler: unknown,
    modelAndView: ModelAndView | undefined
  ): unknown
  /**
   * Runs once if preHandle passed, when the response has ended or the client has left. `error` is one that no resolver
   * took.
   */
  afterCompletion?(request: FastifyRequest, reply: FastifyReply, handler: unknown, error: unknown): unknown
  /** Runs when the response goes on as a stream. */
  afterConcurrentHandlingStarted?(request: FastifyRequest, reply: FastifyReply, handler: unknown): unknown
}
/** The container token for interceptors that apply to every path. */
export const HandlerInterceptor = Symbol('HandlerInterceptor')

/**
 * Some requests: a pattern, a text such as `'GET /books/**'`, or an object whose parts must all hold.
 *
 * @example
 * exclude: ['/login', { method: 'GET', path: '/books/**' }, { config: { public: true } }]
 */
export type RequestMatcher =
  | string
  | {
      /** GET also takes HEAD. */
      readonly method?: OneOrMany<string>
      readonly path?: OneOrMany<string>
      /** Values that the mapping's `config` has. */
      readonly config?: Readonly<Record<string, unknown>>
    }

/** An interceptor with the requests that it applies to. An exclude beats an include; no include means all. */
export interface MappedInterceptor {
  readonly interceptor: HandlerInterceptor | InjectionToken<HandlerInterceptor>
  readonly include?: OneOrMany<RequestMatcher>
  readonly exclude?: OneOrMany<RequestMatcher>
  readonly order?: number
  /** Makes the start prove that each mapping is always behind it, unless an exclude covers that mapping wholly. */
  readonly guard?: boolean
  /** For the OpenAPI document, in place of the interceptor's own. */
  readonly openApi?: InterceptorDescription
}
/** The container token for interceptors with path patterns. */
export const MappedInterceptor = Symbol('MappedInterceptor')

/** An interceptor, its class or token, or one of those with paths. */
export type InterceptorRegistration = MappedInterceptor | MappedInterceptor['interceptor']

/**
 * What a handler mapping returns to give one handler interceptors of its own.
 *
 * @example
 * getHandler: request => new HandlerExecutionChain(report, [audit])
 */
export class HandlerExecutionChain {
  constructor(
    readonly handler: unknown,
    readonly interceptors: readonly HandlerInterceptor[] = []
  ) {}
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { DependencyContainer } from 'tsyringe'
import type { FormFields } from '../http/form.js'
import type { PathReader } from '../http/request-path.js'
import type { MaybePromise } from '../support/async.js'
import type { Activity } from './request/activity.js'
import type { Life } from './request/life.js'
import type { CorsInterceptor } from './planning/handler-plan.js'
import type { Planner } from './planning/planner.js'
import type * as strategies from '../contracts/strategies.js'

export interface BodyReading {
  /** Sets the exchange's body, and gives the value for `request.body`. It never throws: an error is kept for later. */
  read(request: FastifyRequest, bytes: Buffer): MaybePromise<unknown>
  /** The fields of a URL-encoded form, or undefined if they cannot be read. */
  peekAtForm(bytes: Buffer, contentType: string): FormFields | undefined
}

export interface ResultWriting {
  write(exchange: Life, result: unknown, lenient: boolean): MaybePromise<void>
}

declare const ADMITTED: unique symbol

/** An exchange that has passed the gate. Nothing else makes one, and no chain runs without. */
export type Admitted<T extends Life = Life> = T & { readonly [ADMITTED]: true }

/** The host's route hooks, as the chain meets them. */
export interface HostHooks {
  /**
   * Stands in front of every chain. It runs the route hooks that the request still owes its plan, and turns the plan
   * into a refusal where that cannot be done. It gives undefined if a hook has answered or the client has left, and
   * rejects with a hook's error.
   */
  gate<T extends Life>(exchange: T): MaybePromise<Admitted<T> | undefined>
  /** Gives an include's output as text, after the hooks that would have met it on its way out. */
  finishInclude(exchange: Life, payload: unknown, toText: (payload: unknown) => Promise<string>): Promise<string>
  /** Serializes an answer that is held back, so that sending it later cannot fail for its body. */
  toBytes(exchange: Life, payload: unknown): MaybePromise<unknown>
  /** A copy of the reply's headers. */
  headersOf(exchange: Life): Headers
  /** The cookies that a plugin of the host's will turn into headers when the answer is sent. */
  pendingCookies(exchange: Life): Map<unknown, unknown> | undefined
  /** What `reply.trailer()` was given. Fastify has no way to list that, or to take it back without a trace. */
  trailersOf(exchange: Life): Trailers | undefined
  setTrailers(exchange: Life, trailers: Trailers): void
}

export interface RequestObserver {
  began(request: FastifyRequest): void
  /** It may be called again for the same request, and never fails. */
  completed(request: FastifyRequest): MaybePromise<void>
}

/** All that a dispatcher serves with. It never changes, so a request that holds one sees one state throughout. */
export interface Runtime extends HostHooks {
  readonly paths: PathReader
  readonly activity: Activity
  readonly planner: Planner
  readonly reader: BodyReading
  readonly writer: ResultWriting
  /** The registered converters of text, for views to print by. */
  readonly converters: readonly object[]
  readonly mappings: readonly strategies.HandlerMapping[]
  readonly exceptionResolvers: readonly strategies.HandlerExceptionResolver[]
  readonly viewResolvers: readonly strategies.ViewResolver[]
  readonly viewNameTranslator: strategies.RequestToViewNameTranslator
  readonly localeResolver: strategies.LocaleResolver
  readonly themeResolver: strategies.ThemeResolver
  readonly themeSource: strategies.ThemeSource | undefined
  readonly messageSource: strategies.MessageSource | undefined
  readonly flashMapManager: strategies.FlashMapManager
  readonly multipartResolver: strategies.MultipartResolver | undefined
  /** The CORS rules by path, for a request that has no handler. */
  readonly cors: CorsInterceptor | undefined
  readonly strict: boolean
  readonly dispatchTraceRequest: boolean
  readonly logRequestDetails: boolean
  readonly contextHolders: boolean
  /** Undefined where nothing listens. */
  readonly observer: RequestObserver | undefined
  /** Sees a request before any hook does. */
  readonly prepareRequest: ((request: FastifyRequest) => void) | undefined
  /** What a trusted proxy has stripped from the URL, or an empty string. */
  forwardedPrefix(request: FastifyRequest, reply: FastifyReply): string
  openRequestScope(request: FastifyRequest): DependencyContainer
}

export type Headers = ReturnType<FastifyReply['getHeaders']>
export type Trailers = Readonly<Record<string, unknown>>

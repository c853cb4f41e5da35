import type { FastifyReply, FastifyRequest } from 'fastify'
import type { DependencyContainer } from 'tsyringe'
import type { FormFields } from '../http/form.js'
import type { PathReader } from '../http/request-path.js'
import type { MaybePromise } from '../support/async.js'
import type { Activity } from './request/activity.js'
import type { Life } from './request/life.js'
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

export interface RequestObserver {
  began(request: FastifyRequest): void
  /** It may be called again for the same request, and never fails. */
  completed(request: FastifyRequest): MaybePromise<void>
}

/** All that a dispatcher serves with. It never changes, so a request that holds one sees one state throughout. */
export interface Runtime {
  readonly paths: PathReader
  readonly activity: Activity
  readonly planner: Planner
  readonly reader: BodyReading
  readonly writer: ResultWriting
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

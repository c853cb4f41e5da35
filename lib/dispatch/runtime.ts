import type { DependencyContainer } from 'tsyringe'
import type { PathReader } from '../http/request-path.js'
import type { MaybePromise } from '../support/async.js'
import type { Activity } from './activity.js'
import type { Exchange } from './exchange.js'
import type { Execution } from './execution.js'
import type { Planner } from './handler-plan.js'
import type * as strategies from '../contracts/strategies.js'

export interface BodyReading {
  /** Sets `exchange.body`, and gives the value for `request.body`. It never throws: an error is kept for later. */
  read(exchange: Exchange, bytes: Buffer): MaybePromise<unknown>
}

export interface ResultWriting {
  /** With `lenient`, an Accept header that cannot be met is ignored. */
  write(execution: Execution, result: unknown, lenient: boolean): MaybePromise<void>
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
  /** Told of each new request, where something listens for its end. */
  readonly observe: ((exchange: Exchange) => void) | undefined
  openRequestScope(exchange: Exchange): DependencyContainer
}

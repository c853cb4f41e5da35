import type { IncomingHttpHeaders } from 'node:http'
import type { RequestPath } from '../http/request-path.js'
import { attempt, inTurn, isPromise, type MaybePromise } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { NONE } from '../support/lists.js'
import type { Exchange } from './exchange.js'
import type { HandlerPlan } from './handler-plan.js'
import type { InterceptorLink } from './interceptor-link.js'
import type { ModelAndView } from './model-and-view.js'

/** One run of a handler inside its interceptors: for the request itself, a forward or an include. */
export class Execution {
  /** The look-up of the handler: false until it begins, a promise while a mapping takes its time. */
  lookup: boolean | PromiseLike<void> = false
  plan: HandlerPlan | undefined = undefined
  /** Why there is no plan although the path is mapped, such as a 405. */
  refusal: unknown = undefined
  interceptors: readonly InterceptorLink[] = NONE
  forwardedTo: Execution | undefined = undefined
  /** Stands in for the request's headers within an include. */
  ownHeaders: IncomingHttpHeaders | undefined = undefined
  private passed = 0
  private startingStream: MaybePromise<void> = undefined

  /** `path` is undefined for a URL that lies outside the prefix. */
  constructor (readonly exchange: Exchange, readonly path: RequestPath | undefined, readonly parent: Execution | undefined) {}

  get headers (): IncomingHttpHeaders {
    return this.ownHeaders ?? this.exchange.request.headers
  }

  /** For a CORS preflight, the method that it asks about. */
  get preflightMethod (): string | undefined {
    if (this.exchange.request.raw.method !== 'OPTIONS' || this.headers.origin === undefined) return undefined
    return this.headers['access-control-request-method']
  }

  /** The execution that answers: this one, or the last that it was forwarded to. */
  get target (): Execution {
    return this.forwardedTo?.target ?? this
  }

  /** Whether the handler may run. */
  applyPreHandle (): MaybePromise<boolean> {
    const { request, reply } = this.exchange
    this.exchange.intercepting = true
    while (this.passed < this.interceptors.length) {
      const { preHandle } = this.interceptors[this.passed]!
      const verdict = preHandle === undefined || preHandle(request, reply, this.plan!.handler)
      if (isPromise(verdict)) return verdict.then(late => this.admit(late) && this.applyPreHandle())
      if (!this.admit(verdict)) return false
    }
    this.exchange.intercepting = false
    return true
  }

  applyPostHandle (modelAndView: ModelAndView | undefined, from = this.passed): MaybePromise<void> {
    const { request, reply } = this.exchange
    this.exchange.intercepting = true
    while (from-- > 0) {
      const pending = this.interceptors[from]!.postHandle?.(request, reply, this.plan!.handler, modelAndView)
      if (isPromise(pending)) return pending.then(() => this.applyPostHandle(modelAndView, from))
    }
    this.exchange.intercepting = false
  }

  applyAfterConcurrentHandlingStarted (): void {
    const { request, reply } = this.exchange
    this.forwardedTo?.applyAfterConcurrentHandlingStarted()
    this.startingStream = inTurn(this.interceptors.slice(0, this.passed).reverse(), link => attempt(
      () => link.afterConcurrentHandlingStarted?.(request, reply, this.plan!.handler),
      error => this.report(link, 'afterConcurrentHandlingStarted', error)))
  }

  /** Never fails, and never calls an interceptor twice. */
  triggerAfterCompletion (error: unknown): MaybePromise<void> {
    const earlier = this.startingStream ?? this.forwardedTo?.triggerAfterCompletion(error)
    this.startingStream = undefined
    if (isPromise(earlier)) return earlier.then(() => this.triggerAfterCompletion(error))
    const { request, reply } = this.exchange
    while (this.passed > 0) {
      const link = this.interceptors[--this.passed]!
      try {
        const pending = link.afterCompletion?.(request, reply, this.plan!.handler, error)
        if (isPromise(pending)) return this.resumeAfter(pending, link, error)
      } catch (thrown) {
        this.report(link, 'afterCompletion', thrown)
      }
    }
  }

  private resumeAfter (pending: PromiseLike<unknown>, link: InterceptorLink, error: unknown): PromiseLike<void> {
    return pending.then(() => this.triggerAfterCompletion(error), thrown => {
      this.report(link, 'afterCompletion', thrown)
      return this.triggerAfterCompletion(error)
    })
  }

  private admit (verdict: unknown): boolean {
    const { exchange } = this
    if (verdict === true) {
      this.passed++
      return !exchange.sent
    }
    if (verdict === false || exchange.sent) return false
    const { name } = this.interceptors[this.passed]!
    exchange.request.log.error(`preHandle of the interceptor '${name}' gave ${typeof verdict} and sent nothing. ` +
      'Return true to go on, or false to stop.')
    throw new DispatcherError('INVALID_VERDICT', "An interceptor's preHandle must return true or false. The log names it.")
  }

  private report (link: InterceptorLink, hook: string, err: unknown): void {
    this.exchange.request.log.error({ err }, `${hook} of the interceptor '${link.name}' failed`)
  }
}

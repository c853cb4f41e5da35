import type { IncomingHttpHeaders } from 'node:http'
import type { RequestPath } from '../http/request-path.js'
import { andThen, attempt, inTurn, isPromise, type MaybePromise } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { NONE } from '../support/lists.js'
import type { Exchange } from './exchange.js'
import type { HandlerPlan } from './handler-plan.js'
import type { InterceptorLink } from './interceptor-link.js'
import type { ModelAndView } from '../contracts/model-and-view.js'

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
  /** How many interceptors have let the request in, and how many of those have had their postHandle. */
  private passed = 0
  private returned = 0
  private startingStream: MaybePromise<void> = undefined

  /** `path` is undefined for a URL that lies outside the prefix. */
  constructor(
    readonly exchange: Exchange,
    readonly path: RequestPath | undefined,
    readonly parent: Execution | undefined
  ) {}

  get headers(): IncomingHttpHeaders {
    return this.ownHeaders ?? this.exchange.request.headers
  }

  /** For a CORS preflight, the method that it asks about. */
  get preflightMethod(): string | undefined {
    if (this.exchange.request.raw.method !== 'OPTIONS' || this.headers.origin === undefined) return undefined
    return this.headers['access-control-request-method']
  }

  /** The execution that answers: this one, or the last that it was forwarded to. */
  get target(): Execution {
    return this.forwardedTo?.target ?? this
  }

  /**
   * Goes forward until a verdict is a promise, which it gives; else whether the handler may run. Resume after `admit`.
   */
  applyPreHandle(): MaybePromise<boolean> {
    const { request, reply } = this.exchange
    this.exchange.intercepting = true
    while (this.passed < this.interceptors.length) {
      const { preHandle } = this.interceptors[this.passed]!
      if (preHandle === undefined) {
        this.passed++
        continue
      }
      const verdict = preHandle(request, reply, this.plan!.handler)
      if (isPromise(verdict)) return verdict
      if (!this.admit(verdict)) return false
    }
    this.exchange.intercepting = false
    return true
  }

  /** Takes the current interceptor's verdict, and tells whether to go on. */
  admit(verdict: unknown): boolean {
    const { exchange } = this
    if (verdict === true) {
      this.passed++
      return !exchange.sent
    }
    if (verdict === false || exchange.sent) return false
    const { name } = this.interceptors[this.passed]!
    exchange.request.log.error(
      `preHandle of the interceptor '${name}' gave ${typeof verdict} and sent nothing. ` +
        'Return true to go on, or false to stop.'
    )
    // The host's error handler would keep a status that the interceptor has set.
    exchange.reply.code(500)
    throw new DispatcherError(
      'INVALID_VERDICT',
      "An interceptor's preHandle must return true or false. The log names it."
    )
  }

  /** Goes backward until a hook returns a promise, which it gives. Call it again to resume. */
  applyPostHandle(modelAndView: ModelAndView | undefined): MaybePromise<unknown> {
    const { request, reply } = this.exchange
    this.exchange.intercepting = true
    while (this.returned < this.passed) {
      const pending = this.interceptors[this.passed - ++this.returned]!.postHandle?.(
        request,
        reply,
        this.plan!.handler,
        modelAndView
      )
      if (isPromise(pending)) return pending
    }
    this.exchange.intercepting = false
    return undefined
  }

  applyAfterConcurrentHandlingStarted(): void {
    const { request, reply } = this.exchange
    this.forwardedTo?.applyAfterConcurrentHandlingStarted()
    this.startingStream = inTurn(this.interceptors.slice(0, this.passed).reverse(), link =>
      attempt(
        () => link.afterConcurrentHandlingStarted?.(request, reply, this.plan!.handler),
        error => this.report(link, 'afterConcurrentHandlingStarted', error)
      )
    )
  }

  /** Calls `done` after the last hook. It never fails, and never calls an interceptor twice. */
  triggerAfterCompletion(error: unknown, done: () => void): void {
    if (this.forwardedTo === undefined && this.startingStream === undefined) this.unwind(error, done)
    else this.unwindInnerFirst(error, done)
  }

  private unwindInnerFirst(error: unknown, done: () => void): void {
    const unwind = (): void => void andThen(this.startingStream, () => this.unwind(error, done))
    if (this.forwardedTo === undefined) unwind()
    else this.forwardedTo.triggerAfterCompletion(error, unwind)
  }

  private unwind(error: unknown, done: () => void): void {
    const { request, reply } = this.exchange
    while (this.passed > 0) {
      const link = this.interceptors[--this.passed]!
      try {
        const pending = link.afterCompletion?.(request, reply, this.plan!.handler, error)
        if (isPromise(pending)) return this.unwindAfter(pending, link, error, done)
      } catch (thrown) {
        this.report(link, 'afterCompletion', thrown)
      }
    }
    done()
  }

  private unwindAfter(pending: PromiseLike<unknown>, link: InterceptorLink, error: unknown, done: () => void): void {
    pending.then(
      () => this.unwind(error, done),
      thrown => {
        this.report(link, 'afterCompletion', thrown)
        this.unwind(error, done)
      }
    )
  }

  private report(link: InterceptorLink, hook: string, err: unknown): void {
    this.exchange.request.log.error({ err }, `${hook} of the interceptor '${link.name}' failed`)
  }
}

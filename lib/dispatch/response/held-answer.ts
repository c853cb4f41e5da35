import { ModelAndView } from '../../contracts/model-and-view.js'
import { andThen, attempt, isPromise, type MaybePromise } from '../../support/async.js'
import { DispatcherError } from '../../support/errors.js'
import { exchangeOf, type Exchange } from '../request/exchange.js'
import { LentReply } from '../request/lent-reply.js'
import type { Hold } from '../request/life.js'
import { abort, onEnd } from './completion.js'
import { toThrowable } from './failure.js'
import { Head } from './head.js'
import { discard, holdErrors, isFetchResponse, isStream } from './streams.js'

interface Failure {
  readonly error: unknown
  /** Whether it passes the exception resolvers by, as a view's does. */
  readonly isFinal: boolean
}

/** What `reply.send()` was given. */
interface Answer {
  payload: unknown
  /** While the payload is being turned into bytes. */
  pending: PromiseLike<void> | undefined
  failure: Failure | undefined
  /** Whether the handler has sent it, and no interceptor has had a turn since. */
  isHandlers: boolean
  /** Its head as the handler sent it. */
  sent: Head | undefined
  /** Its head, once the interceptors have been told that it is ready. */
  head: Head | undefined
}

let plainSent: (() => unknown) | undefined

/** `reply.sent`, for which an answer that is held counts too. Only a reply that has met a hold gets it. */
const SENT: PropertyDescriptor = {
  configurable: true,
  get(this: Exchange['reply']): unknown {
    return exchangeOf(this.request).answer === 'held' || (plainSent ??= getterOf(this, 'sent')).call(this)
  }
}

/**
 * Keeps a request's answer back while any aroundHandle is running. It has an answer, a failure, or both: a failure that
 * an interceptor or a guard has answered still fails each `next()` further out.
 */
export class HeldAnswer implements Hold {
  isAbandoned = false
  private failed: Failure | undefined = undefined
  private answer: Answer | undefined = undefined
  private readonly before: Head
  private readonly loan: LentReply
  /** The status that came with the answer or the failure. */
  private status: number
  /** Whether a `next()` has ended, so that a commit may be under way. */
  private isDecided = false
  /** The head and the flash attributes, as the handler that has forwarded last had left them. */
  private forwarded: { readonly head: Head; readonly flash: object } | undefined = undefined
  private undos: Array<() => void> | undefined = undefined
  private waiting: Array<() => void> | undefined = undefined

  constructor(private readonly exchange: Exchange) {
    this.before = new Head(exchange)
    this.status = this.before.status
    this.loan = new LentReply(exchange.reply)
    exchange.beginHold(this)
    if (exchange.includedBy === undefined) Object.defineProperty(exchange.reply, 'sent', SENT)
  }

  get failure(): Failure | undefined {
    return this.failed
  }

  get lent(): Exchange['reply'] {
    return this.loan.reply
  }

  take(payload: unknown): void {
    const { exchange } = this
    const { reply } = exchange
    const replaced = this.answer?.head
    if (replaced !== undefined) this.forget(replaced)
    else if (exchange.answer !== 'open' || reply.sent) return this.drop(payload)
    exchange.holdBack()
    this.status = isFetchResponse(payload) ? reply.code(payload.status).statusCode : reply.statusCode
    this.answer = this.prepare(holdErrors(payload))
    this.wake()
  }

  endTurn(): void {
    const { answer } = this
    if (answer?.isHandlers !== true) return
    answer.isHandlers = false
    answer.sent?.reinstate()
  }

  beginForward(): void {
    this.forwarded = { head: new Head(this.exchange), flash: { ...this.exchange.page?.flashOutput } }
  }

  onAnswer(listener: () => void): void {
    if (this.answer?.pending !== undefined) return void this.answer.pending.then(listener)
    if (this.failed !== undefined || this.exchange.answered) return listener()
    if (this.waiting !== undefined) return void this.waiting.push(listener)
    this.waiting = [listener]
    // A client that leaves ends only a wait. A handler that is at work runs on.
    onEnd(this.exchange, () =>
      this.exchange.answered || this.waiting === undefined ? this.wake() : this.timeOut(unanswered())
    )
  }

  onFailure(undo: () => void): void {
    ;(this.undos ??= []).push(undo)
  }

  offAnswer(listener: () => void): void {
    const others = this.waiting?.filter(each => each !== listener)
    this.waiting = others?.length === 0 ? undefined : others
  }

  /** Waits until there is a failure, or an answer that can be sent. It never fails. */
  settle(): MaybePromise<void> {
    const { exchange, answer } = this
    if (answer?.pending !== undefined) return answer.pending.then(() => this.settle())
    if (this.failed === undefined && !exchange.answered) {
      return new Promise<void>(resolve => this.onAnswer(resolve)).then(() => this.settle())
    }
    this.isDecided = true
    if (answer === undefined) return this.failed === undefined && !this.isByHand ? this.fail(unanswered()) : undefined
    if (answer.failure !== undefined) return this.fail(answer.failure.error, answer.failure.isFinal)
    this.endTurn()
    this.loan.mute()
    try {
      const head = new Head(exchange)
      const checked = answer.head
      answer.head ??= head
      head.check(checked)
      this.status = head.status
    } catch (error) {
      this.fail(error)
    }
  }

  /** The error replaces the answer and its headers, unless that is the answer to this very error. */
  fail(thrown: unknown, isFinal = false): void {
    const { exchange, answer } = this
    const { reply, leg } = exchange
    const error = toThrowable(thrown)
    const isKnown = error === this.failed?.error
    if (isKnown && answer !== undefined && answer.failure === undefined) return
    // As in Fastify, a status that was set for the error stays.
    const isForIt = isKnown || reply.statusCode !== this.status || answer?.payload === error
    this.status = isForIt && reply.statusCode >= 400 ? reply.statusCode : this.before.status
    if (!isKnown) this.failed = { error, isFinal }
    this.isAbandoned ||= !this.isDecided && leg.result === reply && !exchange.answered
    if (this.isAbandoned || !this.isByHand) this.loan.takeBack()
    discard(leg.result)
    leg.result = undefined
    this.forget()
    // What is left of the chain must not take the response for open.
    if (!this.isByHand) exchange.holdBack()
    this.wake()
  }

  /** An interceptor is about to hear of the failure, and may answer it, unless a late handler could pass for it. */
  offer(): void {
    if (this.answer === undefined && !this.isAbandoned) this.exchange.letGo()
  }

  /** The request has failed, and what has been sent is the answer to that. */
  refuse(error: Error): void {
    if (this.failed !== undefined) return
    this.failed = { error, isFinal: false }
    if (this.isByHand) return
    const { head, flash } = this.forwarded!
    const output = this.exchange.page?.flashOutput ?? {}
    for (const [name, value] of Object.entries(flash)) if (output[name] === value) delete output[name]
    this.loan.takeBack()
    this.before.restoreUnder(head)
    this.status = this.exchange.reply.statusCode
  }

  /** Fails the request while its handler may be running. */
  interrupt(error: unknown): void {
    this.isAbandoned = true
    this.fail(error)
    this.exchange.aftermath?.interrupt?.(error as Error)
    abort(this.exchange, error)
  }

  timeOut(error: Error): void {
    if (!this.isDecided && this.failed === undefined && !this.isByHand) this.interrupt(error)
  }

  /** Sends the answer, or throws the failure. */
  release(): void {
    const { exchange, answer, failed } = this
    exchange.endHold()
    if (failed !== undefined) this.undos?.forEach(undo => undo())
    if (answer !== undefined) {
      if (failed !== undefined) exchange.noteError(failed.error)
      return exchange.answer === 'open' ? void exchange.reply.send(answer.payload) : discard(answer.payload)
    }
    if (failed === undefined) return
    this.forget()
    if (failed.isFinal) exchange.noteFailure(failed.error)
    throw failed.error
  }

  /** Whether the handler has taken the raw response, which nothing can hold back. */
  private get isByHand(): boolean {
    const { answer, reply } = this.exchange
    return answer === 'open' && (reply.sent || reply.raw.headersSent)
  }

  private prepare(payload: unknown): Answer {
    const { exchange } = this
    const isHandlers = mayGoOnAfterSending(exchange)
    const answer: Answer = {
      payload,
      pending: undefined,
      failure: undefined,
      isHandlers,
      sent: undefined,
      head: undefined
    }
    const keep = (bytes: unknown): void => {
      // On a native route, the handler may fill its buffer again once it has awaited the reply.
      answer.payload = isHandlers && bytes instanceof Uint8Array ? Buffer.from(bytes) : bytes
      answer.pending = undefined
      if (isHandlers) answer.sent = new Head(exchange)
    }
    const refuse = (error: unknown): unknown => {
      answer.failure = { error, isFinal: error === payload }
      return payload
    }
    const bytes =
      payload instanceof Error ? refuse(payload) : attempt(() => exchange.runtime.toBytes(exchange, payload), refuse)
    if (isPromise(bytes)) answer.pending = bytes.then(keep)
    else keep(bytes)
    // A handler that is writing to it would wait for ever.
    if (typeof payload === 'object' && payload !== null && isStream(payload)) {
      onEnd(exchange, () => exchange.hold === this && discard(payload))
    }
    return answer
  }

  /** What was set after `until` belongs to the next answer. */
  private forget(until?: Head): void {
    const {
      reply: { raw },
      page
    } = this.exchange
    if (page !== undefined) page.flashOutput = undefined
    discard(this.answer?.payload)
    this.answer = undefined
    this.before.restore(until)
    if (until === undefined && !raw.headersSent) raw.statusCode = this.status
  }

  private drop(payload: unknown): void {
    const { reply, request } = this.exchange
    discard(payload)
    if (!reply.raw.headersSent) reply.raw.statusCode = this.status
    request.log.warn(payload instanceof Error ? { err: payload } : {}, 'The reply was sent too late, which is dropped')
  }

  private wake(): void {
    const { waiting = [] } = this
    this.waiting = undefined
    for (const listener of waiting) void andThen(this.answer?.pending, listener)
  }
}

/** Whether the sender is a handler or a view. A result that the dispatcher writes is the last thing in its turn. */
function mayGoOnAfterSending({ stage, reply, leg: { result } }: Exchange): boolean {
  if (stage !== 'responding') return stage !== 'intercepting'
  return result === reply || result === reply.raw || result instanceof ModelAndView
}

function getterOf(heir: object, name: string): () => unknown {
  const prototype = Object.getPrototypeOf(heir) as object
  return Object.getOwnPropertyDescriptor(prototype, name)?.get ?? getterOf(prototype, name)
}

function unanswered(): DispatcherError {
  return new DispatcherError('UNANSWERED', 'The response was over before the handler had answered.')
}

import { andThen, attempt, isPromise, type MaybePromise, type Outcome } from '../support/async.js'
import type { Running } from './activity.js'
import { currentExchange } from './context-holders.js'
import type { Exchange } from './exchange.js'
import { handToHost } from './failure.js'
import { logDebug } from './logging.js'
import { onResponseEnd } from './response-end.js'

/**
 * Decides when a request is complete: the chain has settled, and the response has ended or the client has left.
 * Then it runs afterCompletion and the destruction callbacks. A response that ends at once needs no listener.
 */
export class Completion implements Outcome, Running {
  /** Whether the response is known to be over. */
  ended = false
  slot = -1
  private phase: 'waiting' | 'running' | 'settled' | 'completing' | 'complete' = 'waiting'
  private endListeners: Array<() => void> | undefined = undefined
  private callbacks: Array<() => unknown> | undefined = undefined
  private aborter: AbortController | undefined = undefined

  constructor(private readonly exchange: Exchange) {}

  get signal(): AbortSignal {
    if (this.aborter === undefined) {
      this.aborter = new AbortController()
      this.onEnd(() => {
        if (!this.exchange.reply.raw.writableEnded) this.abort()
      })
    }
    return this.aborter.signal
  }

  abort(reason?: unknown): void {
    this.aborter ??= new AbortController()
    this.aborter.abort(reason)
  }

  replyAttached(): void {
    if (this.endListeners !== undefined) this.listen()
  }

  begin(): void {
    this.phase = 'running'
    this.exchange.runtime.activity.enter(this)
  }

  cutOff(): void {
    this.exchange.reply.raw.destroy()
    this.abort()
  }

  /** The chain has run to its end. */
  resolve(): void {
    this.phase = 'settled'
    if (this.ended || this.exchange.reply.raw.writableEnded) this.complete()
    else this.watch()
  }

  /** The chain has thrown. */
  reject(error: unknown): void {
    try {
      handToHost(this.exchange, error)
    } finally {
      this.resolve()
    }
  }

  onEnd(listener: () => void): void {
    if (this.ended) return listener()
    this.watch(listener)
  }

  /** Callbacks run after afterCompletion, the last registered first. */
  onComplete(callback: () => unknown): void {
    this.callbacks ??= []
    this.callbacks.push(callback)
    if (this.phase === 'complete') void this.runCallbacks()
    // The host's hooks may yet answer, and then no chain runs.
    else if (this.phase === 'waiting') this.watch()
  }

  private watch(listener?: () => void): void {
    const isWatching = this.endListeners !== undefined
    this.endListeners ??= []
    if (listener !== undefined) this.endListeners.push(listener)
    if (!isWatching && this.exchange.reply !== undefined) this.listen()
  }

  private listen(): void {
    const { reply, runtime } = this.exchange
    onResponseEnd(reply, () =>
      runtime.contextHolders ? currentExchange.run(this.exchange, () => this.end()) : this.end()
    )
  }

  private end(): void {
    this.ended = true
    for (const listener of this.endListeners!) listener()
    if (this.phase === 'settled' || this.phase === 'waiting') this.complete()
  }

  private complete(): void {
    const { execution, failure } = this.exchange
    this.phase = 'completing'
    execution.triggerAfterCompletion(failure, () => {
      const pending = this.callbacks && this.runCallbacks()
      if (isPromise(pending)) pending.then(() => this.finish())
      else this.finish()
    })
  }

  private runCallbacks(): MaybePromise<void> {
    const callback = this.callbacks?.pop()
    if (callback === undefined) return
    const report = (err: unknown): void => this.exchange.request.log.error({ err }, 'A destruction callback failed')
    return andThen(attempt(callback, report), () => this.runCallbacks())
  }

  private finish(): void {
    // A client can leave before the chain begins, which then completes again.
    if (this.phase !== 'completing') return
    this.phase = 'complete'
    logDebug(this.exchange, 'Completed')
    this.exchange.runtime.activity.leave(this)
  }
}

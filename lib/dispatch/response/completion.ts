import type { FastifyReply } from 'fastify'
import { breakOff, onResponseEnd } from '../../http/response-end.js'
import { andThen, attempt, isPromise, type MaybePromise } from '../../support/async.js'
import { asCurrent } from '../request/context-holders.js'
import type { Aftermath, Exchange } from '../request/exchange.js'
import { triggerAfterCompletion } from './late-hooks.js'
import { logDebug } from '../logging.js'

/**
 * The chain has ended. The request completes once its response has ended too, or the client has left. A response that
 * has ended already needs no listener.
 */
export function settle(exchange: Exchange): void {
  exchange.settle()
  if (exchange.reply.raw.writableEnded || exchange.aftermath?.over === true) return complete(exchange)
  exchange.runtime.activity.enter(exchange)
  watch(exchange)
}

export function attach(exchange: Exchange, reply: FastifyReply): void {
  if (exchange.reply !== undefined) return
  exchange.reply = reply
  if (exchange.aftermath !== undefined) watch(exchange)
}

/** Makes sure that a request completes although no chain may run for it. */
export function completeWithoutChain(exchange: Exchange): void {
  if (exchange.runtime.observer !== undefined) watch(exchange)
}

/** Calls back when the response has ended or the client has left. */
export function onEnd({ root }: Exchange, listener: () => void): void {
  const { over, listeners } = aftermathOf(root)
  if (over === true) return listener()
  listeners.push(listener)
  watch(root)
}

/** As `onEnd`, but for an answer that is held back: that cannot end while the chain waits for it. */
export function onAnswer(exchange: Exchange, listener: () => void): void {
  if (exchange.hold === undefined) onEnd(exchange, listener)
  else exchange.hold.onAnswer(listener)
}

/** Callbacks run after afterCompletion, the last registered first. */
export function onComplete({ root }: Exchange, callback: () => unknown): void {
  aftermathOf(root).callbacks.push(callback)
  const isPast = root.aftermath!.over === true && (root.stage === 'arriving' || root.stage === 'admitted')
  if (isPast || root.stage === 'complete') void runCallbacks(root)
  // The host's hooks may yet answer, and then no chain runs.
  else if (!root.dispatching) watch(root)
}

/** For the request's container, which other callbacks may still want. */
export function onCompleteLast({ root }: Exchange, callback: () => unknown): void {
  const { callbacks } = aftermathOf(root)
  if (callbacks.length === 0) onComplete(root, callback)
  else callbacks.unshift(callback)
}

export function signalOf({ root }: Exchange): AbortSignal {
  const aftermath = aftermathOf(root)
  if (aftermath.aborter === undefined) {
    aftermath.aborter = new AbortController()
    onEnd(root, () => root.reply.raw.writableEnded || abort(root))
  }
  return aftermath.aborter.signal
}

export function abort({ root }: Exchange, reason?: unknown): void {
  ;(aftermathOf(root).aborter ??= new AbortController()).abort(reason)
}

/** Whatever the chain still waits for, no handler runs after it. */
export function cutOff(exchange: Exchange): void {
  exchange.fail()
  breakOff(exchange.reply.raw)
  abort(exchange)
}

export function aftermathOf(exchange: Exchange): Aftermath {
  return (exchange.aftermath ??= {
    over: undefined,
    listeners: [],
    callbacks: [],
    aborter: undefined,
    streams: false,
    startingStream: undefined,
    interrupt: undefined
  })
}

function watch(exchange: Exchange): void {
  const aftermath = aftermathOf(exchange)
  if (aftermath.over !== undefined || exchange.reply === undefined) return
  aftermath.over = false
  onResponseEnd(exchange.request.raw, exchange.reply.raw, () => asCurrent(exchange, end))
}

function end(exchange: Exchange): void {
  const aftermath = exchange.aftermath!
  aftermath.over = true
  for (const listener of aftermath.listeners.splice(0)) listener()
  if (!exchange.dispatching && exchange.stage !== 'completing' && exchange.stage !== 'complete') complete(exchange)
}

function complete(exchange: Exchange): void {
  exchange.beginCompletion()
  const hooks = triggerAfterCompletion(exchange)
  const pending = hooks === undefined ? runCallbacks(exchange) : hooks.then(() => runCallbacks(exchange))
  if (!isPromise(pending)) return finish(exchange)
  exchange.runtime.activity.enter(exchange)
  pending.then(() => finish(exchange))
}

function runCallbacks(exchange: Exchange): MaybePromise<void> {
  const callback = exchange.aftermath?.callbacks.pop()
  if (callback !== undefined) return runCallback(exchange, callback)
  const { observer, activity } = exchange.runtime
  return observer === undefined || activity.isOver ? undefined : observer.completed(exchange.request)
}

function runCallback(exchange: Exchange, callback: () => unknown): MaybePromise<void> {
  const report = (err: unknown): void => exchange.request.log.error({ err }, 'A destruction callback failed')
  return andThen(attempt(callback, report), () => runCallbacks(exchange))
}

function finish(exchange: Exchange): void {
  if (!exchange.endCompletion()) return
  logDebug(exchange, 'Completed')
  exchange.runtime.activity.leave(exchange)
}

import { AsyncTimeoutError, ResponseStatusError } from '../http/errors.js'
import { isPromise, Rejection } from '../support/async.js'
import { abort, aftermathOf } from './response/completion.js'
import type { Exchange } from './request/exchange.js'
import { discard } from './response/streams.js'

/** Calls the handler under its timeout. */
export function invokeHandler(exchange: Exchange): unknown {
  if (exchange.preflightMethod !== undefined) return endPreflight(exchange)
  const { timeout } = exchange.plan!
  const result = callIfValid(exchange)
  if (timeout > 0 && result === exchange.reply) limitHold(exchange, timeout)
  const mayBeInterrupted = timeout > 0 || exchange.hold !== undefined
  return mayBeInterrupted && isPromise(result) ? withTimeout(exchange, result, timeout) : result
}

export function callAdapter({ request, reply, plan, hold }: Exchange): unknown {
  return plan!.adapter.handle(request, hold?.lent ?? reply, plan!.handler)
}

/** Lets the errors surface that were held back. As on a native route, a wrapper of the host's never meets them. */
function callIfValid(exchange: Exchange): unknown {
  const { request, body } = exchange
  const plan = exchange.plan!
  if (body?.error !== undefined && (body.kind === 'refused' || !plan.bindsBody)) return new Rejection(body.error)
  const objection = plan.check?.(request)
  if (objection === undefined) return callWrapped(exchange)
  return objection instanceof Error ? new Rejection(objection) : callAfter(objection, exchange)
}

async function callAfter(pending: PromiseLike<Error | undefined>, exchange: Exchange): Promise<unknown> {
  const objection = await pending
  if (objection !== undefined) throw objection
  return exchange.mayHandle ? callWrapped(exchange) : undefined
}

function callWrapped(exchange: Exchange): unknown {
  const { request, reply, plan, hold } = exchange
  const { around } = plan!.route
  const given = hold?.lent ?? reply
  const result = around === undefined ? callAdapter(exchange) : around(request, given)
  return result === given ? reply : result
}

/** A preflight comes this far only if no CORS rule has answered it. A hook of the host may have allowed it, though. */
function endPreflight({ reply }: Exchange): undefined {
  if (!reply.hasHeader('access-control-allow-origin')) {
    throw new ResponseStatusError(403, 'Cross-origin requests are not allowed here.')
  }
}

/** A handler that is to answer later keeps its aroundHandle waiting. */
function limitHold({ hold }: Exchange, timeout: number): void {
  if (hold === undefined) return
  const timer = setTimeout(() => hold.timeOut(new AsyncTimeoutError(timeout)), timeout)
  hold.onAnswer(() => clearTimeout(timer))
}

function withTimeout(exchange: Exchange, result: PromiseLike<unknown>, timeout: number): Promise<unknown> {
  const aftermath = aftermathOf(exchange)
  return new Promise((resolve, reject) => {
    let expired = false
    const interrupt = (error: Error): void => {
      stopWaiting()
      // A handler that is waiting for its own stream to end has answered in time.
      if (exchange.answered && exchange.answer !== 'held') return
      expired = true
      exchange.hold?.timeOut(error)
      exchange.respond()
      reject(error)
      abort(exchange, error)
    }
    aftermath.interrupt = interrupt
    const timer = timeout > 0 ? setTimeout(() => interrupt(new AsyncTimeoutError(timeout)), timeout) : undefined
    const stopWaiting = (): void => {
      clearTimeout(timer)
      if (aftermath.interrupt === interrupt) aftermath.interrupt = undefined
    }
    result.then(
      value => {
        stopWaiting()
        if (expired) discard(value)
        resolve(value)
      },
      (error: unknown) => {
        stopWaiting()
        if (expired) exchange.request.log.debug({ err: error }, 'The handler failed after its timeout')
        reject(error)
      }
    )
  })
}

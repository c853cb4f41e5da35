import { AsyncTimeoutError, ResponseStatusError } from '../http/errors.js'
import { isPromise } from '../support/async.js'
import type { Exchange } from './exchange.js'
import type { Execution } from './execution.js'
import type { HandlerPlan } from './handler-plan.js'
import { discard } from './streams.js'

/** Calls the handler through its adapter, under its timeout. */
export function invokeHandler(execution: Execution, plan: HandlerPlan): unknown {
  const { exchange } = execution
  const { body } = exchange
  if (execution.preflightMethod !== undefined) return endPreflight(exchange)
  if (body?.error !== undefined && (body.kind === 'refused' || !plan.bindsBody)) throw body.error
  const result = plan.adapter.handle(exchange.request, exchange.reply, plan.handler)
  return plan.timeout > 0 && isPromise(result) ? withTimeout(exchange, result, plan.timeout) : result
}

/** A preflight comes this far only if no CORS rule has answered it. A hook of the host may have allowed it, though. */
function endPreflight({ reply }: Exchange): undefined {
  if (!reply.hasHeader('access-control-allow-origin')) {
    throw new ResponseStatusError(403, 'Cross-origin requests are not allowed here.')
  }
}

function withTimeout(exchange: Exchange, result: PromiseLike<unknown>, timeout: number): Promise<unknown> {
  return new Promise((resolve, reject) => {
    let expired = false
    const timer = setTimeout(() => {
      // A handler that is waiting for its own stream to end has answered in time.
      if (exchange.sent) return
      expired = true
      const error = new AsyncTimeoutError(timeout)
      reject(error)
      exchange.completion.abort(error)
    }, timeout)
    result.then(
      value => {
        clearTimeout(timer)
        if (expired) discard(value)
        resolve(value)
      },
      (error: unknown) => {
        clearTimeout(timer)
        if (expired) exchange.request.log.debug({ err: error }, 'The handler failed after its timeout')
        reject(error)
      }
    )
  })
}

import type { Exchange } from '../../dispatch/request/exchange.js'
import { abort, onEnd } from '../../dispatch/response/completion.js'
import { sendError } from '../../dispatch/response/failure.js'
import { AsyncTimeoutError } from '../../http/errors.js'
import { breakOff } from '../../http/response-end.js'

/** A mapping's `handlerTimeout`. As Fastify's does, it counts from before the first hook to the response's end. */
export class Deadline {
  private readonly began = performance.now()
  private timer: NodeJS.Timeout | undefined = undefined

  /** `usual` is the server's, which Fastify does not enforce for this request. */
  constructor(readonly usual: number) {}

  set(exchange: Exchange, timeout = this.usual): void {
    clearTimeout(this.timer)
    if (timeout === 0) return
    const timer = setTimeout(expire, Math.max(0, this.began + timeout - performance.now()), exchange, timeout)
    onEnd(exchange, () => clearTimeout(timer))
    this.timer = timer
  }
}

function expire(exchange: Exchange, timeout: number): void {
  const error = new AsyncTimeoutError(timeout)
  if (exchange.hold !== undefined) return exchange.hold.timeOut(error)
  const { reply, answered, aftermath } = exchange
  if (reply.sent) return
  if (!answered && aftermath?.interrupt !== undefined) return aftermath.interrupt(error)
  abort(exchange, error)
  // A listener of the signal may have answered.
  if (exchange.answered && !answered) return
  if (reply.raw.headersSent) return breakOff(reply.raw)
  if (answered) exchange.fail()
  sendError(exchange, error)
}

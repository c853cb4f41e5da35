import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Exchange } from '../dispatch/request/exchange.js'
import { andThen, type MaybePromise } from '../support/async.js'
import type { Ordered } from '../support/lists.js'

/**
 * Changes bodies before they are written. Register it under this token, or put its methods on a `@ControllerAdvice`.
 */
export interface ResponseBodyAdvice extends Ordered {
  /** The default is every handler. */
  supports?(handler: unknown): boolean
  /** Gives the body to write, or a promise of it. Streams and empty bodies do not come here. */
  beforeBodyWrite(body: unknown, request: FastifyRequest, reply: FastifyReply, handler: unknown): unknown
}
/** The container token for response-body advice. */
export const ResponseBodyAdvice = Symbol('ResponseBodyAdvice')

/** Passes the body through each advice that supports the handler. */
export function advise(
  advice: readonly ResponseBodyAdvice[],
  exchange: Exchange,
  body: unknown
): MaybePromise<unknown> {
  const { request, reply } = exchange
  const handler = exchange.plan?.handler
  return advice
    .filter(each => each.supports?.(handler) ?? true)
    .reduce((current, each) => andThen(current, value => each.beforeBodyWrite(value, request, reply, handler)), body)
}

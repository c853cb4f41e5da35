import type { Exchange } from '../request/exchange.js'

// The status of `returns` waits on the leg until the handler's own answer is there. Set any earlier, it would pass to
// whatever answers in its place: a forward's target, a redirect, a precondition or an error handler.

export function declareStatus({ leg, reply }: Exchange, status: number): void {
  leg.declaredStatus = status
  leg.statusBefore = reply.statusCode
}

/** Another status has been chosen, or the answer will not be the handler's. */
export function withdrawStatus({ leg }: Exchange): void {
  leg.declaredStatus = undefined
}

/** The status that an answer sent just now would have. One that was written to the raw response meanwhile stands. */
export function statusToSend({ leg, reply: { statusCode }, stage }: Exchange): number {
  return stage === 'intercepting' || statusCode !== leg.statusBefore ? statusCode : (leg.declaredStatus ?? statusCode)
}

/** For an answer that is about to be converted or sent. */
export function applyDeclaredStatus(exchange: Exchange, answer: unknown): void {
  if (exchange.leg.declaredStatus === undefined) return
  // After `reply.code()`, Fastify would keep the status for a redirect that replaces this answer.
  if (!(answer instanceof Error) && !exchange.answered) exchange.reply.raw.statusCode = statusToSend(exchange)
  withdrawStatus(exchange)
}

/** The status for a redirect, if one has been set or declared that suits it. */
export function redirectionOf(exchange: Exchange): number | undefined {
  const status = statusToSend(exchange)
  return status >= 300 && status < 400 ? status : undefined
}

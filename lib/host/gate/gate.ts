import { tooLarge } from '../../bodies/raw-body.js'
import type { Exchange } from '../../dispatch/request/exchange.js'
import { onAnswer } from '../../dispatch/response/completion.js'
import type { Admitted } from '../../dispatch/runtime.js'
import { ResponseStatusError } from '../../http/errors.js'
import { isPromise, Rejection, type MaybePromise } from '../../support/async.js'
import { hostedRootOf } from '../entry/hosted-exchange.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import type { Done } from '../routes/route-hooks.js'
import { changeRoute, refuse } from './change-of-route.js'
import type { HookRecord } from './hook-record.js'
import { runPreParsingLate } from './late-parsing.js'

/** The one way to a chain. It does not care how the plan was chosen: only whether that mapping's hooks have passed. */
export function gate(exchange: Exchange): MaybePromise<Admitted<Exchange> | undefined> {
  // Fastify goes on after a hook that has sent a refusal, if an async onSend hook still holds that.
  if (exchange.answered) return undefined
  if (exchange.runtime.activity.closed && !exchange.isNested) {
    return new Rejection(new ResponseStatusError(503, 'The service is shutting down. Try again.'))
  }
  const route = routeOf(exchange)
  const record = exchange.leg.hooks as HookRecord | undefined
  if (route === undefined || (record?.route === route && record.isComplete)) {
    record?.leave(exchange)
    return exchange as Admitted<Exchange>
  }
  return gateAfterHooks(exchange)
}

function gateAfterHooks(exchange: Exchange): Promise<Admitted<Exchange> | undefined> {
  return new Promise<boolean>((resolve, reject) => {
    // A hook that answers calls nothing back, and a client that leaves is no pass.
    const stop = (): void => resolve(false)
    if (exchange.includedBy === undefined) onAnswer(exchange, stop)
    else exchange.reply.then(stop, reject)
    catchUp(exchange, true, error => {
      exchange.hold?.offAnswer(stop)
      if (error) reject(error)
      else resolve(true)
    })
  }).then(hasPassed => (hasPassed ? gate(exchange) : undefined))
}

/**
 * Runs what the request owes its plan, in Fastify's order: the route hooks, with the schemas ahead of preHandler. The
 * catch-all's own hooks call it too, so that each phase falls in its place among the host's.
 */
export function catchUp(exchange: Exchange, withPreHandler: boolean, done: Done): void {
  const { leg } = exchange
  const route = routeOf(exchange)
  if (route !== undefined && route !== leg.hooks?.route) changeRoute(exchange, route)
  const record = leg.hooks as HookRecord | undefined
  if (record === undefined) return done()
  if (!record.coversBody) holdToLimit(exchange, record)

  const phase = record.nextOwed
  const pending = phase === undefined || phase === 'preHandler' ? judge(exchange) : undefined
  if (pending === undefined && (phase === undefined || (phase === 'preHandler' && !withPreHandler))) return done()
  payNext(exchange, record, pending, withPreHandler, done)
}

/** Waits for the schemas' verdict, or runs the next phase, and then looks again at what is owed. */
function payNext(
  exchange: Exchange,
  record: HookRecord,
  pending: PromiseLike<void> | undefined,
  withPreHandler: boolean,
  done: Done
): void {
  const { leg } = exchange
  const phase = record.nextOwed
  const goOn: Done = error => (error || exchange.leg !== leg ? done(error) : catchUp(exchange, withPreHandler, done))
  if (pending !== undefined) return void pending.then(() => goOn())
  // Nothing is run late for a request that is refused anyway.
  if (phase === 'preParsing' && leg.plan === undefined) return done()
  if (phase !== 'preParsing') return record.guard(exchange, phase!, undefined, goOn)
  runPreParsingLate(exchange, record, (error, bodyStands) => {
    if (!error && !bodyStands) refuse(exchange, 'its preParsing hooks could have the body')
    goOn(error)
  })
}

/** Puts the request before its schemas, once, so that guards see what the handler will. It never fails. */
export function judge(exchange: Exchange): PromiseLike<void> | undefined {
  const { leg, request } = exchange
  const judges = exchange.preflightMethod === undefined ? leg.plan?.judges : undefined
  for (let at = leg.verdicts?.length ?? 0; judges !== undefined && at < judges.length; at++) {
    const verdicts = (leg.verdicts ??= [])
    const verdict = judges[at]!.judgeEarly(request)
    if (isPromise(verdict)) return judgeOnAfter(verdict, exchange, verdicts)
    verdicts.push(verdict)
  }
  return undefined
}

function judgeOnAfter(verdict: PromiseLike<unknown>, exchange: Exchange, verdicts: unknown[]): PromiseLike<void> {
  return verdict.then(late => {
    verdicts.push(late)
    return judge(exchange)
  })
}

/** Undefined where no handler can run: the chain of a refusal or of a preflight has none. */
function routeOf({ leg, preflightMethod }: Exchange): MappedRoute | undefined {
  return preflightMethod === undefined ? (leg.plan?.route as MappedRoute | undefined) : undefined
}

/** The error waits for the guards, as any of the body's does. A size that is not known counts as too large. */
function holdToLimit(exchange: Exchange, record: HookRecord): void {
  const { request, body } = exchange
  const { bodyRecord, usualBodyLimit } = hostedRootOf(exchange)
  const { bodyLimit: own } = record.route
  record.coversBody = true
  if (own === bodyRecord?.limit || body?.kind === 'multipart' || body?.kind === 'refused') return
  // An error page, or a part of a page, is not there to take the body that its first mapping has taken.
  const limit = own ?? (exchange.isNested ? Infinity : usualBodyLimit)
  const stated = request.headers['content-encoding'] === undefined ? request.headers['content-length'] : undefined
  const size =
    body?.bytes?.length ?? bodyRecord?.size?.() ?? (request.body === undefined ? 0 : Number(stated ?? usualBodyLimit))
  if (size > limit) exchange.body = { kind: 'refused', error: tooLarge(limit) }
}

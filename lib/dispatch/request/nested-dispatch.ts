import { parseQuery } from '../../http/query.js'
import type { RequestPath } from '../../http/request-path.js'
import { DispatcherError } from '../../support/errors.js'
import { doDispatch } from '../dispatcher.js'
import { legsOf, type Exchange } from './exchange.js'
import { findHandler } from './handler-lookup.js'
import { NO_CHAIN } from '../planning/handler-plan.js'
import { logMapping } from '../logging.js'

const MAX_DEPTH = 16

/** Hands the request on for good, as a new leg. The interceptors of both legs complete with the response. */
export async function forward(exchange: Exchange, target: string): Promise<void> {
  const { request, path, plan, chain, passed, forwardedBy } = exchange
  exchange.path = pathOf(exchange, target)
  exchange.forwardedBy = { path, plan, chain, passed, forwardedBy, params: request.params, query: request.query }
  exchange.plan = exchange.refusal = exchange.verdicts = exchange.locals = exchange.result = undefined
  exchange.chain = NO_CHAIN
  exchange.passed = 0
  exchange.lookup = false
  await dispatchTo(exchange, target)
}

/** Where a forward or an include leads. Throws if they have gone too deep. */
export function pathOf(from: Exchange, target: string): RequestPath {
  const trail: string[] = []
  for (let at: Exchange | undefined = from; at !== undefined; at = at.includedBy) {
    trail.push(...legsOf(at).map(leg => leg.path!.raw))
  }
  const [path = ''] = target.split('?', 1)
  if (trail.length > MAX_DEPTH) {
    throw new DispatcherError(
      'DISPATCH_LOOP',
      `Forwards and includes went more than ${MAX_DEPTH} deep, so they ` +
        `probably form a loop: ${[...trail.slice(0, 3).reverse(), path].join(' -> ')}. Give one of them another target.`
    )
  }
  return from.runtime.paths.within(path.startsWith('/') ? path : from.path!.raw.replace(/[^/]*$/, '') + path)
}

/** Runs the chain of the exchange's new path, behind that mapping's route hooks. */
export async function dispatchTo(exchange: Exchange, target: string): Promise<void> {
  const { request, reply } = exchange
  request.query = { ...(request.query as object), ...parseQuery(target) }
  await findHandler(exchange)
  logMapping(exchange)
  if (exchange.includedBy !== undefined && exchange.plan === undefined) {
    throw new DispatcherError(
      'INCLUDE_NOT_FOUND',
      `No handler takes ${request.method} ${exchange.path!.raw}, which was included. Map it for this method.`,
      { cause: exchange.refusal }
    )
  }
  await exchange.plan?.route.enter(request, reply)
  if (exchange.answered) return
  await new Promise<void>((resolve, reject) =>
    doDispatch(exchange, (_, error) => (error === undefined ? resolve() : reject(error)))
  )
}

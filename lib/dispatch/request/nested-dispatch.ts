import { parseQuery } from '../../http/query.js'
import type { RequestPath } from '../../http/request-path.js'
import { DispatcherError } from '../../support/errors.js'
import { doDispatch } from '../dispatcher.js'
import type { Exchange } from './exchange.js'
import { findHandler } from './handler-lookup.js'
import { Leg } from './leg.js'
import { logMapping } from '../logging.js'

const MAX_DEPTH = 16

/** Hands the request on for good, as a new leg. The interceptors of both legs complete with the response. */
export async function forward(exchange: Exchange, target: string): Promise<void> {
  const { leg, request } = exchange
  exchange.hold?.beginForward()
  exchange.leg = new Leg(pathOf(exchange, target), { leg, params: request.params, query: request.query })
  await dispatchTo(exchange, target)
}

/** Where a forward or an include leads. Throws if they have gone too deep. */
export function pathOf(from: Exchange, target: string): RequestPath {
  const trail: string[] = []
  for (let at: Exchange | undefined = from; at !== undefined; at = at.includedBy) {
    trail.push(...at.leg.trail.map(leg => leg.path!.raw))
  }
  const [path = ''] = target.split('?', 1)
  if (trail.length > MAX_DEPTH) {
    throw new DispatcherError(
      'DISPATCH_LOOP',
      `Forwards and includes went more than ${MAX_DEPTH} deep, so they ` +
        `probably form a loop: ${[...trail.slice(0, 3).reverse(), path].join(' -> ')}. Give one of them another target.`
    )
  }
  const { raw } = from.path!
  return from.runtime.paths.within(path.startsWith('/') ? path : raw.slice(0, raw.lastIndexOf('/') + 1) + path)
}

/** Runs the chain of the exchange's new path, if the gate lets it. */
export async function dispatchTo(exchange: Exchange, target: string): Promise<void> {
  const { request, runtime, leg } = exchange
  request.query = { ...(request.query as object), ...parseQuery(target) }
  await findHandler(exchange)
  logMapping(exchange)
  if (exchange.includedBy !== undefined && leg.plan === undefined) {
    throw new DispatcherError(
      'INCLUDE_NOT_FOUND',
      `No handler takes ${request.method} ${leg.path!.raw}, which was included. Map it for this method.`,
      { cause: leg.refusal }
    )
  }
  const admitted = await runtime.gate(exchange)
  if (admitted === undefined) return
  // An exception handler's page must not pass for the output of an include.
  if (exchange.includedBy !== undefined && leg.plan === undefined) throw leg.refusal
  await new Promise<void>((resolve, reject) =>
    doDispatch(admitted, (_, error) => (error === undefined ? resolve() : reject(error)))
  )
}

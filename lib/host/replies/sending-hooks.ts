import type { FastifyRequest } from 'fastify'
import type { Exchange } from '../../dispatch/request/exchange.js'
import { isStream } from '../../dispatch/response/streams.js'
import type { Phase } from '../../handlers/route-options.js'
import { hostedExchangeOf } from '../entry/hosted-exchange.js'
import { recordOf } from '../gate/hook-record.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import type { Done, RouteHook } from '../routes/route-hooks.js'

export function runSendingHooks(phase: Phase, request: FastifyRequest, payload: unknown, done: Done): void {
  const exchange = hostedExchangeOf(request)
  if (exchange === undefined) return done(undefined, payload)
  const hooks = exchange.isNested ? hooksOfLegs(exchange, phase) : exchange.route.hooks[phase]
  recordOf(exchange)!.run(exchange, hooks, payload, done)
}

/** An include's output passes its mapping's hooks, but for those that the whole response will meet. */
export async function finishInclude(
  exchange: Exchange,
  payload: unknown,
  toText: (payload: unknown) => Promise<string>
): Promise<string> {
  const pass = (hooks: readonly RouteHook[], value: unknown): Promise<unknown> =>
    new Promise((resolve, reject) =>
      recordOf(exchange)!.run(exchange, hooks, value, (error, last) => (error ? reject(error) : resolve(last)))
    )
  const text = await toText(isValue(payload) ? await pass(hooksOfLegs(exchange, 'preSerialization'), payload) : payload)
  const forTheWhole = hooksOfLegs(exchange.root, 'onSend')
  const onSend = hooksOfLegs(exchange, 'onSend').filter(({ fn }) => !forTheWhole.some(each => each.fn === fn))
  if (onSend.length === 0) return text
  // It must stay text.
  const { 'accept-encoding': _codings, ...headers } = exchange.request.headers
  Object.defineProperty(exchange.request, 'headers', { value: headers })
  return toText(await pass(onSend, text))
}

/** Whether Fastify would serialize it. */
export function isValue(payload: unknown): boolean {
  if (typeof payload !== 'object' || payload === null) return payload !== undefined && typeof payload !== 'string'
  return !(payload instanceof Error || ArrayBuffer.isView(payload) || isStream(payload))
}

function hooksOfLegs({ leg }: Exchange, phase: Phase): readonly RouteHook[] {
  return leg.trail
    .flatMap(({ hooks }) => (hooks === undefined ? [] : [hooks.route as MappedRoute]))
    .reduce<readonly RouteHook[]>((inner, outer) => merge(inner, outer, phase), [])
}

/**
 * The answer to a forward passes all of its target's hooks, and those of the mapping that forwarded. A plugin makes a
 * function for each route, from the same source, and must not compress or wrap twice: there the target's is enough.
 */
function merge(inner: readonly RouteHook[], outer: MappedRoute, phase: Phase): readonly RouteHook[] {
  const merged = [...inner]
  const unmatched = [...inner]
  let attached = outer.attachedTo(phase)
  let place = merged.length
  for (const hook of outer.hooks[phase].toReversed()) {
    const twin =
      unmatched.findLast(({ fn }) => fn === hook.fn) ??
      (attached > 0 ? unmatched.findLast(({ fn }) => String(fn) === String(hook.fn)) : undefined)
    if (twin === undefined) {
      merged.splice(place, 0, hook)
      continue
    }
    attached--
    unmatched.splice(unmatched.indexOf(twin), 1)
    place = merged.indexOf(twin)
  }
  return merged
}

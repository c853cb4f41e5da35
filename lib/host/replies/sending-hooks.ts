import type { FastifyRequest } from 'fastify'
import type { Exchange } from '../../dispatch/request/exchange.js'
import { isStream } from '../../dispatch/response/streams.js'
import type { Phase } from '../../handlers/route-options.js'
import type { MaybePromise } from '../../support/async.js'
import { hostedExchangeOf, hostedRootOf } from '../entry/hosted-exchange.js'
import { recordOf } from '../gate/hook-record.js'
import type { Done, RouteHook } from '../routes/route-hooks.js'
import { hooksOfLegs } from './merged-hooks.js'

export function runSendingHooks(phase: Phase, request: FastifyRequest, payload: unknown, done: Done): void {
  const exchange = hostedExchangeOf(request)
  if (exchange === undefined) return done(undefined, payload)
  recordOf(exchange)!.run(exchange, sendingHooksOf(exchange, phase), payload, done)
}

/** Those of the mapping, and of each that has forwarded to it. */
export function sendingHooksOf(exchange: Exchange, phase: Phase): readonly RouteHook[] {
  return exchange.isNested ? hooksOfLegs(exchange, phase) : hostedRootOf(exchange).route.hooks[phase]
}

/** Gives what the hooks make of the payload. */
export function passHooks(exchange: Exchange, hooks: readonly RouteHook[], payload: unknown): MaybePromise<unknown> {
  if (hooks.length === 0) return payload
  return new Promise((resolve, reject) =>
    recordOf(exchange)!.run(exchange, hooks, payload, (error, last) => (error ? reject(error) : resolve(last)))
  )
}

/** An include's output passes its mapping's hooks, but for those that the whole response will meet. */
export async function finishInclude(
  exchange: Exchange,
  payload: unknown,
  toText: (payload: unknown) => Promise<string>
): Promise<string> {
  const pass = (hooks: readonly RouteHook[], value: unknown): unknown => passHooks(exchange, hooks, value)
  const text = await toText(isValue(payload) ? await pass(hooksOfLegs(exchange, 'preSerialization'), payload) : payload)
  const forTheWhole = hostedRootOf(exchange).route.hooks.onSend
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

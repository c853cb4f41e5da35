import { tracingChannel } from 'node:diagnostics_channel'
import { service } from '../../dispatch/dispatcher.js'
import type { HostedExchange } from '../entry/hosted-exchange.js'
import { keyOf } from '../internals/contexts.js'

/** What Fastify publishes for each call of a handler. */
interface Store {
  async: boolean
  error?: unknown
}

const channels = tracingChannel<unknown, Store>('fastify.request.handler')
const running = new WeakMap<HostedExchange, Store>()

export function isTraced(): boolean {
  return (channels as { hasSubscribers?: boolean }).hasSubscribers === true
}

/** Fastify takes the route's URL from its context, so the request gets a context of its own. */
export function showToTracing(exchange: HostedExchange): void {
  const { request } = exchange
  const key = keyOf(request, 'context')
  if (key === undefined) return
  const context = Reflect.get(request, key) as { config: object }
  const get = (): object => {
    const { url, method } = exchange.route.describe(request.method)
    return { ...context.config, url, method }
  }
  Reflect.set(request, key, Object.create(context, { config: { get } }))
}

/** The catch-all's handler neither throws nor returns a promise, so the events for those are published here. */
export function serviceTraced(exchange: HostedExchange): void {
  const key = keyOf(exchange.reply, 'diagnosticsStore')
  const store = key && (Reflect.get(exchange.reply, key) as Store | undefined)
  if (store == null) return service(exchange)
  // Fastify sets the store's own flag for an async error handler too, and then publishes for that itself.
  let isAsync = false
  running.set(exchange, store)
  service(exchange, () => {
    traceError(exchange)
    running.delete(exchange)
    if (!isAsync) return
    channels.asyncStart.publish(store)
    channels.asyncEnd.publish(store)
  })
  if (running.has(exchange)) isAsync = store.async = true
}

/** Publishes the chain's error once, with the status that it has before the host's error handlers change that. */
export function traceError(exchange: HostedExchange): void {
  const { error, failure, reply } = exchange
  const store = running.get(exchange)
  if (store === undefined || error === undefined || 'error' in store) return
  const { statusCode } = reply.raw
  if (failure !== undefined && statusCode === 200 && !reply.raw.headersSent) reply.raw.statusCode = statusOf(failure)
  channels.error.publish(Object.assign(store, { error }))
  reply.raw.statusCode = statusCode
}

function statusOf(error: unknown): number {
  const { statusCode, status } = Object(error) as Partial<Record<string, number>>
  return [statusCode, status].find(each => each !== undefined && each >= 400 && each <= 599) ?? 500
}

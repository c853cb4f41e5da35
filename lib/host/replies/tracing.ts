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
  let hasEnded = false
  service(exchange, ({ error }) => {
    hasEnded = true
    if (error !== undefined) channels.error.publish(Object.assign(store, { error }))
    if (!store.async) return
    channels.asyncStart.publish(store)
    channels.asyncEnd.publish(store)
  })
  if (!hasEnded) store.async = true
}

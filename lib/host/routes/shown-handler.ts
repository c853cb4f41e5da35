import type { FastifyRequest, RouteOptions } from 'fastify'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import type { HostRoute } from '../../dispatch/planning/host-route.js'
import { callAdapter } from '../../dispatch/invocation.js'
import { Rejection } from '../../support/async.js'

const shownHandlers = new WeakSet<object>()
/** Where an error goes, for a request whose wrapper has put the call off. */
const putOff = new WeakMap<FastifyRequest, (error: unknown) => void>()
let calls = 0

/** The `handler` that the host's hooks are shown, and may wrap. */
export function shownHandler(name: string): RouteOptions['handler'] {
  const handler = (request: FastifyRequest): unknown => {
    const exchange = exchangeOf(request)
    calls++
    try {
      const result = exchange.mayHandle ? callAdapter(exchange) : undefined
      if (result instanceof Rejection) throw result.error
      return result
    } catch (error) {
      // In a callback nothing would catch it, and a client's bad input would end the process.
      if (!putOff.has(request)) throw error
      return putOff.get(request)!(error)
    }
  }
  shownHandlers.add(handler)
  return Object.defineProperty(handler, 'name', { value: name })
}

export function isShownHandler(handler: object): boolean {
  return shownHandlers.has(handler)
}

/** As on a native route, a wrapper that neither calls the handler nor returns anything will answer later. */
export function wrapped(handler: NonNullable<HostRoute['around']>): HostRoute['around'] {
  return (request, reply) => {
    const before = calls
    const result = handler(request, reply)
    if (result !== undefined || calls !== before) return result
    return new Promise<void>((resolve, reject) => {
      putOff.set(request, reject)
      reply.then(resolve, reject)
    })
  }
}

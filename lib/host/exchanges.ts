import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { DispatchContext } from '../dispatch/dispatch-context.js'
import { EXCHANGE, Exchange, type ExchangeHolder } from '../dispatch/exchange.js'
import { onResponseEnd } from '../dispatch/response-end.js'
import { beforeSend } from '../dispatch/sending.js'
import type { Lifecycle } from '../setup/lifecycle.js'

/** Gives a request's exchange, which it makes on first use. Undefined before a lazy dispatcher has started. */
export type OpenExchange = (request: FastifyRequest) => Exchange | undefined

type Send = (this: FastifyReply, payload?: unknown) => FastifyReply

/** Decorates the requests and replies of the dispatcher's own context. The host's stay as they were. */
export function trackExchanges(app: FastifyInstance, dispatcher: Lifecycle): OpenExchange {
  const open: OpenExchange = request => {
    const holder = request as unknown as ExchangeHolder
    if (holder[EXCHANGE] != null) return holder[EXCHANGE]
    const { runtime } = dispatcher
    if (runtime === undefined) return undefined
    const exchange = (holder[EXCHANGE] = new Exchange(request, runtime))
    runtime.observe?.(exchange)
    return exchange
  }

  app.decorateRequest(EXCHANGE, null)
  app.decorateRequest('dispatch', {
    getter() {
      const exchange = open(this)
      return (exchange && (exchange.context ??= new DispatchContext(exchange)))!
    }
  })
  trackSend(app, open)
  trackThen(app, open)
  return open
}

/** Nothing else tells that `send()` has been called while an async onSend hook holds the response back. */
function trackSend(app: FastifyInstance, open: OpenExchange): void {
  let inherited: Send | undefined
  app.decorateReply('send', function (this: FastifyReply, payload?: unknown) {
    inherited ??= (Object.getPrototypeOf(Object.getPrototypeOf(this)) as { send: Send }).send
    const exchange = open(this.request)?.attach(this)
    if (exchange === undefined) return inherited.call(this, payload)
    if (exchange.capture !== undefined) {
      exchange.capture.take(payload)
      return this
    }
    const { sendCalled } = exchange
    try {
      const prepared = beforeSend(exchange, payload)
      exchange.sendCalled = true
      return inherited.call(this, prepared)
    } catch (error) {
      exchange.sendCalled = sendCalled
      throw error
    }
  })
}

/** An async function that returns `reply` waits on this. Fastify's own never settles if the client leaves first. */
function trackThen(app: FastifyInstance, open: OpenExchange): void {
  app.decorateReply('then', function (this: FastifyReply, fulfilled: () => void) {
    const exchange = open(this.request)?.attach(this)
    if (exchange === undefined) return onResponseEnd(this, fulfilled)
    if (exchange.intercepting) fulfilled()
    else if (exchange.capture !== undefined) void exchange.capture.output.then(() => fulfilled())
    else if (this.raw.writableEnded) fulfilled()
    else exchange.completion.onEnd(fulfilled)
  })
}

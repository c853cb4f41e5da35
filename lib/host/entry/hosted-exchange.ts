import type { IncomingMessage } from 'node:http'
import type { FastifyRequest } from 'fastify'
import { Exchange, EXCHANGE, type ExchangeHolder } from '../../dispatch/request/exchange.js'
import { UNKNOWN } from '../../dispatch/request/forecast.js'
import type { Serializer } from '../../dispatch/planning/handler-plan.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import type { HookReads } from '../gate/hook-reads.js'

type Watcher = (exchange: Exchange) => void

let watchers: readonly Watcher[] = []

/** For tests: tells of each request of any dispatcher, until the returned function is called. */
export function watchExchanges(watcher: Watcher): () => void {
  watchers = [...watchers, watcher]
  return () => void (watchers = watchers.filter(each => each !== watcher))
}

/** The exchange of a request that came through the host's router. */
export class HostedExchange extends Exchange {
  declare readonly raw: IncomingMessage
  forecast = UNKNOWN
  /** What the host's hooks are shown, and whose route hooks run. */
  route: MappedRoute = undefined as never
  /** Set while the forecast may still turn out wrong. */
  reads: HookReads | undefined = undefined
  /** The URL as it came, while the host's hooks are shown another spelling. */
  spelling: { readonly sent: string; readonly shown: string } | undefined = undefined
  /** What the dispatcher has given `reply.serializer()`. */
  serializer: Serializer | undefined = undefined
  /** The status that the answer was sent with. */
  status = 0
  /** Fastify calls each error handler once, so a later failure goes to the host's unannounced. */
  isPastErrorHandler = false

  bind(request: FastifyRequest): void {
    ;(request as ExchangeHolder)[EXCHANGE] = this
    this.request = request
    if (watchers.length > 0) for (const watcher of watchers) watcher(this)
    this.runtime.prepareRequest?.(request)
    this.runtime.observer?.began(request)
  }
}

/** Undefined on the host's own routes, and where a lazy dispatcher has failed to start. */
export function hostedExchangeOf(request: FastifyRequest): HostedExchange | undefined {
  return (request as ExchangeHolder)[EXCHANGE] as HostedExchange | undefined
}

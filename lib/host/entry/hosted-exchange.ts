import type { IncomingMessage } from 'node:http'
import type { FastifyRequest } from 'fastify'
import type { HandlerPlan, Serializer } from '../../dispatch/planning/handler-plan.js'
import { Exchange, EXCHANGE, toldOf, type ExchangeHolder, type Told } from '../../dispatch/request/exchange.js'
import { mayChange, UNKNOWN, type Forecast } from '../../dispatch/request/forecast.js'
import type { BodyRecord } from '../gate/body-record.js'
import { HookReads } from '../gate/hook-reads.js'
import { HookRecord } from '../gate/hook-record.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import type { Deadline } from './deadline.js'
import type { Lane } from './lanes.js'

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

  // The route chooser's own.
  lane: Lane = 0
  usualBodyLimit = 0
  bodyRecord: BodyRecord | undefined = undefined
  deadline: Deadline | undefined = undefined
  /** The method that a form has asked for. */
  hiddenMethod: string | undefined = undefined

  // The request decorators' own.
  /** The catch-all's variables, which the mapping's have replaced. */
  routersParams: unknown = undefined
  /** The URL as it came, while the host's hooks are shown another spelling. */
  spelling: { readonly sent: string; readonly shown: string } | undefined = undefined
  /** Whether the catch-all's first hook has come, and so the host's own of that phase have run. */
  hasReachedRoute = false

  // The reply decorators' own.
  /** What the dispatcher has given `reply.serializer()`. */
  serializer: Serializer | undefined = undefined
  /** The status that the answer was sent with. */
  status = 0
  /** Whether a payload has passed the last onSend hook. */
  isWriting = false
  /** Fastify calls each error handler once, so a later failure goes to the host's unannounced. */
  isPastErrorHandler = false

  private foreseen = UNKNOWN
  private shown: MappedRoute = undefined as never
  private watching: HookReads | undefined = undefined

  get forecast(): Forecast {
    return this.foreseen
  }

  /** What the host's hooks are shown. */
  get route(): MappedRoute {
    return this.shown
  }

  /** What they have read of it, while the forecast may still turn out wrong. */
  get reads(): HookReads | undefined {
    return this.watching
  }

  override get likelyPlan(): HandlerPlan | undefined {
    return this.plan ?? (this.stage === 'arriving' ? this.foreseen.plan : undefined)
  }

  override get isEarly(): boolean {
    return (
      super.isEarly ||
      (this.shown !== undefined && !this.hasReachedRoute && this.stage === 'arriving' && this.answer === 'open')
    )
  }

  /** Before any hook. `catchAll` stands for a mapping that is not known yet. */
  foresee(forecast: Forecast, catchAll: MappedRoute): void {
    const route = (forecast.plan?.route as MappedRoute | undefined) ?? catchAll
    this.foreseen = forecast
    this.shown = route
    this.leg.hooks = new HookRecord(route, this.raw.method, route.bodyLimit === this.bodyRecord?.limit)
    if (forecast.outlook === 'certain') this.leg.choose(forecast.plan!, this.raw.method!)
    else if (mayChange(forecast)) this.watching = new HookReads()
  }

  /** Another mapping has won, and its account is open. */
  show(record: HookRecord): void {
    this.shown = record.route
    this.leg.hooks = record
    this.deadline?.set(this, record.route.handlerTimeout)
    this.stopWatching()
  }

  stopWatching(): void {
    this.watching = undefined
  }

  /** While an async mapping takes its time, hooks are told of the forecast, and are held to that. */
  override tell<Name extends keyof Told>(name: Name): Told[Name] {
    if (typeof this.leg.lookup === 'boolean' || this.isNested) return super.tell(name)
    const told = toldOf(this.foreseen.plan)
    return (this.watching?.watch({ ...told, config: { ...told.config } }, ['dispatch']) ?? told)[name]
  }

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

export function hostedRootOf({ root }: Exchange): HostedExchange {
  return root as HostedExchange
}

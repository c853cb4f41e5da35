import type { IncomingMessage } from 'node:http'
import { forecast, mayChange, UNKNOWN, type Forecast } from '../../dispatch/request/forecast.js'
import { toThrowable } from '../../dispatch/response/failure.js'
import type { Runtime } from '../../dispatch/runtime.js'
import type { FormFields } from '../../http/form.js'
import { toList } from '../../support/lists.js'
import { BodyRecord } from '../gate/body-record.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import { BIT } from '../routes/route-hooks.js'
import type { ShownRoutes } from '../routes/shown-routes.js'
import { Deadline } from './deadline.js'
import type { HostRouter } from './host-router.js'
import { HostedExchange } from './hosted-exchange.js'
import { AROUND_THE_HOSTS, laneFor, OWN_BODY_LIMIT, OWN_TIMEOUT, USUAL_PHASES, type Lane } from './lanes.js'
import { decline } from './unmapped.js'

/** What a form has told before the router was asked. */
export interface PeekedForm {
  readonly fields?: FormFields
  readonly method?: string
}

/** What holds for a mapping that does not say otherwise. */
export interface HostDefaults {
  readonly bodyLimit: number
  readonly handlerTimeout: number
  /** Whether the host has a parser for forms, whose bytes a hook of ours must see. */
  readonly sharesForms: boolean
  /** Whether the host has hooks that need ours around them. Asked once it has them all. */
  hasHooksToSurround(): boolean
}

/** Decides, inside the host's router, whether the catch-all takes a request, and in which lane. It never throws. */
export class RouteChooser {
  /** Fastify makes its request in the same tick in which the router has asked. */
  private last: HostedExchange | undefined = undefined
  private forTheHost: Lane | undefined = undefined

  constructor(
    private readonly routes: ShownRoutes,
    private readonly router: HostRouter,
    private readonly defaults: HostDefaults
  ) {}

  /** Undefined sends the request on to the host's own route or not-found handler. */
  choose(raw: IncomingMessage, runtime: Runtime, form: PeekedForm | undefined): Lane | undefined {
    const { method } = raw
    try {
      // Only for now: the router may yet give the request to another route.
      if (form?.method !== undefined) raw.method = form.method
      return this.foresee(raw, runtime, form)
    } catch (error) {
      const exchange = new HostedExchange(runtime, raw, undefined)
      exchange.leg.refuse(toThrowable(error))
      return this.take(exchange, UNKNOWN)
    } finally {
      if (form?.method !== undefined) raw.method = method
    }
  }

  /** The exchange that `choose` has just made for this request. */
  claim(raw: object): HostedExchange | undefined {
    const { last } = this
    this.last = undefined
    return last?.raw === raw ? last : undefined
  }

  /** A forecast that went by parameters is made again, now that the host's own parser has read the query. */
  refine(exchange: HostedExchange): void {
    if (exchange.forecast.outlook !== 'by-form' || !exchange.raw.url!.includes('?')) return
    const found = forecast(exchange)
    if (found?.outlook === 'by-form') exchange.foresee(found, this.routes.catchAll)
  }

  private foresee(raw: IncomingMessage, runtime: Runtime, form: PeekedForm | undefined): Lane | undefined {
    const path = runtime.paths.read(raw.url!)
    if (path?.plain === false && this.router.belongsToAnother(raw, path)) return undefined
    const exchange = new HostedExchange(runtime, raw, path)
    if (form?.fields !== undefined) exchange.body = { kind: 'form', fields: form.fields }
    exchange.hiddenMethod = form?.method
    const found = forecast(exchange)
    return found === undefined || this.isForTheHost(found, raw.method!) ? decline(exchange) : this.take(exchange, found)
  }

  private take(exchange: HostedExchange, found: Forecast): Lane {
    const { routes, defaults } = this
    const { method } = exchange.raw
    const route = (found.plan?.route as MappedRoute | undefined) ?? routes.catchAll
    let needs =
      route.phases | routes.phasesOfTargets | (this.forTheHost ??= defaults.hasHooksToSurround() ? AROUND_THE_HOSTS : 0)
    // Our onSend hook drops the body of a HEAD.
    if (found.outlook !== 'certain' || method === 'HEAD') needs |= AROUND_THE_HOSTS
    if (defaults.sharesForms && method !== 'GET') needs |= BIT.preParsing
    if (mayChange(found)) {
      const rivals = toList(found.rivals).map(plan => plan.route as MappedRoute)
      needs |= USUAL_PHASES | routes.phasesInUse | this.liftLimits(exchange, [route, ...rivals])
    } else if (route.bodyLimit !== undefined || route.handlerTimeout !== undefined) {
      needs |= this.liftLimits(exchange, [route])
    }
    // A forward's target may have a smaller limit, so a body whose size no header tells is counted.
    if (routes.hasOwnBodyLimits && method !== 'GET' && hidesSize(exchange.raw)) {
      exchange.bodyRecord ??= new BodyRecord(undefined)
      needs |= BIT.preParsing
    }
    exchange.usualBodyLimit = defaults.bodyLimit
    exchange.foresee(found, routes.catchAll)
    this.last = exchange
    return (exchange.lane = laneFor(needs))
  }

  /** The body is read under the widest limit of those that may win. The gate holds the winner to its own. */
  private liftLimits(exchange: HostedExchange, routes: readonly MappedRoute[]): Lane {
    const { bodyLimit, handlerTimeout } = this.defaults
    if (routes.some(route => route.bodyLimit !== undefined)) {
      exchange.bodyRecord = new BodyRecord(Math.max(...routes.map(route => route.bodyLimit ?? bodyLimit)))
    }
    if (routes.some(route => route.handlerTimeout !== undefined)) exchange.deadline = new Deadline(handlerTimeout)
    return (exchange.bodyRecord ? OWN_BODY_LIMIT : 0) | (exchange.deadline && handlerTimeout > 0 ? OWN_TIMEOUT : 0)
  }

  /** A proxy beside the dispatcher keeps the methods that have not been moved, and a CORS plugin its preflights. */
  private isForTheHost({ plan, outlook }: Forecast, method: string): boolean {
    const isUnclaimed =
      method === 'OPTIONS'
        ? !toList<string>((plan?.route as MappedRoute | undefined)?.options.method).includes(method)
        : outlook === 'no-method'
    return isUnclaimed && this.routes.hostWildcards.includes(method)
  }
}

function hidesSize({ headers }: IncomingMessage): boolean {
  return headers['content-length'] === undefined || headers['content-encoding'] !== undefined
}

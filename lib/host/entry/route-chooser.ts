import type { IncomingMessage } from 'node:http'
import { forecast, type Forecast } from '../../dispatch/request/forecast.js'
import { choose } from '../../dispatch/request/handler-lookup.js'
import type { Runtime } from '../../dispatch/runtime.js'
import type { FormFields } from '../../http/form.js'
import { toList } from '../../support/lists.js'
import { HostedExchange } from './hosted-exchange.js'
import { LANE, wider, type Lane } from './lanes.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import type { ShownRoutes } from '../routes/shown-routes.js'
import { decline, isDeclined } from './unmapped.js'

/** Decides, inside the host's router, whether the catch-all takes a request, and in which lane. */
export class RouteChooser {
  /** Fastify makes its request in the same tick in which the router has asked. */
  private last: HostedExchange | undefined = undefined

  private isLean: boolean | undefined = undefined

  /** `allowsLean` is asked once the host has all its hooks. */
  constructor(
    private readonly routes: ShownRoutes,
    private readonly allowsLean: () => boolean
  ) {}

  /** Undefined sends the request on to the host's own wildcard route or not-found handler. */
  direct(raw: IncomingMessage, runtime: Runtime, fields: FormFields | undefined): Lane | undefined {
    // A dispatcher with a longer prefix owns all that lies under it.
    if (isDeclined(raw)) return undefined
    const exchange = new HostedExchange(runtime, raw, runtime.paths.read(raw.url!))
    if (fields !== undefined) exchange.body = { kind: 'form', fields }
    const found = forecast(exchange)
    if (found === undefined || this.isForTheHost(found, raw.method!)) return decline(exchange)

    const route = (found.plan?.route as MappedRoute | undefined) ?? this.routes.catchAll
    exchange.forecast = found
    exchange.route = route
    this.last = exchange
    if (mayChange(found)) return wider(wider(route.lane, LANE.hooked), this.routes.widestLane)
    if (found.outlook !== 'certain') return route.lane
    exchange.lookup = true
    choose(exchange, found.plan!)
    // Our onSend hook drops the body of a HEAD.
    return raw.method !== 'HEAD' && (this.isLean ??= this.allowsLean()) ? route.leanLane : route.lane
  }

  /** The exchange that `direct` has just made for this request. */
  claim(raw: object): HostedExchange | undefined {
    const { last } = this
    this.last = undefined
    return last?.raw === raw ? last : undefined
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

export function mayChange({ outlook }: Forecast): boolean {
  return outlook === 'open' || outlook === 'by-form'
}

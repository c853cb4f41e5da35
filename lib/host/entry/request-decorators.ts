import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { PathPattern } from '../../http/path-pattern.js'
import type { RequestPath } from '../../http/request-path.js'
import { hostedExchangeOf, type HostedExchange } from './hosted-exchange.js'
import { inherited } from '../internals/contexts.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import { mayChange, type RouteChooser } from './route-chooser.js'
import { DISPATCH } from './unmapped.js'
import { HookReads } from '../gate/hook-reads.js'

const NEW_REQUEST = Symbol('fastify-dispatcher.newRequest')
const MATRIX = /;[^/]*/g

/**
 * Nothing runs before the host's first hook but the request's constructor, which assigns each value decorator. So the
 * `outer` context has a setter, its child has a value under the same key, and each new request calls the setter.
 */
export function onNewRequest(outer: FastifyInstance, prepareRequest: (request: FastifyRequest) => void): void {
  outer.decorateRequest<undefined>(NEW_REQUEST, {
    getter: () => undefined,
    setter(this: FastifyRequest) {
      prepareRequest(this)
    }
  })
}

/** Makes a request of the dispatcher's context look like one for its mapping's own route. */
export function decorateRequests(inner: FastifyInstance): void {
  inner.decorateRequest(NEW_REQUEST, null)
  inner.decorateRequest('dispatch', DISPATCH)
  inner.decorateRequest('routeOptions', { getter: routeOptions })
}

export function prepareRequest(request: FastifyRequest, chooser: RouteChooser): void {
  const exchange = chooser.claim(request.raw)
  if (exchange === undefined) return
  const { forecast, path, route } = exchange
  const params = forecast.params ?? {}
  exchange.bind(request)
  if (forecast.plan?.hasSpan === true) addWildcard(params, forecast.plan.pattern!, path!)
  if (mayChange(forecast)) exchange.reads = new HookReads()
  request.params = exchange.reads?.watch(params, ['params']) ?? params
  if (!path!.plain && path!.raw.includes(';')) hideMatrixVariables(exchange)
  if (route.logging !== undefined) request.log = request.log.child({}, route.logging)
}

/** Gives the chain the URL as it came, unless a hook has rewritten it. */
export function restoreSpelling({ raw, spelling }: HostedExchange): void {
  if (spelling !== undefined && raw.url === spelling.shown) raw.url = spelling.sent
}

export function describeRoute(request: FastifyRequest, route: MappedRoute): FastifyRequest['routeOptions'] {
  return { ...inherited<FastifyRequest['routeOptions']>(request, 'routeOptions'), ...route.describe(request.method) }
}

function routeOptions(this: FastifyRequest): FastifyRequest['routeOptions'] {
  const exchange = hostedExchangeOf(this)
  // An include's request is a view of the real one.
  const request = exchange?.root.request ?? this
  if (exchange === undefined || this.is404) return inherited(request, 'routeOptions')
  const isTarget = exchange.includedBy !== undefined || (exchange.isNested && !exchange.answered)
  const route =
    (isTarget ? (exchange.plan?.route as MappedRoute) : undefined) ?? (exchange.root as HostedExchange).route
  const options = describeRoute(request, route)
  return exchange.reads?.watch(options, ['routeOptions']) ?? options
}

/** A guard that was written for a native wildcard route reads this. It is no path variable, so it is not listed. */
function addWildcard(params: object, { head }: PathPattern, { segments }: RequestPath): void {
  Object.defineProperty(params, '*', { value: segments.slice(head.length).join('/'), writable: true })
}

/** A guard by URL would not take `/admin;x/report` for the `/admin/report` that it is dispatched as. */
function hideMatrixVariables(exchange: HostedExchange): void {
  const { raw } = exchange
  const sent = raw.url!
  const shown = sent.replace(/^[^?#]*/, path => path.replace(MATRIX, ''))
  ;(raw as { originalUrl?: string }).originalUrl ??= sent
  exchange.spelling = { sent, shown }
  raw.url = shown
}

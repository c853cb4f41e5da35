import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerPlan } from '../../dispatch/planning/handler-plan.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { attach, signalOf } from '../../dispatch/response/completion.js'
import { toThrowable } from '../../dispatch/response/failure.js'
import type { RequestPath } from '../../http/request-path.js'
import { recordOf } from '../gate/hook-record.js'
import { inherited } from '../internals/contexts.js'
import { isTraced, showToTracing } from '../replies/tracing.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import { withoutMatrixVariables } from './host-router.js'
import { hostedExchangeOf, hostedRootOf, type HostedExchange } from './hosted-exchange.js'
import { OWN_BODY_LIMIT, OWN_TIMEOUT } from './lanes.js'
import type { RouteChooser } from './route-chooser.js'
import { DISPATCH } from './unmapped.js'

type RouteOptions = FastifyRequest['routeOptions']

/** Makes a request of the dispatcher's context look like one for its mapping's own route. */
export function decorateRequests(inner: FastifyInstance): void {
  inner.decorateRequest('dispatch', DISPATCH)
  inner.decorateRequest('routeOptions', { getter: routeOptions })
  inner.decorateRequest('signal', { getter: signal })
}

/** Called by the request's constructor, so a failure is kept for where errors are answered. */
export function prepareRequest(request: FastifyRequest, chooser: RouteChooser): void {
  const exchange = chooser.claim(request.raw)
  if (exchange === undefined) return
  try {
    if (exchange.hiddenMethod !== undefined) exchange.raw.method = exchange.hiddenMethod
    exchange.bind(request)
    chooser.refine(exchange)
    const { forecast, path, route, reads } = exchange
    exchange.routersParams = request.params
    request.params = forecast.params ?? {}
    addWildcard(request, forecast.plan, path)
    if (reads !== undefined) request.params = reads.watch(request.params as object, ['params'])
    if (path?.plain === false && path.raw.includes(';')) hideMatrixVariables(exchange)
    if (route.logging !== undefined) request.log = request.log.child({}, route.logging)
    if (isTraced()) showToTracing(exchange)
  } catch (error) {
    exchange.leg.refuse(toThrowable(error))
  }
}

/** Called by the reply's constructor. */
export function prepareReply(reply: FastifyReply): void {
  const exchange = hostedExchangeOf(reply.request)
  if (exchange === undefined) return
  reply.log = reply.request.log
  attach(exchange, reply)
  exchange.deadline?.set(exchange, exchange.route.handlerTimeout)
}

/** Gives the chain the URL as it came, unless a hook has rewritten it. */
export function restoreSpelling({ raw, spelling }: HostedExchange): void {
  if (spelling !== undefined && raw.url === spelling.shown) raw.url = spelling.sent
}

/** A guard that was written for a native wildcard route reads this. It is no path variable, so it is not listed. */
export function addWildcard(
  { params }: FastifyRequest,
  plan: HandlerPlan | undefined,
  path: RequestPath | undefined
): void {
  if (plan?.hasSpan !== true || Object.hasOwn(params as object, '*')) return
  const value = path!.segments.slice(plan.pattern!.head.length).join('/')
  Object.defineProperty(params, '*', { value, writable: true })
}

/** Plugins read this several times for each request, so a route keeps it. As in Fastify, each reader gets a copy. */
export function describeRoute(request: FastifyRequest, route: MappedRoute): RouteOptions {
  const { lane, usualBodyLimit, deadline } = hostedRootOf(exchangeOf(request))
  const isUsual = request.method !== 'HEAD'
  if (isUsual && route.described?.lane === lane) return { ...route.described.options }
  const options = {
    ...inherited<RouteOptions>(request, 'routeOptions'),
    // The lane's own limits are only lifted ones.
    ...((lane & OWN_BODY_LIMIT) !== 0 && { bodyLimit: usualBodyLimit }),
    ...((lane & OWN_TIMEOUT) !== 0 && { handlerTimeout: deadline!.usual }),
    ...route.describe(request.method)
  } as RouteOptions
  // With that strategy, `version` is the request's.
  if (isUsual && !request.server.hasConstraintStrategy('version')) route.described = { lane, options: { ...options } }
  return options
}

/** A route hook is shown its own mapping, the chain that of its leg, and the host's hooks the first. */
export function shownRouteOf(request: FastifyRequest): MappedRoute {
  const exchange = exchangeOf(request)
  const record = recordOf(exchange)
  record?.noteRead()
  if (!exchange.isNested && record?.running === undefined) return hostedRootOf(exchange).route
  const isTarget = exchange.includedBy !== undefined || !exchange.answered
  return (record?.running?.route ??
    (isTarget ? exchange.plan?.route : undefined) ??
    hostedRootOf(exchange).route) as MappedRoute
}

function routeOptions(this: FastifyRequest): RouteOptions {
  const exchange = hostedExchangeOf(this)
  // An include's request is a view of the real one.
  const request = exchange?.root.request ?? this
  if (exchange === undefined || this.is404) return inherited(request, 'routeOptions')
  const options = describeRoute(request, shownRouteOf(this))
  return exchange.reads?.watch(options, ['routeOptions']) ?? options
}

/** Fastify's own knows nothing of a mapping's `handlerTimeout`. */
function signal(this: FastifyRequest): AbortSignal {
  const exchange = hostedExchangeOf(this)
  if (exchange === undefined) return inherited(this, 'signal')
  const target = exchangeOf(this).plan?.route as MappedRoute | undefined
  const isTimed = hostedRootOf(exchange).deadline !== undefined || target?.handlerTimeout !== undefined
  return isTimed ? signalOf(exchange) : inherited(exchange.root.request, 'signal')
}

/** A guard by URL would not take `/admin;x/report` for the `/admin/report` that it is dispatched as. */
function hideMatrixVariables(exchange: HostedExchange): void {
  const { raw } = exchange
  const sent = raw.url!
  const shown = withoutMatrixVariables(sent)
  ;(raw as { originalUrl?: string }).originalUrl ??= sent
  exchange.spelling = { sent, shown }
  raw.url = shown
}

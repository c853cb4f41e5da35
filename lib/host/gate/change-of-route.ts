import { toldOf, type Exchange } from '../../dispatch/request/exchange.js'
import { onEnd } from '../../dispatch/response/completion.js'
import { ResponseStatusError } from '../../http/errors.js'
import { DispatcherError } from '../../support/errors.js'
import { Deadline } from '../entry/deadline.js'
import { hostedRootOf, type HostedExchange } from '../entry/hosted-exchange.js'
import { addWildcard, describeRoute } from '../entry/request-decorators.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import { BIT } from '../routes/route-hooks.js'
import { recordOf, type HookRecord } from './hook-record.js'

/**
 * A handler of a user's mapping has no URL or variables of its own, and the request does match the pattern that was
 * shown. Tracing and metrics read these on every request.
 */
const OF_A_PATTERN = /^(?:params|routeOptions\.(?:config\.)?(?:method|url|handler)$)/

/**
 * Opens the account for a mapping other than the one whose hooks have run so far: a late winner, or the target of a
 * forward or an include. If it cannot have all its hooks, the leg is refused instead.
 */
export function changeRoute(exchange: Exchange, route: MappedRoute): void {
  const root = hostedRootOf(exchange)
  const obstacle = missedHook(exchange, route) ?? (exchange.isNested ? undefined : misreading(root, route))
  if (obstacle !== undefined) return refuse(exchange, obstacle)
  const earlier = recordOf(exchange)!
  if (!exchange.isNested) {
    return root.show(
      earlier.followedBy(root, route, hook => exchange.plan!.pattern !== undefined || !earlier.hasRead(hook))
    )
  }
  addWildcard(exchange.request, exchange.plan, exchange.path)
  exchange.leg.hooks = nestedRecord(exchange, earlier, route)
  if (route.handlerTimeout !== undefined) new Deadline(0).set(exchange, route.handlerTimeout)
  runOnResponse(root, route)
}

export function refuse(exchange: Exchange, cause: string): void {
  const { request, leg, body } = exchange
  const advice = exchange.isNested
    ? 'Redirect to it instead.'
    : 'Let the URL or a header that the client sends choose it, or guard it in a preHandler hook.'
  const how = exchange.isNested ? 'reached by a forward or an include' : 'chosen'
  request.log.error(
    `The handler '${leg.plan!.name}' was ${how} only after ${cause}, so the request is refused. ${advice}`
  )
  const isByForm =
    !exchange.isNested && hostedRootOf(exchange).forecast.outlook === 'by-form' && body?.fields !== undefined
  leg.refuse(
    isByForm
      ? new ResponseStatusError(400, 'The form asks for another action than the URL. Repeat that field in the query.')
      : new DispatcherError('HOOK_MISSED', 'The handler was chosen too late for its hooks. The log names it.')
  )
}

function missedHook(exchange: Exchange, route: MappedRoute): string | undefined {
  const root = hostedRootOf(exchange)
  const isIncluded = exchange.includedBy !== undefined
  // The application's own hooks of these phases expect the real body and the whole response.
  const needed = exchange.isNested ? (['preParsing', 'preSerialization', 'onSend'] as const) : (['preParsing'] as const)
  const missed =
    needed.find(phase => route.hasOwnBeyond(isIncluded ? undefined : root.route, phase)) ??
    (['preSerialization', 'onSend'] as const).find(
      phase => !isIncluded && (route.phases & ~root.lane & BIT[phase]) !== 0
    )
  return missed && `its ${missed} hooks could run`
}

function misreading({ request, reads, plan, forecast }: HostedExchange, route: MappedRoute): string | undefined {
  if (reads === undefined) return "the host's hooks had been shown another"
  const view = { params: request.params as object, routeOptions: describeRoute(request, route), dispatch: toldOf(plan) }
  const misread = reads.contradiction(
    view,
    name =>
      plan!.pattern === undefined &&
      (OF_A_PATTERN.test(name) || (name === 'dispatch.handler' && forecast.plan === undefined))
  )
  return misread && `a hook had read another's ${misread}`
}

/** A hook that both mappings have runs again wherever it might now decide otherwise. */
function nestedRecord(exchange: Exchange, earlier: HookRecord, route: MappedRoute): HookRecord {
  return earlier.followedBy(exchange, route, hook => !exchange.plan!.hasSpan && !earlier.hasRead(hook))
}

/** They may free what the target's other hooks take. Fastify runs those of the first mapping. */
function runOnResponse(root: HostedExchange, route: MappedRoute): void {
  const hooks = route.hooks.onResponse.filter(({ fn }) => !root.route.hooks.onResponse.some(each => each.fn === fn))
  if (hooks.length === 0) return
  const report = (err: unknown): unknown => err && root.request.log.error({ err }, 'An onResponse hook failed')
  onEnd(root, () => root.reply.raw.writableEnded && recordOf(root)!.run(root, hooks, undefined, report))
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import { abandonBody, tooLarge } from '../../bodies/raw-body.js'
import { attach, completeWithoutChain } from '../../dispatch/response/completion.js'
import { findHandler } from '../../dispatch/request/handler-lookup.js'
import { logDebug, logMapping } from '../../dispatch/logging.js'
import { ResponseStatusError } from '../../http/errors.js'
import { andThen, isPromise } from '../../support/async.js'
import { DispatcherError } from '../../support/errors.js'
import { describeRoute } from '../entry/request-decorators.js'
import { hostedExchangeOf, type HostedExchange } from '../entry/hosted-exchange.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import type { Done } from '../routes/route-hooks.js'

/** What no guard can be misled by. A handler of a user's mapping has no URL or variables of its own to differ in. */
const EXCUSED = /^routeOptions\.(handler|(config\.)?method)$/
const EXCUSED_WITHOUT_PATTERN = /^(params|routeOptions\.(handler|(config\.)?(method|url))$)/

/**
 * The catch-all's preValidation hook. It settles the handler, runs that mapping's own hooks of this phase, and puts the
 * request before its schemas, all ahead of the host's preHandler hooks.
 */
export function admit(request: FastifyRequest, reply: FastifyReply, done: Done): void {
  const exchange = hostedExchangeOf(request)!
  begin(exchange, reply)
  if (exchange.forecast.outlook === 'certain') enter(exchange, done)
  else lookUp(exchange, done)
  if (exchange.stage === 'admitted') completeWithoutChain(exchange)
}

/** The same, for a request whose handler is certain and has no preValidation hooks. It never fails. */
export function admitAtOnce(exchange: HostedExchange, reply: FastifyReply): PromiseLike<void> | undefined {
  begin(exchange, reply)
  logMapping(exchange)
  return judge(exchange, 0)
}

function begin(exchange: HostedExchange, reply: FastifyReply): void {
  attach(exchange, reply)
  exchange.admit()
  if (exchange.body?.kind === 'refused') abandonBody(reply)
}

function lookUp(exchange: HostedExchange, done: Done): void {
  const { request, reply, forecast } = exchange
  const { params } = request
  void andThen(findHandler(exchange), () => {
    const { plan, refusal, reads } = exchange
    exchange.reads = undefined
    // What the host's hooks have done to the variables stays.
    if (plan === undefined || plan === forecast.plan) request.params = reads?.release(params) ?? params
    if (plan === undefined && refusal === undefined) {
      logDebug(exchange, "No handler; the host's not-found handler takes the request")
      return void reply.callNotFound()
    }
    const route = plan?.route as MappedRoute | undefined
    if (route === undefined || route === exchange.route || exchange.preflightMethod !== undefined) {
      return enter(exchange, done)
    }
    const view = { params: request.params, routeOptions: describeRoute(request, route) }
    const misread = reads?.contradiction(view, plan!.pattern === undefined ? EXCUSED_WITHOUT_PATTERN : EXCUSED)
    changeRoute(exchange, route, misread, done)
  })
}

/** Another mapping has won than the one foreseen. It runs only if it can still have all its hooks. */
function changeRoute(exchange: HostedExchange, route: MappedRoute, misread: string | undefined, done: Done): void {
  const { request, reply, body, route: foreseen } = exchange
  const missesHook =
    route.hasOwnBeyond(foreseen, 'preParsing') ||
    route.hooks.preParsing.hooks.length > foreseen.hooks.preParsing.hooks.length
  if (misread !== undefined || missesHook) {
    const cause = misread === undefined ? 'its preParsing hooks could run' : `a hook had read another's ${misread}`
    exchange.refusal = unforeseen(exchange, cause)
    exchange.plan = undefined
    return enter(exchange, done)
  }
  const { bodyLimit = Infinity } = route.options
  if ((body?.bytes?.length ?? Number(request.headers['content-length'])) > bodyLimit && body?.kind !== 'multipart') {
    exchange.body = { kind: 'refused', error: tooLarge(bodyLimit) }
  }
  exchange.route = route
  route.hooks.onRequest.run(request, reply, undefined, error => (error ? done(error) : enter(exchange, done)))
}

function unforeseen({ request, plan, body, forecast }: HostedExchange, cause: string): Error {
  request.log.error(
    `The handler '${plan!.name}' was chosen only after ${cause}, so the request is refused. ` +
      'Let the URL or a header that the client sends choose it, or guard it in a preHandler hook.'
  )
  return forecast.outlook === 'by-form' && body?.fields !== undefined
    ? new ResponseStatusError(400, 'The form asks for another action than the URL. Repeat that field in the query.')
    : new DispatcherError('HOOK_MISSED', "The handler was chosen too late for the host's hooks. The log names it.")
}

function enter(exchange: HostedExchange, done: Done): void {
  const { request, reply, route } = exchange
  logMapping(exchange)
  route.hooks.preValidation.run(request, reply, undefined, error => {
    const pending = error ? undefined : judge(exchange, 0)
    if (pending === undefined) done(error)
    else pending.then(() => done())
  })
}

function judge(exchange: HostedExchange, from: number): PromiseLike<void> | undefined {
  const judges = exchange.preflightMethod === undefined ? exchange.plan?.judges : undefined
  for (let index = from; judges !== undefined && index < judges.length; index++) {
    const verdicts = (exchange.verdicts ??= [])
    const verdict = judges[index]!.judgeEarly(exchange.request)
    if (isPromise(verdict)) return judgeOnAfter(verdict, exchange)
    verdicts.push(verdict)
  }
  return undefined
}

function judgeOnAfter(verdict: PromiseLike<unknown>, exchange: HostedExchange): PromiseLike<void> {
  return verdict.then(late => judge(exchange, exchange.verdicts!.push(late)))
}

import { abandonBody } from '../../bodies/raw-body.js'
import { logDebug, logMapping } from '../../dispatch/logging.js'
import { findHandler } from '../../dispatch/request/handler-lookup.js'
import { completeWithoutChain } from '../../dispatch/response/completion.js'
import { attempt, andThen } from '../../support/async.js'
import type { HostedExchange } from '../entry/hosted-exchange.js'
import { addWildcard } from '../entry/request-decorators.js'
import type { Done } from '../routes/route-hooks.js'
import { catchUp } from './gate.js'

/** Settles the handler, and runs what it is owed ahead of the host's preHandler hooks. */
export function admit(exchange: HostedExchange, withPreHandler: boolean, done: Done): void {
  if (exchange.forecast.outlook === 'certain') {
    admitAtOnce(exchange)
    catchUp(exchange, withPreHandler, done)
  } else admitAfterLookUp(exchange, withPreHandler, done)
  if (exchange.stage === 'admitted') completeWithoutChain(exchange)
}

/** For a request whose handler is certain. */
export function admitAtOnce(exchange: HostedExchange): void {
  begin(exchange)
  logMapping(exchange)
}

function admitAfterLookUp(exchange: HostedExchange, withPreHandler: boolean, done: Done): void {
  begin(exchange)
  void attempt(() => lookUp(exchange, withPreHandler, done), done)
}

function begin(exchange: HostedExchange): void {
  exchange.admit()
  if (exchange.body?.kind === 'refused') abandonBody(exchange.reply)
}

function lookUp(exchange: HostedExchange, withPreHandler: boolean, done: Done): void | PromiseLike<void> {
  const { request, reply, forecast, leg, reads } = exchange
  const { params } = request
  return andThen(findHandler(exchange), () => {
    const { plan, refusal } = leg
    // What the host's hooks have done to the variables stays.
    if (plan === undefined || plan === forecast.plan) request.params = reads?.release(params) ?? params
    addWildcard(request, plan, leg.path)
    if (plan === undefined && refusal === undefined) {
      exchange.stopWatching()
      logDebug(exchange, "No handler; the host's not-found handler takes the request")
      return void reply.callNotFound()
    }
    if (plan === undefined || plan.route === exchange.route) exchange.stopWatching()
    logMapping(exchange)
    catchUp(exchange, withPreHandler, done)
  })
}

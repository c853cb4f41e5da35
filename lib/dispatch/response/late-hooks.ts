import { attempt, inTurn, isPromise, type MaybePromise } from '../../support/async.js'
import type { Exchange } from '../request/exchange.js'
import type { InterceptorLink } from '../planning/interceptor-link.js'

/** Tells the interceptors that the response goes on as a stream. It never fails. */
export function applyAfterConcurrentHandlingStarted(exchange: Exchange): MaybePromise<void> {
  return inTurn(exchange.leg.trail, ({ entered, plan }) =>
    inTurn(entered, link =>
      attempt(
        () => link.afterConcurrentHandlingStarted?.(exchange.request, exchange.reply, plan!.handler),
        error => report(exchange, link, 'afterConcurrentHandlingStarted', error)
      )
    )
  )
}

/** Unwinds each leg, the innermost first. It never fails, and never calls an interceptor twice. */
export function triggerAfterCompletion(exchange: Exchange): PromiseLike<void> | undefined {
  const starting = exchange.aftermath?.startingStream
  return starting === undefined ? unwind(exchange) : unwindAfter(starting, exchange)
}

function unwind(exchange: Exchange): PromiseLike<void> | undefined {
  const { request, reply, leg, failure } = exchange
  for (let link = leg.leave(); link !== undefined; link = leg.leave()) {
    try {
      const pending = link.afterCompletion?.call(link.interceptor, request, reply, leg.plan!.handler, failure)
      if (isPromise(pending)) return unwindAfter(pending, exchange, link)
    } catch (error) {
      report(exchange, link, 'afterCompletion', error)
    }
  }
  if (leg.forwardedBy === undefined) return undefined
  const { leg: earlier, ...input } = leg.forwardedBy
  Object.assign(request, input)
  exchange.leg = earlier
  return unwind(exchange)
}

/** Apart from `unwind`, because a closure in its loop would cost every request an allocation. */
function unwindAfter(pending: PromiseLike<unknown>, exchange: Exchange, link?: InterceptorLink): PromiseLike<void> {
  return Promise.resolve(pending).then(
    () => unwind(exchange),
    (error: unknown) => {
      report(exchange, link!, 'afterCompletion', error)
      return unwind(exchange)
    }
  )
}

function report({ request }: Exchange, link: InterceptorLink, hook: string, err: unknown): void {
  request.log.error({ err }, `${hook} of the interceptor '${link.name}' failed`)
}

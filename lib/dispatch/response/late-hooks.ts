import { attempt, inTurn, isPromise, type MaybePromise } from '../../support/async.js'
import { legsOf, type Exchange } from '../request/exchange.js'
import type { InterceptorLink } from '../planning/interceptor-link.js'

/** Tells the interceptors that the response goes on as a stream. It never fails. */
export function applyAfterConcurrentHandlingStarted(exchange: Exchange): MaybePromise<void> {
  return inTurn(legsOf(exchange), ({ chain, passed, plan }) =>
    inTurn(chain.interceptors.slice(0, passed).reverse(), link =>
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
  const { request, reply, chain, plan, failure } = exchange
  while (exchange.passed > 0) {
    const link = chain.interceptors[--exchange.passed]!
    try {
      const pending = link.afterCompletion?.call(link.interceptor, request, reply, plan!.handler, failure)
      if (isPromise(pending)) return unwindAfter(pending, exchange, link)
    } catch (error) {
      report(exchange, link, 'afterCompletion', error)
    }
  }
  if (exchange.forwardedBy === undefined) return undefined
  const { params, query, ...leg } = exchange.forwardedBy
  Object.assign(request, { params, query })
  return unwind(Object.assign(exchange, leg))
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

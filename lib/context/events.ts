import { performance } from 'node:perf_hooks'
import type { FastifyBaseLogger, FastifyRequest } from 'fastify'
import { exchangeOf, type Exchange } from '../dispatch/request/exchange.js'
import type { RequestObserver } from '../dispatch/runtime.js'
import { withoutQuery } from '../http/query.js'
import { attempt, isPromise, type MaybePromise } from '../support/async.js'
import type { Ordered } from '../support/lists.js'
import { nameOf } from '../support/objects.js'
import type { ApplicationContext } from './application-context.js'

/** Hears a dispatcher's events. What it throws is logged, and harms nothing. */
export interface ApplicationListener extends Ordered {
  onApplicationEvent(event: object): unknown
}
/** The container token for listeners. */
export const ApplicationListener = Symbol('ApplicationListener')

/** The dispatcher has started, or has been refreshed. */
export class ContextRefreshedEvent {
  constructor(readonly context: ApplicationContext) {}
}

/** The last request has completed, and the dispatcher's components are about to be disposed. */
export class ContextClosedEvent {
  constructor(readonly context: ApplicationContext) {}
}

/** A request has completed, whatever the outcome. */
export class RequestHandledEvent {
  /** The request's URL, without the query. */
  readonly url: string
  readonly method: string
  readonly clientAddress: string
  readonly status: number
  /** Whether the client left before the response had ended. */
  readonly aborted: boolean
  /** The error that no resolver took, if any. */
  readonly failure: unknown
  /** The pattern that matched, if any. */
  readonly pattern: string | undefined

  /** @internal */
  constructor(
    { request, reply, failure, plan }: Exchange,
    clientAddress: string,
    /** The dispatcher's name. */
    readonly dispatcher: string,
    /** In milliseconds. */
    readonly duration: number
  ) {
    this.url = withoutQuery(request.url)
    this.method = request.method
    this.clientAddress = clientAddress
    this.status = reply.statusCode
    this.aborted = !reply.raw.writableEnded
    this.failure = failure
    this.pattern = plan?.pattern?.text
  }
}

/** Tells every listener at once. It gives a promise only if one of them is async, and never fails. */
export function multicast(
  listeners: readonly ApplicationListener[],
  event: object,
  log: FastifyBaseLogger
): MaybePromise<void> {
  let pending: Array<PromiseLike<unknown>> | undefined
  for (const listener of listeners) {
    const heard = attempt(
      () => listener.onApplicationEvent(event),
      err => log.error({ err }, `The listener ${nameOf(listener)} failed on ${nameOf(event.constructor)}`)
    )
    if (isPromise(heard)) (pending ??= []).push(heard)
  }
  return pending && Promise.all(pending).then(() => {})
}

const BEGAN = Symbol('fastify-dispatcher.began')
type Observed = FastifyRequest & { [BEGAN]?: { readonly time: number; readonly ip: string } }

/** Makes each request end in a RequestHandledEvent. */
export function publishRequests(dispatcher: string, listeners: readonly ApplicationListener[]): RequestObserver {
  return {
    began(request: Observed) {
      // A socket forgets its peer when it closes.
      request[BEGAN] = { time: performance.now(), ip: request.ip }
    },
    completed(request: Observed) {
      const began = request[BEGAN]
      if (began === undefined) return
      request[BEGAN] = undefined
      const event = new RequestHandledEvent(exchangeOf(request), began.ip, dispatcher, performance.now() - began.time)
      return multicast(listeners, event, request.log)
    }
  }
}

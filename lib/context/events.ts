import type { FastifyBaseLogger } from 'fastify'
import type { Exchange } from '../dispatch/exchange.js'
import { attempt } from '../support/async.js'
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
    { request, reply, failure, execution }: Exchange,
    clientAddress: string,
    /** The dispatcher's name. */
    readonly dispatcher: string,
    /** In milliseconds. */
    readonly duration: number
  ) {
    this.url = request.url.split('?', 1)[0]!
    this.method = request.method
    this.clientAddress = clientAddress
    this.status = reply.statusCode
    this.aborted = !reply.raw.writableEnded
    this.failure = failure
    this.pattern = execution.plan?.pattern?.text
  }
}

/** Tells every listener at once, and resolves when the async ones are done. */
export async function multicast(
  listeners: readonly ApplicationListener[],
  event: object,
  log: FastifyBaseLogger
): Promise<void> {
  await Promise.all(
    listeners.map(async listener =>
      attempt(
        () => listener.onApplicationEvent(event),
        err => log.error({ err }, `The listener ${nameOf(listener)} failed on ${nameOf(event.constructor)}`)
      )
    )
  )
}

/** Makes each request end in a RequestHandledEvent. */
export function publishRequests(
  dispatcher: string,
  listeners: readonly ApplicationListener[]
): (exchange: Exchange) => void {
  return exchange => {
    const started = performance.now()
    // A socket forgets its peer when it closes.
    const { ip, log } = exchange.request
    exchange.completion.onComplete(() =>
      multicast(listeners, new RequestHandledEvent(exchange, ip, dispatcher, performance.now() - started), log)
    )
  }
}

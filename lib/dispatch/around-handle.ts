import { andThen, isPromise } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import type { Step } from './planning/chain.js'
import type { InterceptorLink } from './planning/interceptor-link.js'
import type { Exchange } from './request/exchange.js'
import type { Leg } from './request/leg.js'
import { HeldAnswer } from './response/held-answer.js'

/** The dispatcher's way to take steps. Under a hold, their error goes to that. */
export type Proceed = (exchange: Exchange, steps: readonly Step[], from: number, ended: () => void) => void

const DONE = Promise.resolve()

/**
 * Calls an interceptor's aroundHandle. The outermost holds the answer back, and in the end sends it or rejects. The
 * others, those of a forward too, leave their outcome with that hold.
 */
export async function aroundHandle(exchange: Exchange, step: Step, proceed: Proceed): Promise<void> {
  const link = step.link!
  const { request, reply, leg } = exchange
  const isOutermost = exchange.hold === undefined
  const hold = (exchange.hold as HeldAnswer | undefined) ?? new HeldAnswer(exchange)
  const next = new Next(exchange, hold, step, proceed)
  try {
    const result = link.aroundHandle!.call(link.interceptor, request, reply, leg.plan!.handler, () => next.call())
    if (isPromise(result)) await result
    if (!next.wasCalled && !exchange.answered) hold.fail(neverCalled(exchange, link))
  } catch (error) {
    if (next.running === undefined) hold.fail(error)
    else hold.interrupt(error)
  }
  next.close()
  if (next.running !== undefined) await next.running.catch(ignore)
  // A failure that the interceptor has neither thrown on nor answered stands as if it had been thrown.
  if (hold.failure !== undefined) hold.fail(hold.failure.error)
  if (!isOutermost) return
  const settling = hold.settle()
  if (settling !== undefined) await settling
  exchange.respond()
  hold.release()
}

/** The `next` of one call of aroundHandle. It runs the handler once at most. */
class Next {
  wasCalled = false
  running: Promise<void> | undefined = undefined
  private isClosed = false

  constructor(
    private readonly exchange: Exchange,
    private readonly hold: HeldAnswer,
    private readonly step: Step,
    private readonly proceed: Proceed
  ) {}

  // No field: V8 puts a function that is assigned to a member in its old space, where it keeps the whole request alive.
  call(): Promise<void> {
    const promise = this.wasCalled || this.isClosed ? Promise.reject(this.misuse()) : this.run()
    // An interceptor that does not wait for it must not end the process.
    if (promise !== DONE) promise.catch(ignore)
    return promise
  }

  close(): void {
    this.isClosed = true
  }

  private run(): Promise<void> {
    const { exchange, hold } = this
    const { leg } = exchange
    let settle: (() => void) | undefined
    let hasEnded = false
    const report = (): void => {
      hasEnded = true
      this.running = undefined
      if (wasTurnedAway(exchange, leg)) hold.refuse(forwardRefused())
      exchange.intercept()
      if (hold.failure !== undefined) hold.offer()
      settle?.()
    }
    const ended = (): void => void andThen(hold.settle(), report)
    this.wasCalled = true
    if (exchange.answered) ended()
    else this.proceed(exchange, this.step.inner, 0, ended)
    if (hasEnded) return hold.failure === undefined ? DONE : Promise.reject(hold.failure.error)
    return (this.running = new Promise((resolve, reject) => {
      settle = () => (hold.failure === undefined ? resolve() : reject(hold.failure.error))
    }))
  }

  private misuse(): DispatcherError {
    const when = this.wasCalled ? 'a second time' : 'after it had returned'
    this.exchange.request.log.error(`aroundHandle of the interceptor '${this.step.link!.name}' called next() ${when}.`)
    return new DispatcherError('INVALID_NEXT', 'Call next() once, before aroundHandle returns. The log names it.')
  }
}

/** Whether a guard has kept the request from the target of a forward. */
function wasTurnedAway({ leg, reply }: Exchange, from: Leg): boolean {
  return leg !== from && !leg.isReached && reply.statusCode !== 304
}

function forwardRefused(): DispatcherError {
  return new DispatcherError('FORWARD_REFUSED', 'The target of a forward has refused the request.')
}

function neverCalled({ request, reply }: Exchange, { name }: InterceptorLink): DispatcherError {
  request.log.error(
    `aroundHandle of the interceptor '${name}' returned without calling next(), and sent nothing. ` +
      'Return or await what calls it.'
  )
  // The host's error handler would keep a status that the interceptor has set.
  reply.code(500)
  return new DispatcherError(
    'INVALID_NEXT',
    "An interceptor's aroundHandle must call next() or answer. The log names it."
  )
}

function ignore(): void {}

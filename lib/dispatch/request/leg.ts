import type { FastifyRequest } from 'fastify'
import type { RequestPath } from '../../http/request-path.js'
import { NO_CHAIN, type Chain } from '../planning/chain.js'
import type { HandlerPlan, ResponseFilter } from '../planning/handler-plan.js'
import type { HostRoute } from '../planning/host-route.js'
import type { InterceptorLink } from '../planning/interceptor-link.js'

/** The leg that has forwarded, with the variables and the query that it had. */
interface Origin extends Pick<FastifyRequest, 'params' | 'query'> {
  readonly leg: Leg
}

/** One handler's part in a request. A forward ends a leg and begins another. */
export class Leg {
  readonly plan: HandlerPlan | undefined = undefined
  readonly chain = NO_CHAIN
  /** The method that has chosen the plan, and with it the chain. Undefined for a preflight, which has no say in that. */
  readonly method: string | undefined = undefined
  /** Why there is no plan although the path is mapped, such as a 405. */
  readonly refusal: unknown = undefined
  /** The look-up's own: false until it begins, a promise while a mapping takes its time. */
  lookup: boolean | PromiseLike<void> = false
  /** The gate's own: which route hooks have run. */
  hooks: { readonly route: HostRoute; noteRead(): void } | undefined = undefined
  /** The gate's own: what each of the plan's judges found before the guards ran. */
  verdicts: unknown[] | undefined = undefined
  /** The adapter's own, while it calls the handler. */
  locals: unknown = undefined
  /** The chain's own: what the handler or an exception resolver has given. */
  result: unknown = undefined
  /** The response schemas of the exception handler that is answering, if it has any. */
  errorFilter: ResponseFilter | undefined = undefined
  /** What the running handler declares for its own answer, and the reply's status when it was called. */
  declaredStatus: number | undefined = undefined
  statusBefore = 0
  /** Whether the request has passed the gate and every preHandle. */
  readonly isReached: boolean = false
  /** How many of the chain's interceptors have let the request in, and still await their afterCompletion. */
  private passed = 0

  /** `path` is undefined for a URL that lies outside the prefix. */
  constructor(
    readonly path: RequestPath | undefined,
    readonly forwardedBy?: Origin
  ) {}

  /** This leg and those that led to it, the innermost first. */
  get trail(): Leg[] {
    return this.forwardedBy === undefined ? [this] : [this, ...this.forwardedBy.leg.trail]
  }

  /** The interceptors that await their afterCompletion, in its order. */
  get entered(): InterceptorLink[] {
    return this.chain.interceptors.slice(0, this.passed).reverse()
  }

  choose(this: Decision, plan: HandlerPlan, method: string | undefined): void {
    this.chain = method === undefined ? plan.preflightChain() : plan.chainFor(this.path!, method)
    this.plan = plan
    this.method = method
    this.lookup = true
  }

  /** A hook may have changed the method since, and the handler may act on that. It can add interceptors, and drop none. */
  begin(this: Decision, method: string): Chain {
    if (this.method === method || this.method === undefined) return this.chain
    return (this.chain = this.plan!.chainFor(this.path!, this.method, method))
  }

  /** Only the exception resolvers will run. */
  refuse(this: Decision, refusal: unknown): void {
    this.plan = undefined
    this.chain = NO_CHAIN
    this.refusal = refusal
    this.lookup = true
  }

  /** The first `count` interceptors have let the request in. */
  enter(count: number): void {
    this.passed = count
  }

  /** All have. */
  reach(this: Decision & Pick<Leg, 'enter'>): void {
    this.enter(this.chain.interceptors.length)
    this.isReached = true
  }

  /** Gives each of those once, the last first. */
  leave(): InterceptorLink | undefined {
    return this.passed === 0 ? undefined : this.chain.interceptors[--this.passed]
  }
}

type Decision = {
  -readonly [Key in 'path' | 'plan' | 'chain' | 'method' | 'refusal' | 'lookup' | 'isReached']: Leg[Key]
}

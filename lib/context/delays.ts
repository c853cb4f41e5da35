import type { InjectionToken } from 'tsyringe'
import { hasCallbacks } from './callbacks.js'
import { DependencyGraph } from './dependency-graph.js'
import type { Overseer } from './interception.js'
import type { LateCallbacks } from './late-callbacks.js'
import { isService } from './scopes.js'
import type { Trail } from './trail.js'
import { PLAIN, type Container, type Delayed } from './tsyringe-internals.js'

/** What lies behind one `delay()`. */
interface Behind {
  readonly steps: ReadonlySet<unknown>
  readonly hasServices: boolean
  readonly hasCallbacks: boolean
}

/**
 * tsyringe builds what is behind a `delay()` at its first use, which is too late to wait for a callback. So whatever has
 * one is built as early as it can be: at once, or in a circle as soon as the rest of the circle stands.
 */
export class Delays {
  private readonly known = new Map<Delayed, Behind>()
  private readonly postponed = new Map<object, Behind>()

  constructor(
    private readonly overseer: Overseer,
    private readonly home: Container,
    private readonly trail: Trail,
    private readonly late: LateCallbacks
  ) {}

  /** `isRoot` is for a container above the dispatcher's, whose own instances get no callbacks. */
  construct(container: Container, delayed: Delayed, context: unknown, isRoot: boolean): unknown {
    const { trail } = this
    const behind = this.behind(delayed, isRoot ? container : this.home)
    if (isRoot && !behind.hasServices) return PLAIN.construct.call(container, delayed, context)
    const build = (target: unknown): unknown => {
      const resolve = (): unknown => trail.enter(delayed, () => container.resolve(target as InjectionToken, context))
      return this.overseer.oversee(() => (container === this.home ? this.late.collect(resolve) : resolve()))
    }
    const proxy = delayed.createProxy(build)
    // A circle of transients has no end, so it is followed once round.
    if (!(behind.hasServices || behind.hasCallbacks) || trail.some(step => step === delayed)) return proxy
    try {
      if (!this.leadsBack(behind)) return trail.withoutReturning(() => build(delayed.wrap()))
    } catch {
      // A factory may have led back. Any other failure comes again.
    }
    this.postponed.set(proxy, behind)
    return proxy
  }

  /** Builds what no longer leads back to a class that is still being built. */
  catchUp(): void {
    if (this.postponed.size === 0) return
    for (const [proxy, behind] of this.postponed) {
      if (this.leadsBack(behind)) continue
      this.postponed.delete(proxy)
      try {
        this.trail.withoutReturning(() => Reflect.getPrototypeOf(proxy))
      } catch {
        // It fails where it is used, as in tsyringe. A service has failed the start by then.
      }
    }
  }

  /** After a failure, nothing holds the proxies. */
  abandon(): void {
    this.postponed.clear()
  }

  private leadsBack({ steps }: Behind): boolean {
    return this.trail.some(step => steps.has(step))
  }

  private behind(delayed: Delayed, container: Container): Behind {
    let behind = this.known.get(delayed)
    if (behind === undefined) {
      const { steps } = new DependencyGraph(this.home).addToken(delayed, container)
      const classes = [...steps].filter(step => typeof step === 'function')
      behind = {
        steps,
        hasServices: classes.some(isService),
        hasCallbacks: classes.some(({ prototype }) => hasCallbacks((prototype ?? {}) as object))
      }
      this.known.set(delayed, behind)
    }
    return behind
  }
}

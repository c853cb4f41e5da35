import type { InjectionToken } from 'tsyringe'
import { hasCallbacks } from './callbacks.js'
import { DependencyGraph } from './dependency-graph.js'
import type { Overseer } from './interception.js'
import type { LateCallbacks } from './late-callbacks.js'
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
  /** Proxies, each with the `delay()` whose circle it waits for. Without one, it waits for the whole resolution. */
  private readonly postponed = new Map<object, Delayed | undefined>()
  private readonly retried = new Set<Delayed>()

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
    let built: unknown
    const proxy = delayed.createProxy(target => (built = build(target)))
    // A circle of transients has no end, so it is followed once round.
    if (!(behind.hasServices || behind.hasCallbacks) || trail.some(step => step === delayed)) return proxy
    if (this.leadsBack(behind)) this.postponed.set(proxy, delayed)
    else if (this.tryBuilding(proxy, delayed)) return built
    return proxy
  }

  /** Builds what no longer leads back to a class that is still being built. */
  catchUp(): void {
    if (this.postponed.size === 0) return
    for (const [proxy, delayed] of this.postponed) {
      const mustWait = delayed === undefined ? this.trail.some(() => true) : this.leadsBack(this.known.get(delayed)!)
      if (mustWait) continue
      this.postponed.delete(proxy)
      this.tryBuilding(proxy, delayed)
    }
  }

  /** The outermost resolution has ended. */
  reset(): void {
    if (this.postponed.size + this.retried.size === 0) return
    this.postponed.clear()
    this.retried.clear()
  }

  /**
   * A factory may lead back unseen, so a failure gets one more try when all else stands. After that it fails where it is
   * used, as in tsyringe. A service has failed the start by then.
   */
  private tryBuilding(proxy: object, delayed: Delayed | undefined): boolean {
    try {
      this.trail.withoutReturning(() => Reflect.getPrototypeOf(proxy))
      return true
    } catch {
      if (delayed === undefined || this.retried.has(delayed)) return false
      this.retried.add(delayed)
      this.postponed.set(proxy, undefined)
      return false
    }
  }

  private leadsBack({ steps }: Behind): boolean {
    return this.trail.some(step => steps.has(step))
  }

  private behind(delayed: Delayed, container: Container): Behind {
    let behind = this.known.get(delayed)
    if (behind === undefined) {
      const { steps, services } = new DependencyGraph(this.home).addToken(delayed, container)
      const classes = [...steps].filter(step => typeof step === 'function')
      behind = {
        steps,
        hasServices: services.length > 0,
        hasCallbacks: classes.some(({ prototype }) => hasCallbacks((prototype ?? {}) as object))
      }
      this.known.set(delayed, behind)
    }
    return behind
  }
}

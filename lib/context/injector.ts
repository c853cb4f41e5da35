import { Lifecycle, type DependencyContainer, type InjectionToken } from 'tsyringe'
import type { Class } from '../support/objects.js'
import type { Callbacks } from './callbacks.js'
import { Delays } from './delays.js'
import { DependencyGraph } from './dependency-graph.js'
import { inherit } from './inheritance.js'
import { intercept, withOverseer, type Overseer } from './interception.js'
import { LateCallbacks, type Log } from './late-callbacks.js'
import { Lifetimes } from './lifetimes.js'
import { OwnedContainer } from './owned-container.js'
import { isService, requestScopedTokens } from './scopes.js'
import { Services } from './services.js'
import { Trail } from './trail.js'
import {
  isDelayed,
  isLasting,
  newResolution,
  PLAIN,
  registrationOf,
  type Container,
  type Registration
} from './tsyringe-internals.js'

interface InjectorTools {
  readonly callbacks: Callbacks
  readonly log: Log
  readonly admits: (type: Class) => boolean
}

/** Oversees all that is resolved for one dispatcher. It leaves each step to tsyringe, but for services and `delay()`. */
export class Injector implements Overseer {
  readonly owned: OwnedContainer
  readonly services: Services
  readonly late: LateCallbacks
  readonly lifetimes: Lifetimes
  private readonly home: Container
  private readonly trail = new Trail()
  private readonly delays: Delays
  /** The class that is about to be built for a scope that was named, and so is neither shared nor counted. */
  private scoped: unknown = undefined
  private depth = 0

  constructor(parent: DependencyContainer, { callbacks, log, admits }: InjectorTools) {
    const { trail } = this
    intercept(parent)
    const owned = (this.owned = new OwnedContainer(parent, this))
    const late = (this.late = new LateCallbacks(owned, callbacks, log))
    this.home = owned.container as Container
    this.services = new Services({ owned, trail, late, admits, construct: type => this.constructService(type) })
    this.delays = new Delays(this, this.home, trail, late)
    this.lifetimes = new Lifetimes(log.warn, (type, container) =>
      this.graph()
        .addParameters(type, container)
        .services.find(each => this.services.classOf(each))
    )
  }

  graph(): DependencyGraph {
    return new DependencyGraph(this.home)
  }

  isShared(instance: object): boolean {
    return this.services.has(instance)
  }

  knows(instance: unknown): boolean {
    return this.lifetimes.knows(instance)
  }

  oversee<T>(resolve: () => T): T {
    this.depth++
    try {
      const resolved = withOverseer(this, resolve)
      this.delays.catchUp()
      return resolved
    } finally {
      if (--this.depth === 0) this.finish()
    }
  }

  resolve(container: Container, token: InjectionToken, rest: unknown[]): unknown {
    if (typeof token === 'object') return PLAIN.resolve.call(container, token, ...rest)
    if (this.lifetimes.isRecording) this.lifetimes.noteToken(container, token)
    if (isService(token) && !this.overrides(container, token)) return this.service(token)
    return this.trail.enter(token, () => PLAIN.resolve.call(container, token, ...rest))
  }

  resolveAll(container: Container, token: InjectionToken, rest: unknown[]): unknown[] {
    if (this.lifetimes.isRecording) this.lifetimes.noteToken(container, token)
    const resolve = (): unknown[] => PLAIN.resolveAll.call(container, token, ...rest)
    return isService(token) ? resolve() : this.trail.enter(token, resolve)
  }

  resolveRegistration(container: Container, registration: Registration, context: unknown): unknown {
    if (this.lifetimes.knows(registration.instance)) return registration.instance
    const { lifecycle } = registration.options
    const { useClass } = registration.provider
    // A singleton of the dispatcher's container lives as long as a service does.
    const isAsService = lifecycle === Lifecycle.Singleton && container === this.home && isService(useClass)
    if (lifecycle === Lifecycle.Transient || isAsService) {
      return PLAIN.resolveRegistration.call(container, registration, context)
    }
    const resolve = (): unknown =>
      this.inScope(useClass, () => PLAIN.resolveRegistration.call(container, registration, context))
    const isRootSingleton = isLasting(registration) && this.isRoot(container)
    return isRootSingleton ? this.lifetimes.rootSingleton(container, registration, resolve) : resolve()
  }

  construct(container: Container, type: unknown, context: unknown): unknown {
    if (isDelayed(type)) return this.delays.construct(container, type, context, this.isRoot(container))
    const isScoped = this.scoped === type || requestScopedTokens.has(type)
    this.scoped = undefined
    if (!isScoped && isService(type)) return this.service(type)
    const { last } = this.trail
    const instance =
      (requestScopedTokens.get(last) ?? last) === type
        ? PLAIN.construct.call(container, type, context)
        : this.trail.enter(type, () => PLAIN.construct.call(container, type, context))
    if (!isScoped) this.lifetimes.noteTransient(type, instance)
    return instance
  }

  private service(type: Class): unknown {
    if (this.lifetimes.isRecording && this.services.classOf(type) !== undefined) this.lifetimes.noteService(type)
    return this.services.get(type)
  }

  /** In a resolution of its own: the one under way may be a request's. */
  private constructService(type: Class): unknown {
    inherit(type, this.home)
    return this.inScope(type, () =>
      registrationOf(this.home, type) === undefined
        ? PLAIN.resolve.call(this.home, type as InjectionToken)
        : this.construct(this.home, type, newResolution())
    )
  }

  private inScope(type: unknown, resolve: () => unknown): unknown {
    this.scoped = type
    try {
      return resolve()
    } finally {
      this.scoped = undefined
    }
  }

  /** Whether a container below the dispatcher's, such as a request's, has a stand-in of its own. */
  private overrides(container: Container, type: Class): boolean {
    return container.isRegistered(type as InjectionToken) && !this.isRoot(container) && !this.isHome(container)
  }

  private isHome(container: Container): boolean {
    return container === this.home || Object.getPrototypeOf(container) === this.home
  }

  private isRoot(container: Container | undefined): boolean {
    return container === undefined || (!this.isHome(container) && this.isRoot(container.parent))
  }

  private finish(): void {
    this.delays.reset()
    if (this.late.isServing && this.owned.journal === undefined) this.lifetimes.report()
  }
}

import { Lifecycle, type InjectionToken } from 'tsyringe'
import { ConfigurationError, DispatcherError } from '../support/errors.js'
import { lineageOf } from '../support/lineage.js'
import { nameOf, type Class } from '../support/objects.js'
import type { LateCallbacks } from './late-callbacks.js'
import type { OwnedContainer } from './owned-container.js'
import { isService } from './scopes.js'
import type { Trail } from './trail.js'
import { isDelayed, newResolution, registrationOf, type Container, type Registration } from './tsyringe-internals.js'

interface Entry {
  instance: unknown
  /** It and what was built for it, dependencies first, until all of them have been initialized. */
  waiting: readonly object[] | undefined
}

interface ServiceTools {
  readonly owned: OwnedContainer
  readonly trail: Trail
  readonly late: LateCallbacks
  /** Whether the active profiles let a class take part. */
  admits(type: Class): boolean
  /** Builds a class in the dispatcher's container, even if it is a service. */
  construct(type: Class): unknown
}

/** One dispatcher's services: an instance of each class, or whatever is registered in its place. */
export class Services {
  /** By the stand-in's registration, else by the class. */
  private readonly entries = new Map<object, Entry>()
  private readonly instances = new Set<unknown>()
  private readonly building = new Set<Class>()
  private readonly home: Container

  constructor(private readonly tools: ServiceTools) {
    this.home = tools.owned.container as Container
  }

  has(instance: object): boolean {
    return this.instances.has(instance)
  }

  get(type: Class): unknown {
    const registration = registrationOf(this.home, type)
    const known = this.entries.get(registration ?? type)
    if (known !== undefined && this.isReady(known)) return known.instance
    if (this.isInjected() && this.isLeftOut(type)) throw leftOut(type)
    const entry = this.tools.late.collect(journal => {
      if (known === undefined) return this.build(type, registration, journal)
      journal.push(...known.waiting!)
      return known
    })
    this.tools.late.beginEarly(entry.waiting ?? [])
    this.isReady(entry)
    return entry.instance
  }

  /** The class that the dispatcher builds for a service. Undefined where a stand-in comes from elsewhere. */
  classOf(type: Class): Class | undefined {
    const registration = registrationOf(this.home, type)
    if (registration === undefined) return type
    const { useClass } = registration.provider
    const isOurs =
      registration.options.lifecycle === Lifecycle.Transient || this.home.isRegistered(type as InjectionToken)
    return isOurs && !isDelayed(useClass) ? (useClass as Class | undefined) : undefined
  }

  /** A stand-in takes part under any profile, also a subclass that has inherited one. */
  isLeftOut(type: Class): boolean {
    if (this.tools.admits(type) || this.classOf(type) !== type) return false
    return !lineageOf(type).some(base => base !== type && this.classOf(base) === type)
  }

  /** What the dispatcher looks up for itself, such as an interceptor, it leaves out afterwards. */
  private isInjected(): boolean {
    return this.tools.owned.journal === undefined || this.tools.trail.some(step => typeof step === 'function')
  }

  private build(type: Class, registration: Registration | undefined, journal: object[]): Entry {
    const { trail, owned, late } = this.tools
    if (this.building.has(type)) throw trail.circleAt(type)
    if (late.isClosed) {
      throw new DispatcherError('CLOSED', `The service ${nameOf(type)} is not built, as its dispatcher is closed.`)
    }
    const from = journal.length
    this.building.add(type)
    try {
      const instance = trail.enter(type, () => owned.own(this.create(type, registration)))
      const entry = { instance, waiting: journal.slice(from) }
      this.entries.set(registration ?? type, entry)
      this.instances.add(instance)
      return entry
    } finally {
      this.building.delete(type)
    }
  }

  private create(type: Class, registration: Registration | undefined): unknown {
    const built = this.classOf(type)
    if (built !== undefined) return built !== type && isService(built) ? this.get(built) : this.tools.construct(built)
    // A resolution of its own: the one under way may be a request's.
    if (this.home.isRegistered(type as InjectionToken)) {
      return this.home.resolveRegistration(registration!, newResolution())
    }
    return this.tools.owned.borrow(this.home.parent!.resolveRegistration(registration!, newResolution()))
  }

  /** From then on, dependants get what the post-processors have made of it. */
  private isReady(entry: Entry): boolean {
    if (entry.waiting === undefined) return true
    const { callbacks } = this.tools.late
    if (entry.waiting.some(each => callbacks.resultOf(each) === undefined)) return false
    entry.waiting = undefined
    this.instances.add((entry.instance = callbacks.resultOf(entry.instance) ?? entry.instance))
    return true
  }
}

export function leftOut(type: Class): ConfigurationError {
  return new ConfigurationError(
    'COMPONENT_FAILED',
    `The service ${nameOf(type)} is needed, but its @Profile does not hold. ` +
      'Register a class in its place, or give its dependants the same profile.'
  )
}

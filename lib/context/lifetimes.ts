import { hasMethod, isObject, nameOf, type Class } from '../support/objects.js'
import { hasCallbacks, isInitialized } from './callbacks.js'
import { registrationOf, type Container, type Registration } from './tsyringe-internals.js'

type Provider = Registration['provider']

/** What went into a singleton, at any depth. */
interface Ingredients {
  readonly providers: Map<unknown, Provider | undefined>
  service: Class | undefined
}

/** By the instance, which outlives the dispatcher that it was built for. */
const ingredientsOf = new WeakMap<object, Ingredients>()

/** Notices the classes whose life is not what their author is likely to expect, and names each in one warning. */
export class Lifetimes {
  private readonly built = new Map<unknown, number>()
  private readonly met = new WeakSet<object>()
  /** The root's singletons that are being built, the outermost first. */
  private readonly open: Ingredients[] = []
  /** The root's singletons that were given a service of this dispatcher. */
  private readonly holders = new Map<Registration, object>()
  /** Each gives its warning, if it still has one when it is asked. */
  private readonly doubts: Array<() => string | undefined> = []

  constructor(
    private readonly warn: (message: string) => void,
    /** A service that the constructor of a class leads to. */
    private readonly serviceBehind: (type: unknown, container: Container) => Class | undefined
  ) {}

  /** A class has been built that says nothing of how long it lives. */
  noteTransient(type: unknown, instance: unknown): void {
    if (!hasMethod(instance, 'dispose')) return
    const count = (this.built.get(type) ?? 0) + 1
    if (count <= 2) this.built.set(type, count)
    if (count !== 2) return
    this.doubts.push(
      () =>
        `${nameOf(type)} has a dispose(), and is built more than once: anew for each class that injects it. ` +
        'Mark it with @Service() to share one instance, or with @RequestScope() for one in each request.'
    )
  }

  noteToken(container: Container, token: unknown): void {
    for (const { providers } of this.open) providers.set(token, registrationOf(container, token)?.provider)
  }

  noteService(type: Class): void {
    for (const each of this.open) each.service ??= type
  }

  get isRecording(): boolean {
    return this.open.length > 0
  }

  /** Whether it is a root's singleton about which there is nothing more to note. */
  knows(instance: unknown): boolean {
    return instance !== undefined && !this.isRecording && this.met.has(instance as object)
  }

  /** Resolves a singleton of a container above the dispatcher's. */
  rootSingleton(container: Container, registration: Registration, resolve: () => unknown): unknown {
    const isNew = registration.instance === undefined
    const ingredients: Ingredients | undefined = isNew ? { providers: new Map(), service: undefined } : undefined
    if (ingredients !== undefined) this.open.push(ingredients)
    let instance: unknown
    try {
      instance = resolve()
    } finally {
      if (isNew) this.open.pop()
    }
    if (typeof instance !== 'object' || instance === null) return instance
    if (ingredients !== undefined && !ingredientsOf.has(instance)) {
      ingredients.service ??= this.serviceBehind(registration.provider.useClass, container)
      ingredientsOf.set(instance, ingredients)
    }
    if (ingredients?.service !== undefined) this.holders.set(registration, instance)
    if (this.isRecording) this.passOn(ingredientsOf.get(instance))
    if (!this.met.has(instance)) this.meet(instance, registration, container)
    return instance
  }

  /** Warns. It waits for the end of the start, as a singleton that is listed further on gets its callbacks there. */
  report(): void {
    if (this.doubts.length === 0) return
    for (const message of this.doubts.splice(0).map(doubt => doubt())) if (message !== undefined) this.warn(message)
  }

  /** No later dispatcher is to get a singleton that holds a service which has been disposed. */
  close(): void {
    for (const [registration, instance] of this.holders) {
      if (registration.instance === instance) registration.instance = undefined
    }
  }

  private passOn(inner: Ingredients | undefined): void {
    for (const outer of this.open) {
      outer.service ??= inner?.service
      for (const [token, provider] of inner?.providers ?? []) outer.providers.set(token, provider)
    }
  }

  private meet(instance: object, { provider: { useClass } }: Registration, container: Container): void {
    this.met.add(instance)
    // An alias leads to a class that is judged by itself, and a look at the proxy of delay() would build it.
    if (typeof useClass !== 'function') return
    this.doubts.push(() => {
      const problems = this.problemsOf(instance, useClass, container)
      if (problems.length === 0) return undefined
      return `The singleton ${nameOf(useClass)} ${problems.join(', and ')}. Mark it with @Service() in place of @singleton().`
    })
  }

  private problemsOf(instance: object, type: unknown, container: Container): string[] {
    const ingredients = ingredientsOf.get(instance)
    const service = ingredients === undefined ? this.serviceBehind(type, container) : ingredients.service
    const stale = [...(ingredients?.providers ?? [])].find(
      ([token, provider]) => !isSame(provider, registrationOf(container, token)?.provider)
    )
    const problems: string[] = []
    if (hasCallbacks(instance) && !isInitialized(instance)) {
      problems.push('gets no life-cycle callbacks, such as afterPropertiesSet(), as the root container builds it')
    }
    if (service !== undefined) {
      problems.push(`serves every dispatcher, but injects the service ${nameOf(service)}, of which each has its own`)
    } else if (stale?.[1] !== undefined) {
      problems.push(`has kept the stand-in or registration that another container had for ${nameOf(stale[0])}`)
    } else if (stale !== undefined) {
      problems.push(`was built for another container, and so lacks this one's stand-in for ${nameOf(stale[0])}`)
    }
    return problems
  }
}

function isSame(one: Provider | undefined, other: Provider | undefined): boolean {
  if (!isObject(one) || !isObject(other)) return one === other
  return Object.entries(one).every(([key, value]) => Object.is(value, Reflect.get(other, key)))
}

import type { DependencyContainer, InjectionToken } from 'tsyringe'
import { attempt, inTurn, type MaybePromise } from '../support/async.js'
import { hasMethod } from '../support/objects.js'

/** The instances of request-scoped classes, for each container that belongs to a request. */
export const requestScopes = new WeakMap<DependencyContainer, Map<unknown, unknown>>()
export const requestScopedTokens = new Set<unknown>()

/**
 * A child container that knows what it made. Left alone, tsyringe would build a parent's singleton inside the child
 * that first asks for it, with that child's values, and dispose of it with that child. So here the parent resolves
 * whatever is registered only there.
 */
export class OwnedContainer {
  readonly container: DependencyContainer
  /** The tokens registered on the child, which tsyringe cannot list. */
  readonly tokens = new Set<InjectionToken>()
  /** Collects what is made while it is set, dependencies first. */
  journal: object[] | undefined = undefined
  private readonly disposables = new Set<{ dispose(): unknown }>()
  private readonly borrowed = new WeakSet<object>()

  constructor(parent: DependencyContainer) {
    const child = (this.container = parent.createChildContainer())
    const inherited = (token: InjectionToken): boolean =>
      !child.isRegistered(token) && !requestScopedTokens.has(token) && parent.isRegistered(token, true)
    const resolve = child.resolve.bind(child) as (token: InjectionToken, ...rest: unknown[]) => unknown
    const resolveAll = child.resolveAll.bind(child) as (token: InjectionToken, ...rest: unknown[]) => unknown[]
    const register = child.register.bind(child) as (token: InjectionToken, ...rest: unknown[]) => unknown

    Object.assign(child, {
      resolve: (token: InjectionToken, ...rest: unknown[]): unknown => {
        // The proxy that delay() gives would be built by a look at it.
        if (typeof token === 'object') return resolve(token, ...rest)
        return inherited(token) ? this.borrow(parent.resolve(token)) : this.own(resolve(token, ...rest))
      },
      resolveAll: (token: InjectionToken, ...rest: unknown[]): unknown[] =>
        inherited(token)
          ? parent.resolveAll(token).map(instance => this.borrow(instance))
          : resolveAll(token, ...rest).map(instance => this.own(instance)),
      register: (token: InjectionToken, provider: { useValue?: unknown }, ...rest: unknown[]): unknown => {
        this.tokens.add(token)
        this.borrow(provider.useValue)
        return register(token, provider, ...rest)
      }
    })
  }

  /** Disposes of what the child made, the newest first, and past any failure. */
  dispose(onError: (error: unknown, instance: object) => void): MaybePromise<void> {
    const made = [...this.disposables].reverse()
    this.disposables.clear()
    return inTurn(made, instance =>
      attempt(
        () => instance.dispose(),
        error => onError(error, instance)
      )
    )
  }

  private own(instance: unknown): unknown {
    if (typeof instance !== 'object' || instance === null || this.borrowed.has(instance)) return instance
    this.journal?.push(instance)
    if (hasMethod(instance, 'dispose')) this.disposables.add(instance)
    return instance
  }

  private borrow(instance: unknown): unknown {
    if (typeof instance === 'object' && instance !== null) this.borrowed.add(instance)
    return instance
  }
}

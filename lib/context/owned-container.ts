import type { DependencyContainer, InjectionToken } from 'tsyringe'
import { attempt, inTurn, type MaybePromise } from '../support/async.js'
import { hasMethod } from '../support/objects.js'
import { inherit } from './inheritance.js'
import { dedicate, OVERSEEN, type Overseer } from './interception.js'
import { isService, requestScopedTokens } from './scopes.js'
import { lendingView, PLAIN, registrationsOf, type Container, type Resolver } from './tsyringe-internals.js'

const OWNER = Symbol('fastify-dispatcher.owner')
type Owned = Container & { [OWNER]?: OwnedContainer }

/** Who is resolving through a lender just now. Resolution is synchronous. */
let borrower: OwnedContainer | undefined

/**
 * A child container that knows what it made. Left alone, tsyringe would build a parent's singleton inside the child
 * that first asks for it, with that child's values, and dispose of it with that child. So here the parent resolves
 * whatever is registered only there.
 */
export class OwnedContainer {
  readonly container: DependencyContainer
  /** The tokens registered on the child, which tsyringe cannot list. */
  tokens: Set<InjectionToken> | undefined = undefined
  /** Collects what is made while it is set, dependencies first. */
  journal: object[] | undefined = undefined
  /** The resolution that is under way, for a factory to go on with. */
  protected resolution: unknown[] = []
  private disposables: Set<{ dispose(): unknown }> | undefined = undefined
  private view: Resolver | undefined = undefined

  /** With a `lender`, the transients of the containers above belong to this one. */
  constructor(
    private readonly parent: DependencyContainer,
    private readonly overseer: Overseer,
    private readonly lender?: Resolver,
    private readonly borrowed: Pick<WeakSet<object>, 'has'> & { add(instance: object): unknown } = new WeakSet()
  ) {
    const child = (this.container = PLAIN.createChildContainer.call(parent)) as Owned
    child[OWNER] = this
    child.resolve = OwnedContainer.resolve as never
    child.resolveAll = OwnedContainer.resolveAll as never
    child.register = OwnedContainer.register as never
    child.createChildContainer = OwnedContainer.createChildContainer
    child.resolveRegistration = OVERSEEN.resolveRegistration
    child.construct = OVERSEEN.construct
  }

  protected static ownerOf(container: DependencyContainer): OwnedContainer | undefined {
    return (container as Owned)[OWNER]
  }

  /** This container as a shorter-lived child uses it. */
  get asLender(): Resolver {
    if (this.view !== undefined) return this.view
    const adopt = (transient: object): boolean => borrower?.keep(transient) !== undefined
    const above = lendingView(this.parent, adopt, instance => instance)
    const view: Resolver = lendingView(this.container, adopt, instance => this.own(instance))
    view.resolve = (token, ...rest) =>
      this.inherits(token)
        ? this.borrow(above.resolve(token, ...rest))
        : OVERSEEN.resolve.call(view as Container, token, ...rest)
    view.resolveAll = (token, ...rest) =>
      this.inherits(token)
        ? above.resolveAll(token, ...rest).map(instance => this.borrow(instance))
        : OVERSEEN.resolveAll.call(view as Container, token, ...rest)
    return (this.view = view)
  }

  /** Disposes of what the child made, the newest first, and past any failure. */
  dispose(onError: (error: unknown, instance: object) => void): MaybePromise<void> {
    if (this.disposables === undefined) return
    const made = [...this.disposables].reverse()
    this.disposables = undefined
    return inTurn(made, instance =>
      attempt(
        () => instance.dispose(),
        error => onError(error, instance)
      )
    )
  }

  /** Takes an instance as made here, unless it is another's. */
  own(instance: unknown): unknown {
    if (typeof instance !== 'object' || instance === null) return instance
    if (!this.borrowed.has(instance) && !this.overseer.isShared(instance)) this.made(this.keep(instance))
    return instance
  }

  /** Takes an instance as another's. */
  borrow(instance: unknown): unknown {
    if (typeof instance === 'object' && instance !== null) this.borrowed.add(instance)
    return instance
  }

  /** Hears that there is something to dispose of. */
  protected beginDisposables(): void {}

  protected made(instance: object): void {
    this.journal?.push(instance)
  }

  private static resolve(this: Owned, token: InjectionToken, ...rest: unknown[]): unknown {
    const owner = this[OWNER]!
    const { overseer } = owner
    // The proxy that delay() gives would be built by a look at it.
    if (typeof token === 'object') return overseer.oversee(() => overseer.resolve(this, token, rest))
    // Each look-up climbs all the containers, so this one serves every question.
    const registrations = requestScopedTokens.has(token) ? undefined : registrationsOf(this, token)
    const singleton = registrations?.at(-1)?.instance
    if (overseer.knows(singleton) && !isService(token)) return owner.borrow(singleton)
    return overseer.oversee(() => {
      if (registrations !== undefined) inherit(token, this, registrations)
      if (registrations?.[0] !== undefined && !this.isRegistered(token)) {
        return owner.borrow(owner.askParent('resolve', token, rest))
      }
      owner.resolution = rest
      return owner.own(overseer.resolve(this, token, rest))
    })
  }

  private static resolveAll(this: Owned, token: InjectionToken, ...rest: unknown[]): unknown[] {
    const owner = this[OWNER]!
    const { overseer } = owner
    return overseer.oversee(() => {
      inherit(token, this)
      if (owner.inherits(token)) {
        return (owner.askParent('resolveAll', token, rest) as unknown[]).map(instance => owner.borrow(instance))
      }
      owner.resolution = rest
      return overseer.resolveAll(this, token, rest).map(instance => owner.own(instance))
    })
  }

  /** A child that the application makes, as for a job, shares the services too. */
  private static createChildContainer(this: Owned): DependencyContainer {
    const child = PLAIN.createChildContainer.call(this)
    dedicate(child, this[OWNER]!.overseer)
    return child
  }

  private static register(
    this: Owned,
    token: InjectionToken,
    provider: { useValue?: unknown },
    options?: unknown
  ): unknown {
    ;(this[OWNER]!.tokens ??= new Set()).add(token)
    this[OWNER]!.borrow(provider.useValue)
    return PLAIN.register.call(this, token, provider, options)
  }

  private inherits(token: InjectionToken): boolean {
    return (
      !requestScopedTokens.has(token) && !this.container.isRegistered(token) && this.parent.isRegistered(token, true)
    )
  }

  private askParent(method: keyof Resolver, token: InjectionToken, rest: unknown[]): unknown {
    const outer = borrower
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    borrower = this
    try {
      return (this.lender ?? (this.parent as Resolver))[method](token, ...rest)
    } finally {
      borrower = outer
    }
  }

  private keep(instance: object): object {
    if (!hasMethod(instance, 'dispose')) return instance
    const isFirst = this.disposables === undefined
    ;(this.disposables ??= new Set()).add(instance)
    if (isFirst) this.beginDisposables()
    return instance
  }
}

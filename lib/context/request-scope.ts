import type { FastifyRequest } from 'fastify'
import type { DependencyContainer, InjectionToken } from 'tsyringe'
import { onCompleteLast } from '../dispatch/response/completion.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { andThen, isPromise, type MaybePromise } from '../support/async.js'
import { nameOf } from '../support/objects.js'
import type { Components } from './components.js'
import { OwnedContainer } from './owned-container.js'
import { PLAIN, type Resolver } from './tsyringe-internals.js'

/** The token under which a request-scoped class injects the FastifyRequest. */
export const CurrentRequest = Symbol('CurrentRequest')

/** One request's container. What it makes gets its callbacks at once, and is disposed when the request completes. */
export class RequestContainer extends OwnedContainer {
  private readonly instances = new Map<symbol, unknown>()
  /** What the callbacks have made of each instance that has any. */
  private prepared: Map<object, MaybePromise<object>> | undefined = undefined
  /** The callbacks that came last. The next instance's wait for them. */
  private latest: MaybePromise<unknown> = undefined

  constructor(
    private readonly components: Components,
    private readonly request: FastifyRequest
  ) {
    super(components.owned.container, components.injector, components.owned.asLender, new Set<object>().add(request))
    PLAIN.register.call(this.container, CurrentRequest, { useValue: request })
  }

  static of(container: DependencyContainer): RequestContainer | undefined {
    const owner = OwnedContainer.ownerOf(container)
    return owner instanceof RequestContainer ? owner : undefined
  }

  /** The request's one instance for the token. */
  once(token: symbol): unknown {
    let instance = this.instances.get(token)
    if (instance === undefined) {
      this.instances.set(token, (instance = (this.container as Resolver).resolve(token, ...this.resolution)))
    }
    return instance
  }

  /** An instance whose callbacks, and those of its dependencies, have finished. */
  component(token: InjectionToken<object>): MaybePromise<object> {
    const { running } = this.components.injector.late
    const others = running.size
    const instance = this.container.resolve(token)
    // A service that only a factory leads to was not known at the start.
    if (running.size > others) this.latest = Promise.all([this.latest, ...[...running].slice(others)])
    if (this.latest === undefined) return instance
    return andThen(this.latest, () => this.prepared?.get(instance) ?? instance)
  }

  protected override beginDisposables(): void {
    const { request } = this
    onCompleteLast(exchangeOf(request), () =>
      this.dispose((err, instance) => request.log.error({ err }, `Disposing of ${nameOf(instance)} failed`))
    )
  }

  protected override made(instance: object): void {
    if (!this.components.callbacks.existFor(instance) || this.prepared?.has(instance) === true) return
    const name = nameOf(instance.constructor)
    const prepared = andThen(this.latest, () => this.components.callbacks.initialize(instance, name))
    ;(this.prepared ??= new Map()).set(instance, (this.latest = prepared))
    // Code that has resolved it by hand is not waiting.
    if (isPromise(prepared)) {
      prepared.then(undefined, err => this.request.log.error({ err }, `${name} failed to initialize`))
    }
  }
}

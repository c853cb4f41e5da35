import type { DependencyContainer, InjectionToken } from 'tsyringe'
import { CircularDependencyError, ConfigurationError, messageOf } from '../support/errors.js'
import { isObject, nameOf } from '../support/objects.js'
import type { Injector } from './injector.js'
import { leftOut } from './services.js'
import { circleOf } from './trail.js'
import type { Container } from './tsyringe-internals.js'

const ADVICE =
  '\nRegister what is missing in the container. A class that is registered in the root sees only what the root has. ' +
  'Without emitted metadata, the class needs @Dependencies(), or each constructor parameter @inject().'

type ResolveAll = (token: InjectionToken) => unknown[]

/** Resolves what the dispatcher itself asks for, and waits for the callbacks of all that was made for it. */
export class ComponentBuilder {
  private readonly home: Container

  constructor(
    private readonly injector: Injector,
    private readonly admits: (component: object) => boolean,
    private readonly warn: (message: string) => void
  ) {
    this.home = injector.owned.container as Container
  }

  /** With a `holder`, it is all of the token's registrations there that are resolved. */
  async resolve(token: unknown, resolveAll: ResolveAll, holder?: DependencyContainer): Promise<unknown[]> {
    await this.startServicesOf(token, holder)
    return this.build(token, resolveAll)
  }

  /** One after the other, so that a constructor is given services that are ready. */
  async startServicesOf(token: unknown, holder?: DependencyContainer): Promise<void> {
    const graph = this.injector.graph().addToken(token, (holder ?? this.home) as Container, holder !== undefined)
    for (const service of graph.services) {
      if (!this.injector.services.isLeftOut(service)) await this.startService(service)
    }
  }

  /** Readies the services that each request's instance of the class will be given. */
  async prepareForRequests(type: unknown): Promise<void> {
    const { services, circle } = this.injector.graph().addToken(type, this.home)
    for (const service of services) {
      if (this.injector.services.isLeftOut(service)) throw leftOut(service)
      await this.startService(service)
    }
    // No error, since a request's container may yet be given a registration that breaks it.
    if (circle !== undefined) this.warn(`${nameOf(type)} cannot be built. ${circleOf(circle).message}`)
  }

  /** It is not among the results, so that a stand-in which the dispatcher did not make gets no callbacks. */
  private async startService(service: unknown): Promise<void> {
    await this.build(service, token => {
      this.home.resolve(token)
      return []
    })
  }

  private async build(token: unknown, resolveAll: ResolveAll): Promise<unknown[]> {
    const { owned, late } = this.injector
    const made: object[] = (owned.journal = [])
    let instances: unknown[]
    try {
      instances = this.injector.oversee(() => resolveAll(token as InjectionToken))
    } catch (cause) {
      const reason = messageOf(cause) + (cause instanceof CircularDependencyError ? '' : ADVICE)
      throw new ConfigurationError('COMPONENT_FAILED', `Cannot resolve '${nameOf(token)}': ${reason}`, { cause })
    } finally {
      owned.journal = undefined
    }
    for (const dependency of made) {
      if (instances.includes(dependency)) continue
      if (!this.injector.isShared(dependency) && !this.admits(dependency)) {
        this.warn(
          `${nameOf(dependency)} is injected although its @Profile does not hold. Let an initializer choose what to register.`
        )
      }
      await late.callbacks.prepare(dependency, nameOf(dependency))
    }
    const prepared: unknown[] = []
    for (const instance of instances) {
      const name = nameOf(typeof token === 'string' ? token : instance)
      prepared.push(isObject(instance) ? await late.callbacks.prepare(instance, name) : instance)
    }
    return prepared
  }
}

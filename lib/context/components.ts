import type { FastifyBaseLogger } from 'fastify'
import type { DependencyContainer } from 'tsyringe'
import { invalidOption } from '../support/check.js'
import { messageOf } from '../support/errors.js'
import { hasMethod, isObject, nameOf } from '../support/objects.js'
import { ApplicationContext, BeanPostProcessor } from './application-context.js'
import { Callbacks } from './callbacks.js'
import { ComponentBuilder } from './component-builder.js'
import { unsuppliedParametersOf } from './dependencies.js'
import { Environment, isMissingProperty } from './environment.js'
import { multicast, type ApplicationListener } from './events.js'
import { inherit } from './inheritance.js'
import { Injector } from './injector.js'
import { dedicate, intercept } from './interception.js'
import type { OwnedContainer } from './owned-container.js'
import { isInProfile } from './profiles.js'
import { isService, requestScopedTokens } from './scopes.js'
import { countRegistrations } from './tsyringe-internals.js'

export interface ComponentsOptions {
  readonly name: string
  readonly root: DependencyContainer
  /** A ready-made container, in place of a new child of the root. */
  readonly given: DependencyContainer | undefined
  readonly detectAll: boolean
  readonly environment: Environment
  readonly log: FastifyBaseLogger
}

/** Resolves a dispatcher's components, takes each through its life cycle once, and disposes of those it made. */
export class Components {
  readonly context: ApplicationContext
  readonly injector: Injector
  readonly owned: OwnedContainer
  readonly callbacks: Callbacks
  listeners: readonly ApplicationListener[] = []
  private readonly warned = new Set<string>()
  private readonly checked = new Set<unknown>()
  private readonly singletons = new Map<unknown, Promise<unknown>>()
  private readonly builder: ComponentBuilder
  private readonly release: (() => void) | undefined

  constructor(private readonly options: ComponentsOptions) {
    const { name, root, given, environment, log } = options
    const admits = (component: object): boolean => this.admits(component, false)
    this.callbacks = new Callbacks(() => this.context, this.warn)
    this.injector = new Injector(given ?? root, {
      callbacks: this.callbacks,
      log: { warn: this.warn, error: (err, message) => log.error({ err }, message) },
      admits
    })
    this.owned = this.injector.owned
    this.builder = new ComponentBuilder(this.injector, admits, this.warn)
    intercept(root)
    this.release = given && dedicate(given, this.injector)
    const container = given ?? this.owned.container
    this.context = { name, container, environment, publishEvent: async event => multicast(this.listeners, event, log) }
    container.register(ApplicationContext, { useValue: this.context })
    container.register(Environment, { useValue: environment })
  }

  /** The container whose registrations cannot be known without asking for each. */
  get outer(): DependencyContainer {
    return this.options.given ?? this.options.root
  }

  get log(): FastifyBaseLogger {
    return this.options.log
  }

  /** Says that a setting cannot take effect: once, however often it is met. */
  readonly warn = (message: string): void => {
    if (!this.warned.has(message)) this.log.warn(message)
    this.warned.add(message)
  }

  /** Whether the active profiles let a class or an instance take part. */
  admits(component: unknown, mayGuard = hasMethod(component, 'preHandle')): boolean {
    return isInProfile(component, this.context.environment, mayGuard, this.warn)
  }

  /** A setting with its placeholders resolved. If a property is missing, it stays as it is written. */
  resolveSetting(text: string): string {
    try {
      return this.context.environment.resolvePlaceholders(text)
    } catch (error) {
      if (!isMissingProperty(error)) throw error
      this.warn(
        `'${text}' stays as it is written. ${messageOf(error)} If it is no placeholder, put a backslash before it.`
      )
      return text
    }
  }

  async loadPostProcessors(): Promise<void> {
    this.callbacks.usePostProcessors([])
    this.callbacks.usePostProcessors(await this.all<BeanPostProcessor>(BeanPostProcessor))
  }

  /** An object as it is, or what a token resolves to. A class gives one instance for the dispatcher's life. */
  async get<T>(component: unknown): Promise<T> {
    if (isObject(component)) return this.callbacks.prepare(component, nameOf(component)) as T
    this.checkConstructor(component)
    const resolved =
      this.singletons.get(component) ??
      this.builder.resolve(component, token => [this.owned.container.resolve(token)]).then(([instance]) => instance)
    if (typeof component === 'function') this.singletons.set(component, resolved)
    return resolved.catch((error: unknown) => {
      this.singletons.delete(component)
      throw error
    }) as Promise<T>
  }

  /** The registrations of the dispatcher's container, then the root's, that are in the active profiles. */
  async all<T>(token: symbol): Promise<T[]> {
    return (await this.registrations<T>(token)).flat()
  }

  /** The last registration of the dispatcher's container, else of the root, that is in the active profiles. */
  async one<T>(token: symbol): Promise<T | undefined> {
    const { container } = this.context
    const isFound = this.options.detectAll
      ? container.isRegistered(token, true)
      : countRegistrations(container, token).own > 0
    if (!isFound) return undefined
    const [last] = await this.builder.resolve(token, () => this.admitted([this.owned.container.resolve(token)]))
    return (last ?? (await this.registrations(token)).find(each => each.length > 0)?.at(-1)) as T | undefined
  }

  /** A warning and no error, because the parameter may be optional. */
  checkConstructor(type: unknown): void {
    inherit(type, this.context.container)
    const isRegistered = (token: never): boolean =>
      !requestScopedTokens.has(token) && this.context.container.isRegistered(token, true)
    for (const message of unsuppliedParametersOf(type, isRegistered, this.checked)) this.warn(message)
  }

  /** Readies the services that each request's instance of the class will be given. */
  async prepareForRequests(type: unknown): Promise<void> {
    this.checkConstructor(type)
    await this.builder.prepareForRequests(type)
  }

  /** Builds the services that nothing may inject. */
  async loadServices(listed: readonly unknown[]): Promise<void> {
    for (const type of listed) {
      if (!isService(type)) throw invalidOption(`${nameOf(type)}, in the option services,`, 'needs @Service().')
      this.checkConstructor(type)
      await this.builder.startServicesOf(type)
    }
  }

  /** The start, or a refresh, has resolved all that it needs. */
  async settle(): Promise<void> {
    const { late, lifetimes } = this.injector
    if (!late.isServing) await Promise.all(late.running)
    late.isServing = true
    lifetimes.report()
  }

  async close(): Promise<void> {
    await this.injector.late.close()
    await this.owned.dispose((err, instance) =>
      this.options.log.error({ err }, `Disposing of ${nameOf(instance)} failed`)
    )
    this.callbacks.forget()
    this.injector.lifetimes.close()
    this.release?.()
  }

  private async registrations<T>(token: symbol): Promise<[near: T[], far: T[]]> {
    const { container } = this.context
    const { root, detectAll } = this.options
    const { own, copied } = countRegistrations(container, token)
    const skipped = detectAll ? 0 : copied
    const from = async (holder: DependencyContainer, start: number): Promise<T[]> => {
      inherit(token, holder)
      return this.builder.resolve(token, () => this.admitted(holder.resolveAll(token).slice(start)), holder) as Promise<
        T[]
      >
    }
    const addsRoot = detectAll && copied === 0 && root !== container && root.isRegistered(token, true)
    return [own + copied === skipped ? [] : await from(container, skipped), addsRoot ? await from(root, 0) : []]
  }

  /** What is left out has been built, since only an instance tells its class, but it is not initialized. */
  private admitted(instances: unknown[]): unknown[] {
    const { journal = [] } = this.owned
    const leftOut = instances.filter(each => !this.admits(each))
    journal.splice(0, Infinity, ...journal.filter(each => !leftOut.includes(each)))
    return instances.filter(each => !leftOut.includes(each))
  }
}

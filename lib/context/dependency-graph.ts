import type { InjectionToken } from 'tsyringe'
import { isObject, type Class } from '../support/objects.js'
import { inherit } from './inheritance.js'
import { isService, requestScopedTokens } from './scopes.js'
import {
  isDelayed,
  isLasting,
  parametersOf,
  registrationsOf,
  targetOf,
  type Container,
  type Registration
} from './tsyringe-internals.js'

/** What resolving a token would come to, as far as constructors and registrations tell. A factory tells nothing. */
export class DependencyGraph {
  /** The tokens and the classes, each after what it depends on. */
  readonly steps = new Set<unknown>()
  /** The first circle that no `delay()` breaks. */
  circle: unknown[] | undefined = undefined
  private readonly entered = new Set<unknown>()

  /** `home` is the dispatcher's container. */
  constructor(private readonly home: Container) {}

  /** Dependencies first. */
  get services(): Class[] {
    return [...this.steps].filter(isService)
  }

  addToken(token: unknown, asked: Container, all = false, path: readonly unknown[] = []): this {
    if (isDelayed(token)) return this.addToken(targetOf(token), asked)
    if (token == null) return this
    return this.visit(token, path, below => {
      const container = isService(token) ? this.home : asked
      inherit(token, container)
      const registrations = registrationsOf(container, token)
      const isInherited = container === this.home && !container.isRegistered(token as InjectionToken)
      if (registrations.length === 0) this.addParameters(token, container, below)
      for (const each of all ? registrations : registrations.slice(-1)) {
        const scoped = 'useFactory' in each.provider ? requestScopedTokens.get(token) : undefined
        if (scoped === undefined) this.addRegistration(each, isInherited ? container.parent! : container, below)
        else this.addClass(scoped, container, below)
      }
    })
  }

  addParameters(type: unknown, container: Container, path: readonly unknown[] = []): this {
    for (const each of typeof type === 'function' ? parametersOf(type) : []) {
      if (isObject(each) && 'token' in each) this.addToken(each.token, container, each.multiple === true, path)
      else this.addToken(each, container, false, path)
    }
    return this
  }

  private addRegistration(registration: Registration, holder: Container, path: readonly unknown[]): void {
    const { useClass, useToken } = registration.provider
    if (registration.instance !== undefined) return
    if (useClass === undefined || isDelayed(useClass)) this.addToken(useClass ?? useToken, holder, false, path)
    else if (holder !== this.home && isLasting(registration)) this.addParameters(useClass, holder, path)
    else if (!isService(useClass)) this.addClass(useClass, isService(path.at(-1)) ? this.home : holder, path)
    else if (useClass === path.at(-1)) this.addParameters(useClass, this.home, path)
    else this.addToken(useClass, this.home, false, path)
  }

  private addClass(type: unknown, container: Container, path: readonly unknown[]): void {
    if (type === path.at(-1)) this.addParameters(type, container, path)
    else this.visit(type, path, below => this.addParameters(type, container, below))
  }

  private visit(step: unknown, path: readonly unknown[], descend: (path: readonly unknown[]) => void): this {
    if (path.includes(step)) this.circle ??= path.slice(path.indexOf(step))
    if (this.entered.has(step)) return this
    this.entered.add(step)
    descend([...path, step])
    this.steps.add(step)
    return this
  }
}

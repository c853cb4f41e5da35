import type { DependencyContainer, InjectionToken } from 'tsyringe'
import { PLAIN, type Container, type Registration } from './tsyringe-internals.js'

/** Takes each step of a resolution that a dispatcher has asked for, in whichever container it happens. */
export interface Overseer {
  /** Runs a resolution, with this as the overseer of every container that it reaches. */
  oversee<T>(resolve: () => T): T
  resolve(container: Container, token: InjectionToken, rest: unknown[]): unknown
  resolveAll(container: Container, token: InjectionToken, rest: unknown[]): unknown[]
  resolveRegistration(container: Container, registration: Registration, context: unknown): unknown
  construct(container: Container, type: unknown, context: unknown): unknown
  /** Whether it is a service, and so no container's to keep. */
  isShared(instance: object): boolean
  /** Whether it is a root's singleton that can be handed out with no further step. */
  knows(instance: unknown): boolean
}

/** Whose resolution is under way. Resolution is synchronous. */
let current: Overseer | undefined

/** The containers that serve one dispatcher alone, whoever asks them. */
const dedicated = new WeakMap<object, Overseer>()

export function withOverseer<T>(overseer: Overseer, resolve: () => T): T {
  const outer = current
  current = overseer
  try {
    return resolve()
  } finally {
    current = outer
  }
}

/** A container's methods, which do as tsyringe's unless a dispatcher is asking. */
export const OVERSEEN = {
  resolve(this: Container, token: InjectionToken, ...rest: unknown[]): unknown {
    const overseer = current ?? dedicated.get(this)
    if (overseer === undefined) return PLAIN.resolve.call(this, token, ...rest)
    return overseer.oversee(() => overseer.resolve(this, token, rest))
  },
  resolveAll(this: Container, token: InjectionToken, ...rest: unknown[]): unknown[] {
    const overseer = current ?? dedicated.get(this)
    if (overseer === undefined) return PLAIN.resolveAll.call(this, token, ...rest)
    return overseer.oversee(() => overseer.resolveAll(this, token, rest))
  },
  resolveRegistration(this: Container, registration: Registration, context: unknown): unknown {
    if (current === undefined) return PLAIN.resolveRegistration.call(this, registration, context)
    return current.resolveRegistration(this, registration, context)
  },
  construct(this: Container, type: unknown, context: unknown): unknown {
    return current === undefined ? PLAIN.construct.call(this, type, context) : current.construct(this, type, context)
  }
}

/**
 * Lets dispatchers see what a container of the application's builds for them. A view of it would not do: a factory must
 * be given the container itself, which it may use as a key, and what it resolves there has to be seen too.
 */
export function intercept(container: DependencyContainer): void {
  for (const [name, value] of Object.entries(OVERSEEN)) {
    if (!Object.hasOwn(container, name)) {
      Object.defineProperty(container, name, { value, writable: true, configurable: true })
    }
  }
}

/** Has the overseer take every resolution of the container, until the returned function is called. */
export function dedicate(container: DependencyContainer, overseer: Overseer): () => void {
  intercept(container)
  dedicated.set(container, overseer)
  return () => void (dedicated.get(container) === overseer && dedicated.delete(container))
}

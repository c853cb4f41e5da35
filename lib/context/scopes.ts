import type { Class } from '../support/objects.js'

/** The tokens that give each request an instance of its own, with the class of that instance. */
export const requestScopedTokens = new Map<unknown, Class>()

// A static member, so that a subclass has the scope of its nearest base that names one.
const SCOPE = Symbol('fastify-dispatcher.scope')

type Scope = '@Service' | '@RequestScope'

export function setScope(type: Class, scope: Scope): void {
  Object.defineProperty(type, SCOPE, { value: scope })
}

export function ownScopeOf(type: Class): Scope | undefined {
  return Object.getOwnPropertyDescriptor(type, SCOPE)?.value as Scope | undefined
}

export function isService(token: unknown): token is Class {
  return typeof token === 'function' && (token as { [SCOPE]?: Scope })[SCOPE] === '@Service'
}

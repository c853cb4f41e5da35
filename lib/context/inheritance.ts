import { injectable, type DependencyContainer } from 'tsyringe'
import { lineageOf } from '../support/lineage.js'
import type { Class } from '../support/objects.js'
import { useOfArguments } from './own-constructor.js'
import {
  asOptional,
  describesParameters,
  injectedTokensOf,
  PARAMETER_TYPES,
  parametersOf,
  registrationsOf
} from './tsyringe-internals.js'

// A subclass without decorators runs no code of ours, so it inherits when a container is first asked for it.

/** What a compiler emits for a parameter that no container can supply. */
const UNRESOLVABLE: readonly unknown[] = [undefined, Object, String, Number, Boolean, Array, Function]

const scopes = new WeakMap<object, (subclass: Class) => void>()
const settled = new WeakSet<object>()

/** As tsyringe's `injectable()`, which misses a base's `@inject()` and writes a subclass's into the base's list. */
export function makeInjectable(type: Class, parameters = parametersOf(type)): void {
  Reflect.defineMetadata(PARAMETER_TYPES, parameters, type)
  injectable()(type as new () => object)
}

/** Has `apply` give each subclass the scope of `type`. */
export function passScopeOn(type: Class, apply: (subclass: Class) => void): void {
  scopes.set(type, apply)
}

/** Gives the classes behind a token, and those that they inject, the dependencies and the scope of their bases. */
export function inherit(
  token: unknown,
  container: DependencyContainer,
  registrations = registrationsOf(container, token),
  aliases = 0
): void {
  if (typeof token === 'function') inheritClass(token as Class, container)
  else if (typeof token !== 'string' && typeof token !== 'symbol') return
  for (const { provider } of registrations) {
    const { useClass, useToken } = provider
    if (typeof useClass === 'function') inheritClass(useClass as Class, container)
    // Aliases may form a circle, which is for tsyringe to report.
    else if (useToken !== undefined && aliases < 10) inherit(useToken, container, undefined, aliases + 1)
  }
}

function inheritClass(type: Class, container: DependencyContainer): void {
  if (settled.has(type)) return
  settled.add(type)
  const tokens = injectedTokensOf(type)
  if (!UNRESOLVABLE.some(each => tokens.includes(each))) inheritParameters(type)
  for (const each of tokens) inherit(each, container)

  const scope = scopes.has(type)
    ? undefined
    : lineageOf(type)
        .map(base => scopes.get(base))
        .find(Boolean)
  // What cannot be built is better refused at the start than by each request.
  if (scope === undefined || (type.length > 0 && tokens.length === 0)) return
  // A registration, such as that of `@singleton()`, says how long the subclass lives in this container.
  if (container.isRegistered(type as new () => object, true)) settled.delete(type)
  else scope(type)
}

function inheritParameters(type: Class): void {
  const lineage = lineageOf(type)
  const described = lineage.findIndex(describesParameters)
  if (described <= 0) return
  const uses = lineage.slice(0, described).map(useOfArguments)
  if (uses.includes('supplies')) return
  makeInjectable(type, uses.includes('defaults') ? parametersOf(type).map(asOptional) : undefined)
}

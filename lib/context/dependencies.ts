import type { InjectionToken } from 'tsyringe'
import { invalidOption } from '../support/check.js'
import { classDecorator } from '../support/decorators.js'
import { isClass, nameOf } from '../support/objects.js'
import { makeInjectable } from './inheritance.js'
import { injectedTokensOf, PARAMETER_TYPES } from './tsyringe-internals.js'

type Dependency = InjectionToken | ParameterDecorator

type Instances<List extends readonly Dependency[]> = {
  -readonly [Index in keyof List]: List[Index] extends abstract new (...args: never[]) => infer Instance
    ? Instance
    : never
}

/**
 * Names what the container gives a constructor, in order: tokens, or parameter decorators such as `Value()` and
 * `injectAll()`. It needs no emitted metadata.
 *
 * @example
 * @Dependencies(Catalogue, 'db') class Loans { constructor (readonly catalogue: Catalogue, readonly db: Pool) {} }
 */
export function Dependencies<const List extends readonly Dependency[]>(
  ...list: List
): (target: abstract new (...args: Instances<List>) => unknown, context?: { readonly kind: 'class' }) => void {
  return classDecorator('@Dependencies', target => {
    if (list.includes(undefined as never)) {
      throw invalidOption(
        `@Dependencies of ${target.name}`,
        'has an undefined token. If imports form a circle, use delay().'
      )
    }
    const isDecorator = (each: Dependency): each is ParameterDecorator =>
      typeof each === 'function' && each.length === 3 && !isClass(each)
    // Where the compiler would put the types, so that a subclass inherits them.
    Reflect.defineMetadata(
      PARAMETER_TYPES,
      list.map(each => (isDecorator(each) ? Object : each)),
      target
    )
    for (const [index, each] of list.entries()) if (isDecorator(each)) each(target, undefined, index)
    makeInjectable(target)
  }) as never
}

/** One message for each constructor parameter that nothing supplies, of the class and of the classes that it injects. */
export function unsuppliedParametersOf(
  type: unknown,
  isRegistered: (type: never) => boolean,
  seen: Set<unknown>
): string[] {
  if (!isClass(type) || seen.has(type)) return []
  seen.add(type)
  const tokens = injectedTokensOf(type)
  // A value or a factory may stand behind it.
  if (tokens.length === 0 && isRegistered(type as never)) return []
  const index = Array.from({ length: type.length }, (_, at) => tokens[at] ?? Object).indexOf(Object)
  const own = `Nothing supplies parameter #${index} of the constructor of ${nameOf(type)}. Name each token in @Dependencies(), or give the parameter @inject().`
  return [...(index === -1 ? [] : [own]), ...tokens.flatMap(token => unsuppliedParametersOf(token, isRegistered, seen))]
}

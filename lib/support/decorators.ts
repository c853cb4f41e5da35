import { ConfigurationError } from './errors.js'
import { nameOf, type Class } from './objects.js'
import { addNotice } from './notices.js'

/** A decorator for a class, as a standard decorator or under `experimentalDecorators`. */
export type OnClass = ClassDecorator & ((target: object, context: { readonly kind: 'class' }) => void)

/** The same for a method, or for a property that holds an arrow function. */
export type OnMember = MethodDecorator &
  PropertyDecorator &
  ((value: unknown, context: { readonly kind: 'method' | 'field' }) => void)

/** `target` is a class, or the prototype that has the `member`. */
type Decorate = (target: object, member: string | undefined) => void

// A member's standard decorator is not told its class. Only this symbol leads there, and Node does not define it yet.
const METADATA = ((Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata'))
const waiting = new WeakMap<object, Array<(prototype: object) => void>>()

/** Makes a decorator of both kinds. On a member, the standard kind waits for `applyWaiting`. */
export function decorator(decorate: Decorate): OnClass & OnMember {
  return (target: unknown, context?: unknown): void => {
    if (typeof context !== 'object') {
      if (typeof target === 'function' && context !== undefined) {
        throw misplaced(`${target.name}.${String(context)} is static`)
      }
      return void decorate(target as object, context as string | undefined)
    }
    const {
      kind,
      name,
      metadata,
      static: isStatic,
      private: isPrivate
    } = context as Omit<ClassMethodDecoratorContext, 'kind'> & { kind: string }
    if (kind === 'class') return void decorate(target as object, undefined)
    if (isStatic || isPrivate) throw misplaced(`${String(name)} is ${isStatic ? 'static' : 'private'}`)
    if (metadata === undefined) {
      throw new ConfigurationError(
        'DECORATORS',
        'Standard decorators need TypeScript 5.2 or later, or else "experimentalDecorators": true.'
      )
    }
    waiting.set(metadata, [...(waiting.get(metadata) ?? []), prototype => decorate(prototype, name as string)])
  }
}

/** A decorator that means something only on a class. Elsewhere, the start warns of it. */
export function classDecorator(name: string, decorate: (type: Class) => void): OnClass {
  return decorator((target, member) =>
    member === undefined ? decorate(target as Class) : noteIgnored(name, target, member, 'Put it on the class.')
  )
}

/** Has the start warn that a decorator has no effect. */
export function noteIgnored(name: string, target: object, member: string | undefined, fix: string): void {
  const type = typeof target === 'function' ? target : target.constructor
  addNotice(type, `${name} on ${nameOf(type)}${member === undefined ? '' : `.${String(member)}`} has no effect. ${fix}`)
}

/** Lets the standard decorators of a class's members, and of its bases', record what they have to. */
export function applyWaiting(type: object | null): void {
  if (typeof type !== 'function') return
  const metadata = Object.getOwnPropertyDescriptor(type, METADATA)?.value as object
  for (const apply of waiting.get(metadata)?.splice(0) ?? []) apply(type.prototype as object)
  applyWaiting(Object.getPrototypeOf(type) as object | null)
}

export function misplaced(problem: string, fix = 'Decorate an instance method.'): ConfigurationError {
  return new ConfigurationError('DECORATORS', `${problem}. ${fix}`)
}

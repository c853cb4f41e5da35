import type { ValueOf } from '../binding/value-of.js'
import { aFunction, listOf } from '../support/check.js'
import { decorator } from '../support/decorators.js'
import type { Output } from '../validation/schema-output.js'

declare const GIVES: unique symbol

/** A parameter decorator that tells the compiler what its argument is. `never` fits any parameter. */
export type Argument<T> = ParameterDecorator & { readonly [GIVES]?: [T] }

/** Marks the fields of a form that may be bound onto an entity, which then has more. */
export interface Onto<Fields> {
  readonly [GIVES]: Fields
}

type Known<T> = unknown extends T ? never : T

type Bound<Options> = Options extends { readonly schema: infer Schema }
  ? [Known<Output<Schema>>] extends [never]
    ? Typed<Options>
    : Options extends { readonly type: unknown }
      ? Schema extends { '~standard': unknown }
        ? Output<Schema>
        : Typed<Options> extends Date | bigint
          ? Typed<Options>
          : Output<Schema>
      : Output<Schema>
  : Typed<Options>

type Typed<Options> = Options extends { readonly type: infer Type }
  ? ValueOf<Type>
  : Options extends { readonly defaultValue: infer Value }
    ? Value extends number
      ? number
      : Value extends boolean
        ? boolean
        : Value extends string
          ? never
          : Value
    : never

type Absent<Options> = Options extends { readonly defaultValue: infer Value }
  ? Value & (null | undefined)
  : Options extends { readonly required: infer Required }
    ? false extends Required
      ? undefined
      : never
    : never

/** The argument that a decorator's options, or its bare type, stand for. */
export type Given<Options> = [Options] extends [never]
  ? never
  : Options extends
        string | readonly unknown[] | { readonly prototype: unknown } | { convert: unknown } | { valueType: unknown }
    ? ValueOf<Options>
    : Bound<Options> | Absent<Options>

/** The same for a form. A class is what it says. */
export type GivenForm<Options> = Options extends { readonly type: abstract new (...args: never[]) => infer Instance }
  ? Instance
  : Bound<Options>

type Fits<Value, Parameter> = [Value] extends [never]
  ? true
  : [Value] extends [Onto<infer Fields>]
    ? [Fields] extends [Parameter]
      ? true
      : [Parameter] extends [Fields]
        ? true
        : false
    : [Value] extends [Parameter]
      ? true
      : false

type ValueIn<Decorator> = typeof GIVES extends keyof Decorator
  ? Decorator extends Argument<infer Value>
    ? Value
    : never
  : never

/** Nothing if the parameters take the arguments, and otherwise a type that spells out what is wrong. */
type Verdict<List, Parameters extends readonly unknown[], Before extends unknown[] = []> = List extends readonly [
  infer First,
  ...infer Rest
]
  ? Fits<
      ValueIn<First>,
      `${Before['length']}` extends keyof Parameters ? Parameters[Before['length']] : unknown
    > extends true
    ? Verdict<Rest, Parameters, [...Before, First]>
    : {
        error: `parameter #${Before['length']} does not take what @Args gives it`
        given: ValueIn<First>
        declared: Parameters[Before['length']]
      }
  : Parameters extends Record<`${Before['length']}`, unknown>
    ? { error: `@Args gives nothing for parameter #${Before['length']}` }
    : unknown

export type Member<Target, Key> = Key extends keyof Target
  ? Target[Key]
  : Key extends { readonly kind: 'field'; readonly access: { get(object: never): infer Value } }
    ? Value
    : Target

/**
 * Supplies a method's arguments, as its parameters' decorators would, and has the compiler check the method against
 * them. It is the way to bind arguments under standard decorators.
 *
 * @example
 * @GetMapping('/{id}') @Args(PathVariable('id', 'integer'))
 * find (id: number) {}
 */
export function Args<const List extends readonly ParameterDecorator[]>(
  ...list: List
): <Target, Key extends string | symbol | { readonly kind: 'method' | 'field' }>(
  target: Target,
  key: Key & (Member<Target, Key> extends (...args: infer Parameters) => unknown ? Verdict<List, Parameters> : unknown),
  descriptor?: PropertyDescriptor
) => void {
  listOf(aFunction)(list, '@Args')
  return decorator((target, member) => list.forEach((decorate, index) => decorate(target, member, index))) as never
}

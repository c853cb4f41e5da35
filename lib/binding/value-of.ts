import type { Converter } from './converter.js'
import type { MapType } from './value-type.js'

interface Scalars {
  string: string
  number: number
  integer: number
  int32: number
  int64: bigint
  bigint: bigint
  boolean: boolean
  date: Date
  'date-time': Date
  'local-date-time': Date
}

/** What a value type converts to. An object's fields are optional, since only a schema can require them. */
export type ValueOf<Type> = Type extends keyof Scalars
  ? Scalars[Type]
  : Type extends StringConstructor | NumberConstructor | BooleanConstructor | BigIntConstructor
    ? ReturnType<Type>
    : Type extends Converter<infer Value>
      ? Value
      : Type extends MapType<infer Item>
        ? Record<string, ValueOf<Item>>
        : Type extends ReadonlyArray<infer Item>
          ? Array<ValueOf<Item>>
          : Type extends BufferConstructor
            ? Buffer
            : Type extends { readonly prototype: infer Instance }
              ? Instance
              : { -readonly [Field in keyof Type]?: ValueOf<Type[Field]> }

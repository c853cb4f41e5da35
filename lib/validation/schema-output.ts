import type { StandardSchemaV1 } from '@standard-schema/spec'

/** What a value is once the schema has accepted it: for a Standard Schema, TypeBox, or JSON Schema written in place. */
export type Output<Schema> = Schema extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Schema>
  : Schema extends { static: infer Static; params: unknown[] }
    ? Static
    : Schema extends { nullable: true }
      ? OfKeywords<Schema> | null
      : OfKeywords<Schema>

type OfKeywords<Schema> = Schema extends { const: infer Value }
  ? Value
  : Schema extends { enum: ReadonlyArray<infer Value> }
    ? Value
    : Schema extends { type: infer Type }
      ? OfType<Type extends readonly unknown[] ? Type[number] : Type, Schema>
      : Schema extends { anyOf: ReadonlyArray<infer Option> } | { oneOf: ReadonlyArray<infer Option> }
        ? Output<Option>
        : Schema extends { allOf: infer Parts }
          ? AllOf<Parts>
          : unknown

interface Primitives {
  string: string
  number: number
  integer: number
  bigint: bigint
  boolean: boolean
  null: null
}

type OfType<Type, Schema> = Type extends keyof Primitives
  ? Primitives[Type]
  : Type extends 'array'
    ? Array<
        Schema extends { items: infer Item } ? Output<Item extends readonly unknown[] ? Item[number] : Item> : unknown
      >
    : Type extends 'object'
      ? OfObject<Schema>
      : unknown

type OfObject<Schema> = Schema extends { properties: infer Members }
  ? Flat<
      {
        -readonly [Name in keyof Members as Name extends Present<Schema, Members> ? Name : never]: Output<Members[Name]>
      } & {
        -readonly [Name in keyof Members as Name extends Present<Schema, Members> ? never : Name]?: Output<
          Members[Name]
        >
      }
    >
  : Record<string, Schema extends { patternProperties: infer Members } ? Output<Members[keyof Members]> : unknown>

/** The members that are required, or have a default. */
type Present<Schema, Members> = {
  [Name in keyof Members]: Members[Name] extends { default: unknown }
    ? Name
    : Schema extends { '~kind': string }
      ? Members[Name] extends { '~optional': true }
        ? never
        : Name
      : Schema extends { required: ReadonlyArray<infer Required> }
        ? Name & Required
        : never
}[keyof Members]

type AllOf<Parts> = Parts extends readonly [infer First, ...infer Rest] ? Output<First> & AllOf<Rest> : unknown

export type Flat<T> = { [Name in keyof T]: T[Name] } & {}

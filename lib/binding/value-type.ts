import { MultipartFile } from '../http/multipart-file.js'
import { ConfigurationError } from '../support/errors.js'
import { hasMethod, isPlainObject, nameOf, type Class } from '../support/objects.js'
import type { Converter, JsonSchema } from './converter.js'
import { BUILT_IN_CONVERTERS, SCALARS } from './scalars.js'

/** The name of a built-in type. `int64` and `bigint` give a bigint; the last three give a Date. */
export type ScalarType =
  'string' | 'number' | 'integer' | 'int32' | 'int64' | 'bigint' | 'boolean' | 'date' | 'date-time' | 'local-date-time'

/**
 * What request text is converted to: a built-in type, a class, a converter, a list or a map of one type, or an object of them.
 *
 * @example
 * const BookForm = { title: 'string', pages: 'integer', tags: ['string'], author: { name: 'string' } } as const
 */
export type ValueType =
  | ScalarType
  | Class<unknown>
  | BigIntConstructor
  | Converter
  | MapType
  | readonly ValueType[]
  | { readonly [field: string]: ValueType }

/** A value type, checked and with its converters looked up. */
export type ResolvedType = SchemaFacts &
  (
    | { readonly kind: 'scalar'; readonly converter: Converter }
    | { readonly kind: 'list'; readonly item: ResolvedType }
    | { readonly kind: 'map'; readonly item: ResolvedType }
    /** It is `open` if it declares nothing, and takes any object as it is. */
    | {
        readonly kind: 'object'
        readonly fields: ReadonlyArray<readonly [string, ResolvedType]>
        readonly open: boolean
      }
    | { readonly kind: 'file' }
    | { readonly kind: 'any' }
  )

/** What a schema adds to a type. */
interface SchemaFacts {
  /** Set where a schema lets the value be absent: what stands for that. */
  readonly absent?: null | undefined
  readonly isNullable?: boolean
  /** Whether a blank text means absent, because the schema would not take it. */
  readonly refusesBlank?: boolean
  /** Whether a schema has declared the fields, so that any others in its result come from its own transform. */
  readonly isOfSchema?: boolean
}

/** What `mapOf` gives. */
export class MapType<T = unknown> {
  /** Tells the compiler that this is no object of fields. */
  declare private readonly brand: never

  constructor(readonly valueType: T) {}
}

/**
 * The type of an object whose keys the client chooses, as in `quantities[52]=2`.
 *
 * @example
 * const Basket = { quantities: mapOf('integer') }
 */
export function mapOf<const T extends ValueType>(valueType: T): MapType<T> {
  return new MapType(valueType)
}

export const ANY: ResolvedType = { kind: 'any' }

export function isConverter(type: unknown): type is Converter {
  return hasMethod(type, 'convert') && 'expected' in type
}

/** `where` names the parameter, for the error that stops the start. */
export function resolveType(type: unknown, converters: readonly Converter[], where: string): ResolvedType {
  const converter = isConverter(type) ? type : findConverter(type, converters)
  if (converter !== undefined) return { kind: 'scalar', converter }
  if (type === MultipartFile) return { kind: 'file' }
  if (Array.isArray(type) && type.length === 1) return { kind: 'list', item: resolveType(type[0], converters, where) }
  if (type instanceof MapType) return { kind: 'map', item: resolveType(type.valueType, converters, where) }
  if (isPlainObject(type)) {
    const fields = Object.entries(type).map(
      ([name, field]) => [name, resolveType(field, converters, `${where}, field '${name}'`)] as const
    )
    return { kind: 'object', fields, open: false }
  }
  const problem =
    type === undefined || type === Object || type === Array
      ? `The type of ${where} cannot be known.`
      : `${where} has the type '${nameOf(type)}', which nothing converts to.`
  throw new ConfigurationError(
    'UNKNOWN_TYPE',
    `${problem} Give it in the decorator, such as { type: 'integer' } or ` +
      `{ type: ['string'] }, or register a Converter. The built-in types are: ${Object.keys(SCALARS).join(', ')}.`
  )
}

function findConverter(type: unknown, converters: readonly Converter[]): Converter | undefined {
  if (typeof type === 'string') return Object.hasOwn(SCALARS, type) ? SCALARS[type as ScalarType] : undefined
  return converters.find(converter => type !== undefined && converter.type === type) ?? BUILT_IN_CONVERTERS.get(type)
}

/** The type of a default value, where that tells it. Text does not: a default may be written as a request would. */
export function typeOfDefault(value: unknown): unknown {
  return typeof value === 'string' || value == null ? undefined : value.constructor
}

export function schemaOfType(type: ResolvedType): JsonSchema {
  switch (type.kind) {
    case 'scalar':
      return type.converter.schema ?? { type: 'string' }
    case 'list':
      return { type: 'array', items: schemaOfType(type.item) }
    case 'map':
      return { type: 'object', additionalProperties: schemaOfType(type.item) }
    case 'file':
      return { type: 'string', format: 'binary' }
    case 'any':
      return {}
    case 'object':
      return {
        type: 'object',
        properties: Object.fromEntries(type.fields.map(([name, field]) => [name, schemaOfType(field)]))
      }
  }
}

export function holdsFiles(type: ResolvedType): boolean {
  if (type.kind === 'object') return type.fields.some(([, field]) => holdsFiles(field))
  return 'item' in type ? holdsFiles(type.item) : type.kind === 'file'
}

/** Undefined for a member that the type does not declare. */
export function memberTypeOf(type: ResolvedType, key: string): ResolvedType | undefined {
  if (type.kind === 'object') return type.fields.find(([name]) => name === key)?.[1]
  return type.kind === 'any' ? ANY : 'item' in type ? type.item : undefined
}

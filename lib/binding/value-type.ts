import { MultipartFile } from '../http/multipart-file.js'
import { ConfigurationError } from '../support/errors.js'
import { hasMethod, isPlainObject, nameOf, type Class } from '../support/objects.js'
import type { Converter } from './converter.js'
import { ItemsType, ObjectType, typesWithin, type ResolvedType } from './resolved-type.js'
import { BUILT_IN_CONVERTERS, SCALARS } from './scalars.js'
import { TypeCache } from './type-cache.js'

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

export function isConverter(type: unknown): type is Converter {
  return hasMethod(type, 'convert') && 'expected' in type
}

/** `where` names the parameter, for the error that stops the start. */
export function resolveType(given: unknown, converters: readonly Converter[], where: string): ResolvedType {
  const cache = new TypeCache()
  const resolve = (type: unknown, at: string): ResolvedType => cache.of([type], () => unfold(type, at))
  const itemOf = (type: unknown, at: string): (() => ResolvedType) => cache.lazily(() => resolve(type, at))
  const unfold = (type: unknown, at: string): ResolvedType => {
    const converter = isConverter(type) ? type : findConverter(type, converters)
    if (converter !== undefined) return { kind: 'scalar', converter }
    if (type === MultipartFile) return { kind: 'file' }
    if (Array.isArray(type) && type.length === 1) return new ItemsType('list', itemOf(type[0], at))
    if (type instanceof MapType) return new ItemsType('map', itemOf(type.valueType, at))
    if (!isPlainObject(type)) throw unknownType(type, at)
    return new ObjectType(
      cache.lazily(() => new Map(Object.keys(type).map(name => [name, resolve(type[name], `${at}, field '${name}'`)])))
    )
  }
  const root = resolve(given, where)
  // A mistake in a field stops the start, and not a request.
  typesWithin(root)
  return root
}

function unknownType(type: unknown, where: string): ConfigurationError {
  const problem =
    type === undefined || type === Object || type === Array
      ? `The type of ${where} cannot be known.`
      : `${where} has the type '${nameOf(type)}', which nothing converts to.`
  return new ConfigurationError(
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

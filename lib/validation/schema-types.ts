import type { Converter, JsonSchema } from '../binding/converter.js'
import { DATE_OR_INSTANT, DATES } from '../binding/dates.js'
import { SCALARS } from '../binding/scalars.js'
import { ANY, type ResolvedType } from '../binding/value-type.js'
import { toList, unique } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { dereference, membersOf, type Located, type SharedSchemas } from './json-schema.js'
import { isStandardSchema, toJsonSchema } from './standard-schema.js'

const MAX_DEPTH = 12
const NATIVE = 'x-native'
const CONVERTERS: Readonly<Record<string, Converter | undefined>> = {
  boolean: SCALARS.boolean,
  integer: SCALARS.integer,
  number: SCALARS.number,
  bigint: SCALARS.bigint,
  date: DATE_OR_INSTANT
}
const CONSTRAINTS = ['format', 'pattern', 'enum', 'const', 'minLength']

/** What text must be converted to before the schema can judge it. Only what the schema names is declared. */
export function typeOfSchema(schema: unknown, shared: SharedSchemas): ResolvedType {
  const json =
    toJsonSchema(schema, 'input', { override: markNative }) ?? (isStandardSchema(schema) ? describe(schema) : {})
  return typeOf([{ schema: json, document: json }], true, shared, 0)
}

/** JSON Schema has no word for a Date or a bigint. zod tells of each schema that it describes. */
function markNative({ zodSchema, jsonSchema }: { zodSchema: { _zod: { def: JsonSchema } }; jsonSchema: object }): void {
  const { type, coerce } = zodSchema._zod.def
  if ((type === 'date' || type === 'bigint') && coerce !== true) Object.assign(jsonSchema, { [NATIVE]: type })
}

/** valibot gives no JSON Schema, but its schemas show their parts. */
function describe(schema: unknown, depth = 0): JsonSchema {
  if (!isObject(schema) || depth > MAX_DEPTH) return {}
  const { type, wrapped, entries, item, value, options, literal } = schema
  const inner = (part: unknown): JsonSchema => describe(part, depth + 1)
  if (wrapped !== undefined) {
    return /^null/.test(String(type)) ? { anyOf: [inner(wrapped), { type: 'null' }] } : inner(wrapped)
  }
  if (type === 'array') return { type, items: inner(item) }
  if (type === 'record') return { type: 'object', additionalProperties: inner(value) }
  if (type === 'literal' || type === 'picklist' || type === 'enum') return { enum: options ?? [literal] }
  if (Array.isArray(options)) return { [type === 'intersect' ? 'allOf' : 'anyOf']: options.map(inner) }
  if (type === 'string') return { type, ...('pipe' in schema && { pattern: '' }) }
  if (!isObject(entries)) return typeof type === 'string' && type in CONVERTERS ? { [NATIVE]: type } : {}
  return {
    type: 'object',
    properties: Object.fromEntries(Object.entries(entries).map(([name, member]) => [name, inner(member)])),
    required: Object.keys(entries).filter(name => !/optional|nullish/.test(String((entries[name] as JsonSchema).type)))
  }
}

type Declared = ReadonlyArray<{ readonly schema: unknown; readonly document: JsonSchema }>

function typeOf(declared: Declared, required: boolean, shared: SharedSchemas, depth: number): ResolvedType {
  const all = depth > MAX_DEPTH ? [] : alternativesOf(declared, shared, 0)
  const options = all.filter(({ schema }) => schema.type !== 'null')
  const isNullable = options.length < all.length || all.some(({ schema }) => schema.nullable === true)
  const inner = (parts: Declared, isRequired = true): ResolvedType => typeOf(parts, isRequired, shared, depth + 1)
  const takesBlank = options.some(
    ({ schema }) => isFreeText(schema) || toList(schema.enum ?? schema.const).includes('')
  )
  const type = shapeOf(options, declared, inner, shared)
  const mayBeAbsent = !required || isNullable
  const refusesBlank = mayBeAbsent && !takesBlank && type.kind !== 'list'
  return mayBeAbsent ? { ...type, absent: required ? null : undefined, isNullable, refusesBlank } : type
}

function shapeOf(
  options: readonly Located[],
  declared: Declared,
  inner: (parts: Declared, required?: boolean) => ResolvedType,
  shared: SharedSchemas
): ResolvedType {
  const partsOf = (keyword: string): Declared =>
    options.flatMap(({ schema, document }) =>
      toList(schema[keyword])
        .filter(isObject)
        .map(part => ({ schema: part, document }))
    )
  const kinds = unique(options.map(({ schema }) => kindOf(schema)))
  if (kinds.length === 0 || kinds.includes(undefined)) return ANY
  if (kinds.every(kind => kind === 'array')) return { kind: 'list', item: inner(partsOf('items')) }
  if (kinds.every(kind => kind === 'object')) {
    const members = membersOf(declared, shared)
    const values = [...partsOf('additionalProperties'), ...options.flatMap(patternsOf)]
    if (members.length === 0 && options.every(({ schema }) => schema.properties === undefined)) {
      return { kind: 'map', item: inner(values) }
    }
    return {
      kind: 'object',
      open: false,
      isOfSchema: true,
      fields: members.map(each => [each.name, inner(each.declarations, each.required)])
    }
  }
  if (kinds.includes('array') || kinds.includes('object') || options.some(({ schema }) => schema.format === 'binary')) {
    return ANY
  }
  return { kind: 'scalar', converter: converterOf(options.map(({ schema }) => schema)) }
}

function patternsOf({ schema, document }: Located): Declared {
  return Object.values(schema.patternProperties ?? {}).map((part: unknown) => ({ schema: part, document }))
}

/** The schemas of which a value meets at least one, with one type each. */
function alternativesOf(declared: Declared, shared: SharedSchemas, depth: number): Located[] {
  return declared.flatMap(given => {
    const found = depth > MAX_DEPTH ? undefined : dereference(given.schema, given.document, shared)
    if (found === undefined) return [{ schema: {}, document: given.document }]
    const { schema, document } = found
    const parts = [schema.anyOf, schema.oneOf, schema.allOf].flatMap(toList).map(part => ({ schema: part, document }))
    if (kindOf(schema) === undefined && parts.length > 0) {
      const inner = alternativesOf(parts, shared, depth + 1)
      return schema.allOf === undefined ? inner : inner.filter(each => kindOf(each.schema) !== undefined)
    }
    return Array.isArray(schema.type)
      ? schema.type.map((type: unknown) => ({ schema: { ...schema, type }, document }))
      : [found]
  })
}

function kindOf(schema: JsonSchema): unknown {
  if (schema[NATIVE] !== undefined || schema.type !== undefined) return schema[NATIVE] ?? schema.type
  if (schema.properties !== undefined) return 'object'
  return (schema.enum ?? schema.const) === undefined ? undefined : 'literal'
}

function isFreeText(schema: JsonSchema): boolean {
  return schema.type === 'string' && CONSTRAINTS.every(key => schema[key] === undefined || schema[key] === 0)
}

function converterOf(options: readonly JsonSchema[]): Converter {
  const [first] = options
  if (options.every(({ type }) => type === 'string') || options.some(isFreeText)) {
    return options.length === 1 && first!.format === 'date' ? DAY_AS_TEXT : SCALARS.string
  }
  const literals = options.flatMap(option => toList(option.enum ?? option.const))
  const converters = unique(options.flatMap(option => CONVERTERS[kindOf(option) as string] ?? []))
  if (options.length === 1 && converters.length === 1) return converters[0]!
  // Numbers come before booleans, which would take '1'. Text that nothing takes is the schema's to refuse.
  converters.sort((a, b) => Number(a === SCALARS.boolean) - Number(b === SCALARS.boolean))
  return {
    expected: 'text',
    convert: text =>
      literals.find(literal => String(literal) === text) ??
      converters.map(each => each.convert(text)).find(value => value !== undefined) ??
      text
  }
}

/** The schema judges the text, but an entity may hold the day as a Date. */
const DAY_AS_TEXT: Converter = {
  ...SCALARS.string,
  print: value => (value instanceof Date ? DATES.date.print(value) : String(value))
}

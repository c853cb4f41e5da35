import type { Converter, JsonSchema } from '../binding/converter.js'
import { DATE_OR_INSTANT, DATES } from '../binding/dates.js'
import { ItemsType, ObjectType, OPAQUE, type ResolvedType, type SchemaFacts } from '../binding/resolved-type.js'
import { SCALARS } from '../binding/scalars.js'
import { TypeCache } from '../binding/type-cache.js'
import { toList, unique } from '../support/lists.js'
import { isPlainObject } from '../support/objects.js'
import {
  dereference,
  membersOf,
  partsOf,
  type Declared,
  type Located,
  type Part,
  type SharedSchemas
} from './json-schema.js'
import { outlineOf } from './outlines/libraries.js'
import { NATIVE, OPTIONAL, TAKES_TEXT, TRANSFORMS } from './outlines/outline.js'
import { isStandardSchema, toJsonSchema } from './standard-schema.js'

const CONVERTERS: Readonly<Record<string, Converter | undefined>> = {
  boolean: SCALARS.boolean,
  integer: SCALARS.integer,
  number: SCALARS.number,
  bigint: SCALARS.bigint,
  date: DATE_OR_INSTANT
}
const CONSTRAINTS = ['format', 'pattern', 'enum', 'const', 'minLength']
const TEXT = { type: 'string' }

/** What text must be converted to before the schema can judge it. Only what the schema names is declared. */
export function typeOfSchema(schema: unknown, shared: SharedSchemas): ResolvedType {
  const cache = new TypeCache()
  const isOutlined = isStandardSchema(schema) && outlineOf(schema, cache) !== undefined
  const json = isOutlined ? {} : toJsonSchema(schema, 'input')
  // An instance of a class is a schema of the host's own compiler.
  if (typeof json !== 'boolean' && !isPlainObject(json)) return OPAQUE
  // Another library's JSON Schema does not show its transforms.
  const root = isOutlined ? schema : isStandardSchema(schema) ? { allOf: [json], [TRANSFORMS]: true } : json
  return new SchemaReader(shared, cache).typeOf([{ schema: root, document: json }], true)
}

class SchemaReader {
  constructor(
    private readonly shared: SharedSchemas,
    private readonly cache: TypeCache
  ) {}

  /** Of a value that each of `declared` may apply to. */
  typeOf(declared: readonly Declared[], isRequired: boolean): ResolvedType {
    return this.cache.of([isRequired, ...declared.map(({ schema }) => schema)], () => {
      const parts = partsOf(declared, each => this.locate(each))
      const all = alternativesOf(parts)
      const options = all.filter(({ type }) => type !== 'null')
      const isNullable = options.length < all.length || parts.some(({ schema }) => schema.nullable === true)
      const required = isRequired && !says(parts, OPTIONAL)
      const takesBlank = options.some(each => isFreeText(each) || toList(each.enum ?? each.const).includes(''))
      const hasDefault = parts.some(({ schema }) => schema.default !== undefined)
      const withFacts = (type: ResolvedType): ResolvedType => {
        const isTransformed = says(parts, TRANSFORMS) || (hasDefault && (type.kind === 'scalar' || type.kind === 'any'))
        const facts: SchemaFacts = { isOfSchema: true, isTransformed }
        if (required && !isNullable) return Object.assign(type, facts)
        const refusesBlank = !takesBlank && type.kind !== 'list'
        return Object.assign(type, facts, { absent: required ? null : undefined, isNullable, refusesBlank })
      }
      const shapes = this.shapesOf(options, parts).map(withFacts)
      return shapes.length === 1
        ? shapes[0]!
        : withFacts(shapes.length === 0 ? { kind: 'any' } : { kind: 'either', options: shapes })
    })
  }

  private locate({ schema, document }: Declared): Located | undefined {
    const outline = isStandardSchema(schema) ? outlineOf(schema, this.cache) : undefined
    return outline === undefined ? dereference(schema, document, this.shared) : { schema: outline, document }
  }

  private shapesOf(options: readonly JsonSchema[], parts: readonly Part[]): ResolvedType[] {
    const scalars = options.filter(each => kindOf(each) !== 'array' && kindOf(each) !== 'object')
    const has = (kind: string): boolean => options.some(each => kindOf(each) === kind)
    const isUnconverted = says(parts, TAKES_TEXT) || scalars.some(({ format }) => format === 'binary')
    if (scalars.length === options.length && (isUnconverted || scalars.every(each => each === TEXT))) return []
    const items = [...under(parts, 'prefixItems'), ...under(parts, 'items')]
    return [
      ...(scalars.length === 0
        ? []
        : [isUnconverted ? { kind: 'any' } : { kind: 'scalar', converter: converterOf(scalars) }]),
      ...(has('array') ? [new ItemsType('list', this.lazily(items))] : []),
      ...(has('object') ? [this.objectOf(parts)] : [])
    ] as ResolvedType[]
  }

  private objectOf(parts: readonly Part[]): ResolvedType {
    const patterns = parts.flatMap(({ schema, document }) =>
      Object.values(schema.patternProperties ?? {}).map((part: unknown) => ({ schema: part, document }))
    )
    const rest = [...under(parts, 'additionalProperties'), ...patterns]
    const isOpen = parts.every(({ schema }) => schema.properties === undefined)
    if (isOpen && rest.length > 0) return new ItemsType('map', this.lazily(rest))
    // A member that is only said to be required is named too.
    const required = parts.flatMap(({ schema, always }) =>
      always && Array.isArray(schema.required) ? (schema.required as string[]) : []
    )
    const fields = this.cache.lazily(() => {
      const members = new Map(membersOf(parts).map(each => [each.name, this.typeOf(each.declarations, each.required)]))
      for (const name of required) if (!members.has(name)) members.set(name, this.typeOf([], true))
      return members
    })
    return new ObjectType(fields, isOpen, rest.length === 0 ? undefined : this.lazily(rest))
  }

  private lazily(declared: readonly Declared[]): () => ResolvedType {
    return this.cache.lazily(() => this.typeOf(declared, true))
  }
}

function says(parts: readonly Part[], keyword: string): boolean {
  return parts.some(({ schema }) => schema[keyword] === true)
}

function under(parts: readonly Part[], keyword: string): Declared[] {
  return parts.flatMap(({ schema, document }) =>
    toList(schema[keyword])
      .filter(part => part !== false)
      .map(part => ({ schema: part, document }))
  )
}

/** The schemas of which a value meets at least one, with one type each. A branch that takes anything takes text. */
function alternativesOf(parts: readonly Part[]): JsonSchema[] {
  const outermost = parts.filter(({ refines }) => !refines)
  const isBound = outermost.some(({ schema, always }) => always && kindOf(schema) !== undefined)
  return outermost.flatMap(({ schema, always }) => {
    if (Array.isArray(schema.type)) return schema.type.map((type: unknown) => ({ ...schema, type }))
    if (kindOf(schema) !== undefined) return [schema]
    return always || isBound || Object.keys(schema).length > 0 ? [] : [TEXT]
  })
}

function kindOf(schema: JsonSchema): unknown {
  if (schema[NATIVE] !== undefined || schema.type !== undefined) return schema[NATIVE] ?? schema.type
  if ((schema.properties ?? schema.patternProperties) !== undefined) return 'object'
  if (schema.items !== undefined) return 'array'
  return (schema.enum ?? schema.const) === undefined ? undefined : 'literal'
}

function isFreeText(schema: JsonSchema): boolean {
  return schema.type === 'string' && CONSTRAINTS.every(key => schema[key] === undefined || schema[key] === 0)
}

function converterOf(options: readonly JsonSchema[]): Converter {
  if (options.every(({ type }) => type === 'string') || options.some(isFreeText)) {
    return options.every(({ format }) => format === 'date') ? DAY_AS_TEXT : SCALARS.string
  }
  const literals = options.flatMap(option => toList(option.enum ?? option.const))
  const converters = unique(options.flatMap(option => CONVERTERS[kindOf(option) as string] ?? []))
  if (unique(options.map(kindOf)).length === 1 && converters.length === 1) return converters[0]!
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
  schema: DATES.date.schema,
  print: value => (value instanceof Date ? DATES.date.print(value) : String(value))
}

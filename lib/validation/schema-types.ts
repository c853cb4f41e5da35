import type { JsonSchema } from '../binding/converter.js'
import {
  ItemsType,
  ObjectType,
  OPAQUE,
  type Others,
  type ResolvedType,
  type SchemaFacts
} from '../binding/resolved-type.js'
import { TypeCache } from '../binding/type-cache.js'
import { isPromise } from '../support/async.js'
import { toList } from '../support/lists.js'
import { isObject, isPlainObject } from '../support/objects.js'
import { alternativesOf, converterOf, isFreeText, kindOf, TEXT } from './alternatives.js'
import {
  dereference,
  itemSchemaOf,
  membersOf,
  partsOf,
  patternsOf,
  type Declared,
  type Located,
  type Part,
  type Pattern,
  type SharedSchemas
} from './json-schema.js'
import { outlineOf } from './outlines/libraries.js'
import {
  CHOOSES,
  COERCES,
  COLLECTION,
  OPTIONAL,
  PREPROCESSED,
  REFINED,
  TAKES_TEXT,
  TRANSFORMS
} from './outlines/outline.js'
import { bears, tagsOf } from './tags.js'
import { isStandardSchema, toJsonSchema, tryParsing, type StandardSchema } from './standard-schema.js'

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
      const isPreprocessed = says(parts, PREPROCESSED) || says(parts, TAKES_TEXT)
      const common: SchemaFacts = {
        isOfSchema: true,
        isPreprocessed,
        isRefined: says(parts, REFINED),
        hidesRules: hidesRules(parts, options),
        hasOpenBranch: this.hasOpenBranch(declared, parts),
        isClosed: parts.some(({ schema }) => schema.additionalProperties === false),
        coerces: says(parts, COERCES),
        typeFor: this.chooserOf(parts),
        hasBranches: parts.some(({ always }) => !always),
        takesAnything: options.includes(TEXT),
        jsonTypes: options.map(kindOf),
        accepts: testOf(declared),
        parse: parserOf(declared)
      }
      const withFacts = (type: ResolvedType): ResolvedType => {
        const isTransformed = says(parts, TRANSFORMS) || (hasDefault && (type.kind === 'scalar' || type.kind === 'any'))
        const facts: SchemaFacts = {
          ...common,
          isTransformed,
          collect: this.collectorOf(type, parts),
          narrow: this.narrowerOf(type, parts)
        }
        if (required && !isNullable) return Object.assign(type, facts)
        const refusesBlank = !takesBlank && type.kind !== 'list'
        return Object.assign(type, facts, { absent: required ? null : undefined, isNullable, refusesBlank })
      }
      // It is the user's code that makes such a collection, of whatever was sent.
      const isMade = isPreprocessed && options.some(each => COLLECTION in each)
      const shapes = isMade ? [] : this.shapesOf(options, parts).map(withFacts)
      return shapes.length === 1
        ? shapes[0]!
        : withFacts(shapes.length === 0 ? { kind: 'any' } : { kind: 'either', options: shapes })
    })
  }

  private locate({ schema, document }: Declared): Located | undefined {
    const outline = isStandardSchema(schema) ? outlineOf(schema, this.cache) : undefined
    return outline === undefined ? dereference(schema, document, this.shared) : { schema: outline, document }
  }

  private hasOpenBranch(declared: readonly Declared[], parts: readonly Part[]): boolean {
    const isUntyped = (each: Declared): boolean => this.typeOf([each], true).kind === 'any'
    const isOpen = ({ schema, always, refines }: Part): boolean =>
      !always && (schema.additionalProperties === true || (!refines && Object.keys(schema).length === 0))
    const isBinding = (each: Declared): boolean => 'always' in each && each.always === true && !isUntyped(each)
    return parts.some(isOpen) || (declared.length > 1 && declared.some(isUntyped) && !declared.some(isBinding))
  }

  /** Within a union, the choice may not be the one that counts. */
  private chooserOf(parts: readonly Part[]): SchemaFacts['typeFor'] {
    const part = parts.find(({ schema, always }) => always && CHOOSES in schema)
    const choose = part?.schema[CHOOSES] as (value: unknown) => unknown
    return part && (value => this.typeOf([{ schema: choose(value), document: part.document }], true))
  }

  private narrowerOf(type: ResolvedType, parts: readonly Part[]): SchemaFacts['narrow'] {
    if (type.kind !== 'object' || parts.every(({ always }) => always)) return undefined
    const tags = this.cache.lazily(() => parts.map(part => tagsOf(part, each => this.locate(each))))
    return memberOf => {
      const kept = parts.filter((_, at) => bears(tags()[at]!, memberOf))
      if (kept.length === parts.length) return type
      return this.cache.of([type, ...kept], () => {
        const typed = membersOf(kept).map(each => [each.name, this.typeOf(each.declarations, each.required)] as const)
        const fields = new Map([...type.fields, ...typed])
        const names = new Set(typed.map(([name]) => name))
        const ruledOut = new Set(membersOf(parts).flatMap(({ name }) => (names.has(name) ? [] : name)))
        return Object.assign(type.withFields(fields), { ruledOut })
      })
    }
  }

  private shapesOf(options: readonly JsonSchema[], parts: readonly Part[]): ResolvedType[] {
    const scalars = options.filter(each => kindOf(each) !== 'array' && kindOf(each) !== 'object')
    const has = (kind: string): boolean => options.some(each => kindOf(each) === kind)
    const isUnconverted = says(parts, TAKES_TEXT) || scalars.some(({ format }) => format === 'binary')
    if (scalars.length === options.length && (isUnconverted || scalars.every(each => each === TEXT))) return []
    return [
      ...(scalars.length === 0
        ? []
        : [isUnconverted ? { kind: 'any' } : { kind: 'scalar', converter: converterOf(scalars) }]),
      ...(has('array') ? [this.listOf(parts)] : []),
      ...(has('object') ? [this.objectOf(parts)] : [])
    ] as ResolvedType[]
  }

  private listOf(parts: readonly Part[]): ResolvedType {
    const item = this.lazily(['prefixItems', 'items', 'additionalItems'].flatMap(keyword => under(parts, keyword)))
    if (!parts.some(({ schema }) => Array.isArray(schema.prefixItems ?? schema.items))) {
      return new ItemsType('list', item)
    }
    const at = (index: number): Declared[] =>
      parts.flatMap(({ schema, document }) =>
        toList(itemSchemaOf(schema, index)).map(each => ({ schema: each, document }))
      )
    return new ItemsType('list', item, index => this.typeOf(at(index), true))
  }

  private collectorOf({ kind }: ResolvedType, parts: readonly Part[]): SchemaFacts['collect'] {
    const asks = (collection: string): boolean => parts.some(({ schema }) => schema[COLLECTION] === collection)
    if (kind === 'list' && asks('set')) return draft => (Array.isArray(draft) ? new Set(draft) : draft)
    if (kind !== 'map' || !asks('map')) return undefined
    const keyType = this.lazily(under(parts, 'propertyNames'))
    const keyOf = (text: string, type = keyType()): unknown =>
      type.kind === 'scalar' ? (type.converter.convert(text) ?? text) : text
    return draft =>
      isPlainObject(draft) ? new Map(Object.entries(draft).map(([key, value]) => [keyOf(key), value])) : draft
  }

  /** A catch-all that takes anything declares nothing. Nor does one take markers, tokens, or what every object has. */
  private othersOf(patterns: readonly Pattern[], additional: readonly Declared[]): Others {
    const rest = this.lazily(additional)
    return {
      matching: key => {
        const matched = patterns.filter(({ pattern }) => pattern.test(key))
        return matched.length === 0 ? undefined : this.typeOf(matched, true)
      },
      catching: key => (rest().kind === 'any' || key.startsWith('_') || key in Object.prototype ? undefined : rest()),
      remaining: () => (additional.length === 0 ? undefined : rest())
    }
  }

  private objectOf(parts: readonly Part[]): ResolvedType {
    const patterns = parts.flatMap(patternsOf)
    const additional = under(parts, 'additionalProperties')
    const rest = [...additional, ...patterns]
    const isOpen = patterns.length === 0 && parts.every(({ schema }) => schema.properties === undefined)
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
    if (rest.length === 0) return new ObjectType(fields, isOpen)
    return new ObjectType(fields, isOpen, this.lazily(rest), this.othersOf(patterns, additional))
  }

  private lazily(declared: readonly Declared[]): () => ResolvedType {
    return this.cache.lazily(() => this.typeOf(declared, true))
  }
}

/** A rule can only be about a member that gets as far as that rule. */
function hidesRules(parts: readonly Part[], options: readonly JsonSchema[]): boolean {
  if (parts.some(({ schema }) => CHOOSES in schema)) return true
  const isRule = (part: unknown): boolean => isObject(part) && Object.keys(part).length > 0
  const mayRead =
    says(parts, TRANSFORMS) || says(parts, REFINED) || parts.some(({ schema }) => isRule(schema.not ?? schema.if))
  return mayRead && options.every(({ additionalProperties }) => additionalProperties !== false)
}

function parserOf(declared: readonly Declared[]): SchemaFacts['parse'] {
  const schemas = declared.map(({ schema }) => schema).filter(isStandardSchema)
  if (schemas.length === 0) return undefined
  return async value => {
    for (const schema of schemas) {
      const result = await tryParsing(schema, value)
      if (result !== undefined) return result.value
    }
  }
}

function testOf(declared: readonly Declared[]): SchemaFacts['accepts'] {
  const schemas = declared.map(({ schema }) => schema).filter(isStandardSchema)
  return schemas.length === 0 ? undefined : value => schemas.some(schema => passesAtOnce(schema, value))
}

function passesAtOnce(schema: StandardSchema, value: unknown): boolean {
  try {
    const result = schema['~standard'].validate(value)
    if (!isPromise(result)) return result.issues === undefined
    result.then(undefined, () => {})
  } catch {
    // Code of the user's has met a value that it does not expect.
  }
  return false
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

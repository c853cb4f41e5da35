import {
  ANY,
  ItemsType,
  memberTypeOf,
  ObjectType,
  OPAQUE,
  optionFor,
  typesWithin,
  type Fields,
  type ResolvedType,
  type SchemaFacts
} from '../binding/resolved-type.js'
import { TypeCache } from '../binding/type-cache.js'

/** The fields of each joined object that its `type` has, and its schema has not. */
const unjudged = new WeakMap<ResolvedType, () => string[]>()
/** The fields of which a converter makes an object, and the schema a copy. */
const copied = new WeakMap<ResolvedType, () => string[]>()

/**
 * The fields of a `type` and of a schema together. Where both have one, the `type` converts it. One that only the
 * schema has is converted for it if it comes as text, and otherwise stays as it is.
 */
export function joinTypes(declared: ResolvedType, ofSchema: ResolvedType, source: 'text' | 'json'): ResolvedType {
  const cache = new TypeCache()
  const join = (own: ResolvedType, other: ResolvedType | undefined): ResolvedType => {
    if (other === undefined || own.kind === 'any') return own
    return cache.of([own, other], () => Object.assign(shapeOf(own, other), factsOf(other)))
  }
  const within = (other: ResolvedType): ResolvedType | undefined => (other === OPAQUE ? OPAQUE : undefined)
  const shapeOf = (own: ResolvedType, given: ResolvedType): ResolvedType => {
    const other = optionFor(given, own.kind === 'list' ? [] : {})
    if (own.kind === 'list' || own.kind === 'map') {
      const item = cache.lazily(() => join(own.item, 'item' in other ? other.item : within(other)))
      return own.kind === 'list' ? new ItemsType('list', item) : new ItemsType('map', item)
    }
    if (own.kind !== 'object') return { ...own }
    const joined = new ObjectType(
      cache.lazily(() => fieldsOf(own.fields, other)),
      own.open,
      other.kind === 'object' ? other.restOf : undefined,
      other.kind === 'object' && source === 'text' ? other.others : undefined
    )
    if (other.kind === 'object' && other.restOf === undefined) {
      unjudged.set(joined, () => [...own.fields.keys()].filter(name => !other.fields.has(name)))
    }
    copied.set(joined, () =>
      [...own.fields].flatMap(([name, type]) => (isCopied(type, memberTypeOf(other, name)) ? name : []))
    )
    return joined
  }
  const fieldsOf = (own: Fields, other: ResolvedType): Fields => {
    const theirs: Fields = other.kind === 'object' ? other.fields : new Map()
    const fields = new Map([...theirs].map(([name, type]) => [name, source === 'text' ? type : ANY]))
    for (const [name, type] of own) fields.set(name, join(type, memberTypeOf(other, name)))
    return fields
  }
  return join(declared, ofSchema)
}

/** The fields, at any depth, that a schema which strips what it does not name would drop. */
export function unjudgedFieldsOf(joined: ResolvedType): string[] {
  return typesWithin(joined).flatMap(type => unjudged.get(type)?.() ?? [])
}

/** The fields, at any depth, whose converted value a schema of an object would replace with a copy. */
export function copiedFieldsOf(joined: ResolvedType): string[] {
  return typesWithin(joined).flatMap(type => copied.get(type)?.() ?? [])
}

function isCopied(own: ResolvedType, other: ResolvedType | undefined): boolean {
  if (other === undefined || other.isTransformed === true) return false
  const [mine, theirs] = 'item' in own && 'item' in other ? [own.item, other.item] : [own, other]
  if (mine.kind !== 'scalar' || optionFor(theirs, {}).kind !== 'object') return false
  // Ajv works on a copy, which gives way to the original unless it has been changed.
  return (
    theirs.accepts !== undefined ||
    typesWithin(theirs).some(each => each.isClosed === true || each.isTransformed === true)
  )
}

function factsOf(type: ResolvedType): SchemaFacts {
  const { isOfSchema, isTransformed, isRefined, absent, isNullable, refusesBlank, hasBranches, collect, parse } = type
  return {
    isOfSchema,
    isTransformed,
    isRefined,
    hasBranches,
    collect,
    parse,
    ...('absent' in type && { absent, isNullable, refusesBlank })
  }
}

import type { Converter } from './converter.js'
import { INDEX } from './field-path.js'

/** A value type or a schema, as the binder sees it. What it holds is looked at only when asked for. */
export type ResolvedType = SchemaFacts &
  (
    | { readonly kind: 'scalar'; readonly converter: Converter }
    | ItemsType<'list'>
    | ItemsType<'map'>
    | ObjectType
    /** A union of different shapes: at most one scalar, one list, and one object or map. */
    | { readonly kind: 'either'; readonly options: readonly ResolvedType[] }
    | { readonly kind: 'file' }
    | { readonly kind: 'any' }
  )

/** What a schema adds to a type. */
export interface SchemaFacts {
  /** Set where a schema lets the value be absent: what stands for that. */
  readonly absent?: null | undefined
  readonly isNullable?: boolean
  /** Whether a blank text means absent, because the schema would not take it. */
  readonly refusesBlank?: boolean
  /** Whether a schema judges this value. */
  readonly isOfSchema?: boolean
  /** Whether the schema may give another value than it was given, beyond tidying a text or changing a member. */
  readonly isTransformed?: boolean
  /** Whether code of the user's gets the value before the schema that tells its shape. */
  readonly isPreprocessed?: boolean
  /** Whether code of the user's checks the value, which may sort a list in place. */
  readonly isRefined?: boolean
  /** Whether it may have rules for members that it does not name. */
  readonly hidesRules?: boolean
  /** Whether a branch may let members pass as they are, for which the type has rules or no place. */
  readonly hasOpenBranch?: boolean
  /** Whether it strips or refuses the members that it does not name. */
  readonly isClosed?: boolean
  /** Whether it makes a value even of a missing one. */
  readonly coerces?: boolean
  /** For a schema that chooses by the value. */
  readonly typeFor?: (value: unknown) => ResolvedType
  /** For a union of objects: the same fields, typed by the branches that the members with fixed values leave. */
  readonly narrow?: (memberOf: (name: string) => unknown) => ResolvedType
  /** Of a union that has been narrowed: the fields that only its other branches have. */
  readonly ruledOut?: ReadonlySet<string>
  /** Whether some of what it declares holds only for some values, as in a union. */
  readonly hasBranches?: boolean
  /** Whether a branch takes any value, beside those that tell the type. */
  readonly takesAnything?: boolean
  /** The types that its branches ask for, but for null. */
  readonly jsonTypes?: readonly unknown[]
  /** Whether this part of a Standard Schema, which is not async, takes a value. */
  readonly accepts?: (value: unknown) => boolean
  /** Makes of a list or a record the Set or the Map that the schema asks for. */
  readonly collect?: (draft: object) => unknown
  /** What this part of a schema alone makes of a value. Undefined if it refuses it. */
  readonly parse?: (value: unknown) => Promise<unknown>
}

/** The members that a schema declares without naming them. */
export interface Others {
  matching(key: string): ResolvedType | undefined
  catching(key: string): ResolvedType | undefined
  /** Of a member that has no name and matches no pattern, if the schema lets it pass. */
  remaining(): ResolvedType | undefined
}

export type Fields = ReadonlyMap<string, ResolvedType>

export class ObjectType {
  readonly kind = 'object'

  constructor(
    private readonly fieldsOf: () => Fields,
    /** Whether it declares nothing, and takes any object as it is. */
    readonly open = false,
    /** What a schema asks of the members that it does not name, whether or not it declares them. */
    readonly restOf?: () => ResolvedType,
    readonly others?: Others
  ) {}

  get fields(): Fields {
    return this.fieldsOf()
  }

  /** A copy, which has the facts of its schema too. */
  withFields(fields: Fields): ObjectType {
    const fieldsOf = (): Fields => fields
    return Object.assign(new ObjectType(fieldsOf), this, { fieldsOf }) as ObjectType
  }
}

export class ItemsType<Kind extends 'list' | 'map'> {
  constructor(
    readonly kind: Kind,
    private readonly itemOf: () => ResolvedType,
    /** For a tuple. */
    private readonly placeOf?: (index: number) => ResolvedType
  ) {}

  get isTuple(): boolean {
    return this.placeOf !== undefined
  }

  itemAt(index: number): ResolvedType {
    return this.placeOf?.(index) ?? this.item
  }

  get item(): ResolvedType {
    return this.itemOf()
  }
}

const NO_FIELDS: Fields = new Map()
const MAX_REACHED = 2000

/** Its shape is not known, so nothing below it is declared. */
export const ANY: ResolvedType = { kind: 'any' }
export const ANY_OBJECT: ResolvedType = new ObjectType(() => NO_FIELDS, true)
/** Of a schema that cannot be looked into. It is given every name, and its output tells which it has taken. */
export const OPAQUE: ResolvedType = { kind: 'any', isOfSchema: true, isTransformed: true }

/** Undefined for a member that the type does not declare. */
export function memberTypeOf(type: ResolvedType, key: string): ResolvedType | undefined {
  switch (type.kind) {
    case 'object':
      return type.fields.get(key) ?? type.others?.matching(key) ?? type.others?.catching(key)
    case 'list':
      return key === '' ? type.item : INDEX.test(key) ? type.itemAt(Number(key)) : undefined
    case 'map':
      return type.item
    case 'either':
      return memberTypeOf(holderOf(type, key), key)
    default:
      return type === OPAQUE ? OPAQUE : undefined
  }
}

/** The option of a union that would hold this member. */
export function holderOf(type: ResolvedType, key: string): ResolvedType {
  if (type.kind !== 'either') return type
  return type.options.find(option => memberTypeOf(option, key) !== undefined) ?? ANY
}

/** The option of a union that has this value's shape. */
export function optionFor(type: ResolvedType, value: unknown): ResolvedType {
  if (type.kind !== 'either') return type
  const isList = Array.isArray(value) || value instanceof Set
  const isNested = typeof value === 'object' && value !== null && !(value instanceof Date)
  const kinds = isList ? ['list'] : isNested ? ['object', 'map'] : ['scalar']
  return type.options.find(({ kind }) => kinds.includes(kind)) ?? ANY
}

export function narrowed(type: ResolvedType, memberOf: (name: string) => unknown): ResolvedType {
  return type.narrow?.(memberOf) ?? type
}

export function takesList(type: ResolvedType): boolean {
  return optionFor(type, []).kind === 'list'
}

/** The type and those within it, the nearest first, up to a bound: a recursive one may have no end. */
export function typesWithin(root: ResolvedType): ResolvedType[] {
  const reached = new Set([root])
  for (const type of reached) {
    if (reached.size > MAX_REACHED) break
    if (type.kind === 'object') for (const field of type.fields.values()) reached.add(field)
    else if (type.kind === 'either') for (const option of type.options) reached.add(option)
    else if ('item' in type) reached.add(type.item)
  }
  return [...reached]
}

export function holdsFiles(type: ResolvedType): boolean {
  return typesWithin(type).some(({ kind }) => kind === 'file')
}

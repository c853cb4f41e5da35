import { ANY, memberTypeOf, OPAQUE, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { describe } from '../support/data.js'
import { asData, NotDataError, refuseIfHollow, toData, toStringifiable, withoutCollection } from '../support/json.js'
import { isPlainObject } from '../support/objects.js'
import { compileReadyCheck } from './ready-check.js'

type Members = Record<string, unknown>
type Prepare = (value: unknown) => unknown

/**
 * What reads the result: a JSON Schema's serializer, a Standard Schema whose output is written as any result is, or a
 * Standard Schema in the host's own serializer.
 */
export type Reader = 'serializer' | 'parser' | 'hosted-parser'

interface Member {
  readonly key: string
  readonly prepare: Prepare
  readonly flat: boolean
}

const AS_IT_IS: Prepare = value => value

/**
 * Makes a result readable for its response schema, which would take a Map for an empty object. It goes only where the
 * schema does, so what that leaves out can neither fail nor cost time. Only what changes is copied.
 */
export function compileResponseData(root: ResolvedType, reader: Reader): Prepare {
  const known = new WeakMap<ResolvedType, Prepare>()

  /** A type is compiled when a value of it first comes, since it may hold itself. */
  function lazily(type: ResolvedType): Prepare {
    let prepare: Prepare | undefined
    return value => {
      if (typeof value === 'bigint' ? type.kind !== 'any' : typeof value !== 'object' || value === null) return value
      if (prepare === undefined) known.set(type, (prepare = known.get(type) ?? compile(type)))
      return prepare(value)
    }
  }

  function compile(type: ResolvedType): Prepare {
    if (type.collect !== undefined) return reader === 'parser' ? AS_IT_IS : compile(ANY)
    switch (type.kind) {
      case 'scalar':
        if (reader !== 'serializer') return AS_IT_IS
        return type.takesAnything === true ? toData : asScalar
      case 'any':
        if (type === OPAQUE) return asData
        if (reader === 'serializer') return toStringifiable
        // A parser may ask for an instance, or make data of one.
        return reader === 'parser' || type.isTransformed === true ? AS_IT_IS : unlessInstance
      case 'either': {
        const options = new Map(type.options.map(option => [option, lazily(option)]))
        return value => {
          const data = asData(value)
          const option = optionFor(type, type.options.some(each => each.collect) ? value : data)
          return options.get(option)?.(option.collect === undefined ? data : value) ?? value
        }
      }
      case 'list':
        return list(lazily(type.item), isFlat(type.item))
      case 'map':
        return object(new Map(), () => type.item)
      case 'object':
        return object(type.fields, type.restOf && (key => memberTypeOf(type, key) ?? unmatched(type.restOf!())))
      default:
        return AS_IT_IS
    }
  }

  /** `restOf` gives the type of a member that has no name in the schema. */
  function object(
    fields: ReadonlyMap<string, ResolvedType>,
    restOf?: (key: string) => ResolvedType | undefined
  ): Prepare {
    const memberOf = (key: string, type: ResolvedType): Member => ({ key, prepare: lazily(type), flat: isFlat(type) })
    const named = [...fields].map(([key, type]) => memberOf(key, type))
    const otherOf = (data: Members, key: string): Member | [] => {
      const type = fields.has(key) || isBare(data[key]) ? undefined : restOf!(key)
      return type === undefined ? [] : memberOf(key, type)
    }
    return value => {
      const { toJSON } = value as Members
      const shown: unknown = reader === 'serializer' && typeof toJSON === 'function' ? toJSON.call(value) : value
      const data = asData(shown) as Members | null
      if (typeof data !== 'object' || data === null || Array.isArray(data)) return value
      if (restOf === undefined) return withMembers(data, named, fields)
      if (!named.some(({ key }) => key in data)) refuseIfHollow(data)
      return withMembers(data, [...named, ...Object.keys(data).flatMap(key => otherOf(data, key))], fields)
    }
  }

  const prepare = lazily(root)
  const orPrepare = isFlat(root) ? (value: unknown) => (isReady(value) ? value : prepare(value)) : prepare
  let passes: ((value: unknown) => boolean) | undefined
  return value => ((passes ??= compileReadyCheck(root))(value) ? value : orPrepare(value))
}

/** Whether it holds only scalars, so that a plain value of it is ready as it is. */
function isFlat(type: ResolvedType): boolean {
  if (type.kind !== 'object') return 'item' in type && type.item.kind === 'scalar'
  return [...type.fields.values(), type.restOf?.()].every(member => member === undefined || member.kind === 'scalar')
}

/** A member that no pattern takes is sent only where the schema lets any pass. */
function unmatched(rest: ResolvedType): ResolvedType | undefined {
  return rest.kind === 'any' ? rest : undefined
}

function isBare(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || value == null
}

/** Whether a value of a flat type holds nothing to look at. It is asked of each row, so it reads no prototype. */
function isReady(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return true
  if (Array.isArray(value)) return value.every(isBare)
  if (value.constructor !== Object) return false
  for (const key in value) {
    const member = (value as Members)[key]
    if (!isBare(member) && !(member instanceof Date)) return false
  }
  return true
}

/** The serializer makes a text or a truth of any object. Only one that can spell itself, as a date does, is meant so. */
function asScalar(value: unknown): unknown {
  if (value instanceof Date || value instanceof RegExp || Array.isArray(value)) return value
  const data = asData(value)
  if (typeof data !== 'object') return data
  const { toString, valueOf } = value as Members
  const spellsItself =
    (toString ?? Object.prototype.toString) !== Object.prototype.toString ||
    (valueOf ?? Object.prototype.valueOf) !== Object.prototype.valueOf ||
    Symbol.toPrimitive in (value as object)
  if (spellsItself) return value
  throw new NotDataError(isPlainObject(value) ? 'an object' : describe(value), 'Its schema asks for a single value.')
}

function list(prepare: Prepare, flat: boolean): Prepare {
  return value => {
    const items = asData(value)
    if (!Array.isArray(items)) return items
    let copy: unknown[] | undefined
    let index = 0
    try {
      for (; index < items.length; index++) {
        const item: unknown = items[index]
        if (flat ? isReady(item) : typeof item === 'string' || typeof item === 'number') continue
        const data = prepare(item)
        if (data !== item) (copy ??= Array.from(items))[index] = data
      }
    } catch (error) {
      throw error instanceof NotDataError ? error.under(index) : error
    }
    return copy ?? (items as unknown[])
  }
}

function withMembers(object: Members, members: readonly Member[], declared: ReadonlyMap<string, unknown>): Members {
  let copy: Members | undefined
  for (const { key, prepare, flat } of members) {
    try {
      const member = object[key]
      if (isBare(member) || (flat && isReady(member))) continue
      const data = prepare(member)
      if (data !== member) (copy ??= copyOf(object, declared))[key] = data
    } catch (error) {
      throw error instanceof NotDataError ? error.under(key) : error
    }
  }
  return copy ?? object
}

/** A declared member may be a getter of the class. */
function copyOf(object: Members, declared: ReadonlyMap<string, unknown>): Members {
  const copy = { ...object }
  for (const key of declared.keys()) if (!(key in copy) && key in object) copy[key] = object[key]
  return copy
}

function unlessInstance(value: unknown): unknown {
  const data = withoutCollection(value)
  return Array.isArray(data) || isPlainObject(data) ? toData(data) : value
}

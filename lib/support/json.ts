import { randomUUID } from 'node:crypto'
import { asData, describe, hasPrivateFields, NotDataError, VIEW_ADVICE } from './data.js'
import { DispatcherError } from './errors.js'
import { hasMethod, isPlainObject } from './objects.js'

export { asData, NotDataError, withoutCollection } from './data.js'

type Members = Record<string, unknown>

/** One pass over a result. */
interface Walk {
  /** What the bigints' digits are marked with, once there is one. Null leaves them as they are. */
  mark: string | null | undefined
  /** Whether a bigint must become what `JSON.stringify` takes. */
  readonly spellsBigints?: boolean
  /** The objects below the usual depth that the walk is inside of. */
  within?: Set<object>
}

/** Only below this depth is a circle looked for, so that ordinary results do not pay for it. */
const USUAL_DEPTH = 16

/** As `JSON.stringify`, but of what `toData` gives, and a bigint is written as its digits. */
export function toJson(value: unknown): string {
  if (isPlainData(value, 0)) return JSON.stringify(value)
  const walk: Walk = { mark: undefined }
  const json = JSON.stringify(visitItem(value, '', 0, walk))
  return walk.mark === undefined ? json : json.replace(new RegExp(`"${walk.mark}(-?\\d+)"`, 'g'), '$1')
}

/**
 * A value that JSON writes truly, but for its bigints: `asData` and `toJSON` applied at every depth. Only what changes
 * is copied. It throws a NotDataError, which names the place, for what would be written as less than it holds.
 */
export function toData(value: unknown): unknown {
  return isPlainData(value, 0) ? value : visitItem(value, '', 0, { mark: null })
}

/** As `toData`, for a writer that calls `JSON.stringify` itself. */
export function toStringifiable(value: unknown): unknown {
  return isPlainData(value, 0) ? value : visitItem(value, '', 0, { mark: null, spellsBigints: true })
}

function spell(value: bigint): unknown {
  if (Number.isSafeInteger(Number(value))) return Number(value)
  const { rawJSON } = JSON as { rawJSON?: (text: string) => unknown }
  if (rawJSON === undefined) throw new NotDataError('a large bigint', 'Declare it as an integer in the schema.')
  return rawJSON(String(value))
}

/** Throws for an object whose own members do not tell what it holds. */
export function refuseIfHollow(value: object): void {
  if (Object.keys(value).length === 0 ? !isEmpty(value) : value instanceof DispatcherError) {
    throw new NotDataError(describe(value))
  }
}

/** The quick look that most results pass: lists and records of scalars and dates. False only means that it takes a walk. */
function isPlainData(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return isScalar(value)
  if (depth > USUAL_DEPTH) return false
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const item: unknown = value[index]
      if (!isScalar(item) && !isPlainData(item, depth + 1)) return false
    }
    return (value as { toJSON?: unknown }).toJSON === undefined
  }
  const members = value as Members
  if (members.constructor !== Object || members.toJSON !== undefined) return members.toJSON === Date.prototype.toJSON
  let hasData = false
  for (const key in members) {
    const member = members[key]
    if (!isScalar(member) && !isPlainData(member, depth + 1)) return false
    hasData ||= Object.prototype.hasOwnProperty.call(members, key)
  }
  return hasData
}

/** A function is a method where it is a member, and left out. Anywhere else it is a mistake. */
function visitItem(value: unknown, key: string | number, depth: number, walk: Walk): unknown {
  if (value === null) return value
  if (typeof value === 'object') {
    return depth < USUAL_DEPTH ? visitObject(value, key, depth, walk) : visitDeep(value, key, depth, walk)
  }
  if (typeof value === 'function' || typeof value === 'symbol') throw new NotDataError(describe(value), 'Leave it out.')
  if (typeof value !== 'bigint' || 'toJSON' in BigInt.prototype) return value
  if (walk.mark === null) return walk.spellsBigints === true ? spell(value) : value
  return `${(walk.mark ??= randomUUID())}${value}`
}

function visitDeep(value: object, key: string | number, depth: number, walk: Walk): unknown {
  const within = (walk.within ??= new Set())
  if (within.has(value)) throw new NotDataError('a circular reference', 'Leave out the member that leads back.')
  within.add(value)
  const data = visitObject(value, key, depth, walk)
  within.delete(value)
  return data
}

function visitObject(given: object, key: string | number, depth: number, walk: Walk): unknown {
  const { toJSON } = given as Members
  let value = asData(given)
  if (typeof toJSON === 'function') {
    if (toJSON === Date.prototype.toJSON || Buffer.isBuffer(given)) return given
    value = asData(toJSON.call(given, String(key)))
    if (hasMethod(value, 'toJSON')) {
      if (value.toJSON !== toJSON) return visitItem(value, key, depth + 1, walk)
      // It has given itself, or a copy, which must not be asked again.
      value = { ...value, toJSON: undefined }
    }
  }
  if (typeof value !== 'object' || value === null) return visitItem(value, key, depth, walk)
  return Array.isArray(value) ? visitList(value, depth + 1, walk) : visitMembers(value as Members, depth + 1, walk)
}

function visitList(list: readonly unknown[], depth: number, walk: Walk): readonly unknown[] {
  let copy: unknown[] | undefined
  let index = 0
  try {
    for (; index < list.length; index++) {
      const item = list[index]
      if (isScalar(item)) continue
      const data = visitItem(item, index, depth, walk)
      if (data !== item) (copy ??= Array.from(list))[index] = data
    }
  } catch (error) {
    throw error instanceof NotDataError ? error.under(index) : error
  }
  return copy ?? list
}

function visitMembers(members: Members, depth: number, walk: Walk): Members {
  let copy: Members | undefined
  let hasData = false
  for (const key in members) {
    const member = members[key]
    if (typeof member === 'function') {
      if (key === 'render') throw new NotDataError('a View', VIEW_ADVICE)
      continue
    }
    if (!Object.prototype.hasOwnProperty.call(members, key)) continue
    hasData = true
    if (isScalar(member)) continue
    try {
      const data = visitItem(member, key, depth, walk)
      if (data !== member) (copy ??= { ...members })[key] = data
    } catch (error) {
      throw error instanceof NotDataError ? error.under(key) : error
    }
  }
  if (hasData ? members instanceof DispatcherError : !isEmpty(members)) throw new NotDataError(describe(members))
  return copy ?? members
}

export function isScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' || value == null
}

/** Whether `{}` is the truth about an object that shows no data. */
function isEmpty(value: object): boolean {
  if (value instanceof Error || Symbol.iterator in value || Symbol.asyncIterator in value) return false
  if (hasMethod(value, 'render') || hasMethod(value, 'then')) return false
  if (isPlainObject(value)) return true
  const members = value as Record<PropertyKey, unknown>
  const isData = (key: PropertyKey): boolean => members[key] !== undefined && typeof members[key] !== 'function'
  for (const key in members) if (isData(key)) return false
  return !Reflect.ownKeys(value).some(isData) && !hasPrivateFields(value) && !hasGetters(value)
}

const withGetters = new WeakMap<object, boolean>()

function hasGetters(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null
  if (prototype === null || prototype === Object.prototype) return false
  if (!withGetters.has(prototype)) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(prototype))
    const has = members.some(([name, { get }]) => get !== undefined && name !== '__proto__')
    withGetters.set(prototype, has || hasGetters(prototype))
  }
  return withGetters.get(prototype)!
}

import { isDeepStrictEqual } from 'node:util'
import { MultipartFile } from '../http/multipart-file.js'
import { hasPrivateFields } from '../support/data.js'
import { isPlainObject } from '../support/objects.js'
import { isHolder, type Holder } from '../binding/members.js'

/** Gives a schema copies of the application's objects, since validators change their input, and later takes them back. */
export class Copies {
  private readonly originals = new Map<unknown, unknown>()

  /** `callsMethods` tells of a schema that runs the application's code, which a copy without its `#private` fields fails. */
  constructor(private readonly callsMethods: boolean) {}

  /** A deep copy. It is made without recursion, because an entity may lead anywhere. */
  of(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value
    const copies = new Map<object, unknown>()
    const copy = (each: unknown): unknown => {
      if (typeof each !== 'object' || each === null) return each
      if (!copies.has(each)) copies.set(each, this.callsMethods && hasPrivateFields(each) ? each : emptyLike(each))
      return copies.get(each)
    }
    const result = copy(value)
    for (const [original, made] of copies) {
      if (made === original) continue
      fill(made, original, copy)
      this.originals.set(made, original)
    }
    return result
  }

  /** A schema's output, with the original in the place of each copy that the schema has left as it was. */
  restore(output: unknown, met?: Set<unknown>): unknown {
    if (this.originals.size === 0 || typeof output !== 'object' || output === null) return output
    const original = this.originals.get(output)
    if (original !== undefined) return isDeepStrictEqual(original, output) ? original : output
    if (!(Array.isArray(output) || isPlainObject(output)) || (met ??= new Set()).has(output)) return output
    met.add(output)
    const entries = Object.entries(output).map(([key, member]) => [key, this.restore(member, met)] as const)
    if (entries.every(([key, member]) => Object.is(member, (output as Holder)[key]))) return output
    return Array.isArray(output) ? Object.assign([], Object.fromEntries(entries)) : Object.fromEntries(entries)
  }
}

/** What shows no members, as a URL or a file does, gives a validator nothing to change. */
function emptyLike(value: object): unknown {
  if (Array.isArray(value)) return []
  if (value instanceof Date) return new Date(value)
  if (value instanceof Map) return new Map()
  if (value instanceof Set) return new Set()
  if (isPlainObject(value)) return copyOf(value)
  const isSealedOff = value instanceof MultipartFile || ArrayBuffer.isView(value) || Object.keys(value).length === 0
  return isSealedOff ? value : copyOf(value as Holder)
}

function fill(made: unknown, original: object, copy: (value: unknown) => unknown): void {
  if (Array.isArray(made)) for (const item of original as unknown[]) made.push(copy(item))
  else if (made instanceof Set) for (const item of original as Set<unknown>) made.add(copy(item))
  else if (made instanceof Map) for (const [key, item] of original as Map<unknown, unknown>) made.set(key, copy(item))
  else for (const key of Object.keys(original)) define(made as Holder, key, copy((original as Holder)[key]))
}

/** A shallow copy that can be changed in the original's place. What `#private` fields hold is read from the original. */
export function copyOf(holder: Holder): Holder {
  if (Array.isArray(holder) || holder instanceof Set) return [...(holder as Iterable<unknown>)] as never
  if (holder instanceof Map) return new Map(holder) as never
  const copy = Object.create(Object.getPrototypeOf(holder) as object | null) as Holder
  for (let from: unknown = holder; isHolder(from) && from !== Object.prototype; from = Object.getPrototypeOf(from)) {
    for (const key of Reflect.ownKeys(from) as string[]) {
      const { get, enumerable } = Object.getOwnPropertyDescriptor(from, key)!
      if (Object.hasOwn(copy, key) || (from !== holder && get === undefined)) continue
      if (get === undefined) define(copy, key, holder[key], enumerable)
      else {
        Object.defineProperty(copy, key, {
          get: () => readFrom(copy, holder, get),
          set: value => define(copy, key, value, enumerable),
          enumerable,
          configurable: true
        })
      }
    }
  }
  return copy
}

/** Sets a member without calling a setter. */
export function define(holder: Holder, key: string, value: unknown, enumerable = true): void {
  Object.defineProperty(holder, key, { value, enumerable, writable: true, configurable: true })
}

function readFrom(copy: Holder, original: Holder, get: () => unknown): unknown {
  try {
    return get.call(copy)
  } catch {
    return get.call(original)
  }
}

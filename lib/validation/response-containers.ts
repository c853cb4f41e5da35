import { types } from 'node:util'
import type { ResolvedType } from '../binding/resolved-type.js'
import { isScalar, NotDataError } from '../support/json.js'

// Going through the lists, objects and collections of a result. Each is copied only if something in it changes.

export type Members = Record<string, unknown>
export type Prepare = (value: unknown) => unknown

/** The shape of a type that holds only scalars, so that a plain value of it is ready as it is. */
type Flat = 'list' | 'record' | undefined

export interface Member {
  readonly key: string
  readonly prepare: Prepare
  readonly flat: Flat
}

export const AS_IT_IS: Prepare = value => value

export function flatOf(type: ResolvedType): Flat {
  if (type.typeFor !== undefined) return undefined
  if (type.kind === 'list') return type.item.kind === 'scalar' ? 'list' : undefined
  if (type.kind === 'map') return type.item.kind === 'scalar' ? 'record' : undefined
  if (type.kind !== 'object') return undefined
  const members = [...type.fields.values(), type.restOf?.()]
  return members.every(member => member === undefined || member.kind === 'scalar') ? 'record' : undefined
}

/** Whether a value of a flat type holds nothing to look at. It is asked of each row, so it reads no prototype. */
export function isReady(value: unknown, flat: 'list' | 'record'): boolean {
  if (typeof value !== 'object' || value === null) return true
  if (flat === 'list') return Array.isArray(value) && !('toJSON' in value) && value.every(isScalar)
  if (value.constructor !== Object || (value as Members).toJSON !== undefined) return false
  for (const key in value) {
    const member = (value as Members)[key]
    if (!isScalar(member) && !(member instanceof Date)) return false
  }
  return true
}

/** A Map or a Set stays one for the schema that asks for it. */
export function collection(prepare: Prepare): Prepare {
  const ofItems = list(prepare, undefined, AS_IT_IS)
  return value => {
    if (types.isSet(value)) {
      const items = [...value]
      const data = ofItems(items) as unknown[]
      return data === items ? value : new Set(data)
    }
    if (!types.isMap(value)) return value
    let copy: Map<unknown, unknown> | undefined
    for (const [key, member] of value) {
      try {
        const data = isScalar(member) ? member : prepare(member)
        if (!Object.is(data, member)) (copy ??= new Map(value)).set(key, data)
      } catch (error) {
        throw error instanceof NotDataError ? error.under(Object(key) === key ? '*' : String(key)) : error
      }
    }
    return copy ?? value
  }
}

export function list(prepare: (item: unknown, index: number) => unknown, flat: Flat, read: Prepare): Prepare {
  return value => {
    const items = read(value)
    if (!Array.isArray(items)) return items
    let copy: unknown[] | undefined
    let index = 0
    try {
      for (; index < items.length; index++) {
        const item: unknown = items[index]
        if (flat === undefined ? typeof item === 'string' || typeof item === 'number' : isReady(item, flat)) continue
        const data = prepare(item, index)
        if (data !== item) (copy ??= Array.from(items))[index] = data
      }
    } catch (error) {
      throw error instanceof NotDataError ? error.under(index) : error
    }
    return copy ?? (items as unknown[])
  }
}

export function withMembers(
  object: Members,
  members: readonly Member[],
  declared: ReadonlyMap<string, unknown>
): Members {
  let copy: Members | undefined
  for (const { key, prepare, flat } of members) {
    try {
      const member = object[key]
      if (isScalar(member) || (flat !== undefined && isReady(member, flat))) continue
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

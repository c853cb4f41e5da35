import { isPlainObject } from '../support/objects.js'

// An entity keeps its members in an object, a list, a Map or a Set. These read and write each alike.

export type Holder = Record<string, unknown>

export function isHolder(value: unknown): value is Holder {
  return typeof value === 'object' && value !== null && !(value instanceof Date)
}

/** Only a name that the application has `declared` may be found on a prototype, as a getter is. */
export function getMember(holder: unknown, key: string, declared: boolean): unknown {
  if (!isHolder(holder)) return undefined
  if (holder instanceof Map) return holder.get(keyIn(holder, key))
  if (holder instanceof Set) return [...holder][Number(key)]
  return Object.hasOwn(holder, key) || (declared && !(key in Object.prototype)) ? holder[key] : undefined
}

/** Undefined clears the member. */
export function setMember(holder: Holder, key: string, value: unknown): void {
  if (holder instanceof Map) {
    if (value === undefined) holder.delete(keyIn(holder, key))
    else holder.set(keyIn(holder, key), value)
  } else if (value !== undefined) Reflect.set(holder, key, value)
  else if (isPlainObject(holder) && Object.getOwnPropertyDescriptor(holder, key)?.set === undefined) delete holder[key]
  else if (key in holder) Reflect.set(holder, key, undefined)
}

export function entriesOf(holder: Holder): Array<[string, unknown]> {
  const entries: Array<[unknown, unknown]> = holder instanceof Map ? [...holder] : Object.entries(holder)
  return entries.filter(([key]) => key !== '__proto__').map(([key, value]) => [String(key), value])
}

/** A copy that can be changed in the original's place. What `#private` fields hold is read from the original. */
export function copyOf(holder: Holder): Holder {
  if (Array.isArray(holder) || holder instanceof Set) return [...(holder as Iterable<unknown>)] as never
  if (holder instanceof Map) return new Map(holder) as never
  const copy = Object.create(Object.getPrototypeOf(holder) as object | null) as Holder
  for (let from: unknown = holder; isHolder(from) && from !== Object.prototype; from = Object.getPrototypeOf(from)) {
    for (const [key, { get, enumerable }] of Object.entries(Object.getOwnPropertyDescriptors(from))) {
      if (Object.hasOwn(copy, key) || (from !== holder && get === undefined)) continue
      const set = (value: unknown): unknown =>
        Object.defineProperty(copy, key, { value, enumerable, writable: true, configurable: true })
      if (get === undefined) set(holder[key])
      else {
        Object.defineProperty(copy, key, {
          get: () => readFrom(copy, holder, get),
          set,
          enumerable,
          configurable: true
        })
      }
    }
  }
  return copy
}

function readFrom(copy: Holder, original: Holder, get: () => unknown): unknown {
  try {
    return get.call(copy)
  } catch {
    return get.call(original)
  }
}

/** A form's keys are text, where a Map's may be numbers. */
function keyIn(map: Map<unknown, unknown>, key: string): unknown {
  return typeof map.keys().next().value === 'number' && String(Number(key)) === key ? Number(key) : key
}

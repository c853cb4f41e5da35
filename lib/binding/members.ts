import { isPlainObject } from '../support/objects.js'

// An entity keeps its members in an object, a list, a Map or a Set. These read and write each alike.

export type Holder = Record<string, unknown>

export function isHolder(value: unknown): value is Holder {
  return typeof value === 'object' && value !== null && !(value instanceof Date)
}

/** Undefined for a value that is no list. */
export function itemsOf(value: unknown): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[]
  const isList = isHolder(value) && Symbol.iterator in value && !(value instanceof Map) && !ArrayBuffer.isView(value)
  return isList ? [...(value as Iterable<unknown>)] : undefined
}

/** Only a name that the application has `declared` may be found on a prototype, as a getter is. */
export function getMember(holder: unknown, key: string, declared: boolean): unknown {
  if (!isHolder(holder)) return undefined
  if (holder instanceof Map) return holder.get(keyIn(holder, key))
  return Object.hasOwn(holder, key) || (declared && !(key in Object.prototype)) ? holder[key] : undefined
}

export function memberAt(root: unknown, steps: readonly string[]): unknown {
  return steps.reduce((value, step) => getMember(value instanceof Set ? [...value] : value, step, false), root)
}

export function hasMember(holder: Holder, key: string): boolean {
  return holder instanceof Map ? holder.has(keyIn(holder, key)) : key in holder
}

/** Undefined clears the member. It tells whether the holder has taken the value. */
export function setMember(holder: Holder, key: string, value: unknown): boolean {
  if (value === undefined && (holder instanceof Map || isPlainObject(holder)) && removeMember(holder, key)) return true
  if (!(holder instanceof Map)) return (value === undefined && !(key in holder)) || Reflect.set(holder, key, value)
  holder.set(keyIn(holder, key), value)
  return true
}

/** An accessor stays. */
export function removeMember(holder: Holder, key: string): boolean {
  if (!(holder instanceof Map)) return accessorOf(holder, key) === undefined && Reflect.deleteProperty(holder, key)
  holder.delete(keyIn(holder, key))
  return true
}

export function accessorOf(holder: object, key: string): PropertyDescriptor | undefined {
  for (let from: object | null = holder; from !== null; from = Object.getPrototypeOf(from) as object | null) {
    const descriptor = Object.getOwnPropertyDescriptor(from, key)
    if (descriptor !== undefined) return 'value' in descriptor ? undefined : descriptor
  }
  return undefined
}

export function entriesOf(holder: Holder): Array<[string, unknown]> {
  const entries: Array<[unknown, unknown]> = holder instanceof Map ? [...holder] : Object.entries(holder)
  return entries.filter(([key]) => key !== '__proto__').map(([key, value]) => [String(key), value])
}

/** The Maps that have been seen with numbers for keys. One that is emptied meanwhile no longer shows it. */
const numbered = new WeakSet<object>()

/** A form's keys are text, where a Map's may be numbers. */
export function keyIn(map: Map<unknown, unknown>, key: string): unknown {
  if (map.size > 0) takeKeysFrom(map, map)
  return numbered.has(map) && String(Number(key)) === key ? Number(key) : key
}

export function takeKeysFrom(model: Map<unknown, unknown>, map: Map<unknown, unknown>): void {
  if (typeof model.keys().next().value === 'number') numbered.add(map)
  else numbered.delete(map)
}

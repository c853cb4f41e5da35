import { isPlainObject } from '../support/objects.js'
import { isHolder, type Holder } from '../binding/members.js'

/** A larger collection is watched only if the getter gives it. Rows that share one would each copy it. */
const MAX_WATCHED = 100
const ABSENT = Symbol('absent')

/** One thing that a setter has stored. */
export interface Effect {
  isStillThere(): boolean
  takeBack(): void
}

/**
 * Notes an object's own fields and collections ahead of a setter, and gives the function that tells what has changed.
 * Calling a setter with the old value may not take it back: it may hash that, or fill the very list that the getter gave.
 */
export function watchSetter(holder: Holder, old: unknown): () => Effect[] {
  const small = [...contentOf(holder).values()].filter(isContainer).filter(each => sizeOf(each) <= MAX_WATCHED)
  const containers = [...new Set([holder, ...small, ...[old].filter(isContainer)])]
  const watches = containers.map(each => (Array.isArray(each) ? watchList(each) : watchEntries(each)))
  return () => watches.flatMap(effects => effects())
}

/**
 * Adds to another collection, and removes from it, what the watched one has gained and lost. With `keepsRows`, each object
 * in it counts as gained, since a form may have saved something there.
 */
export type CarryOver = (other: unknown, keepsRows: boolean) => void

export function watchCollection(collection: unknown): CarryOver | undefined {
  if (!isContainer(collection)) return undefined
  if (Array.isArray(collection)) return watchItems(collection)
  const before = contentOf(collection)
  return (other, keepsRows) => {
    if (!isContainer(other) || other.constructor !== collection.constructor) return
    const now = contentOf(collection)
    const rows = keepsRows ? [...now.keys()].filter(key => isHolder(now.get(key))) : []
    for (const key of [...changedKeys(before, now), ...rows]) setEntry(other, key, entryOf(collection, key))
  }
}

function watchItems(list: readonly unknown[]): CarryOver {
  const before = [...list]
  return (other, keepsRows) => {
    if (!Array.isArray(other) || !Object.isExtensible(other)) return
    const [had, has, held] = [new Set(before), new Set(list), new Set<unknown>(other)]
    const kept = (other as unknown[]).filter(item => has.has(item) || !had.has(item))
    const gained = list.filter(item => !held.has(item) && (!had.has(item) || (keepsRows && isHolder(item))))
    if (kept.length < other.length || gained.length > 0) refill(other, [...kept, ...gained])
  }
}

function refill(list: unknown[], items: readonly unknown[]): void {
  Object.assign(list, items).length = items.length
}

function changedKeys(before: Map<unknown, unknown>, after: Map<unknown, unknown>): unknown[] {
  return [...new Map([...before, ...after]).keys()].filter(key => !Object.is(entryOf(before, key), entryOf(after, key)))
}

function watchList(list: unknown[]): () => Effect[] {
  const holds = (items: unknown[]): boolean =>
    items.length === list.length && items.every((item, at) => Object.is(item, list[at]))
  const before = [...list]
  const takeBack = (): void => refill(list, before)
  return () => {
    const after = [...list]
    return holds(before) ? [] : [{ isStillThere: () => holds(after), takeBack }]
  }
}

function watchEntries(container: object): () => Effect[] {
  const before = contentOf(container)
  return () => {
    const after = contentOf(container)
    return changedKeys(before, after).map(key => ({
      isStillThere: () => Object.is(entryOf(container, key), entryOf(after, key)),
      takeBack: () => setEntry(container, key, entryOf(before, key))
    }))
  }
}

function contentOf(container: object): Map<unknown, unknown> {
  if (container instanceof Map || container instanceof Set) return new Map<unknown, unknown>(container.entries())
  return new Map(Reflect.ownKeys(container).map(key => [key, entryOf(container, key)]))
}

/** No getter is called. */
function entryOf(container: object, key: unknown): unknown {
  if (container instanceof Map) return container.has(key) ? container.get(key) : ABSENT
  if (container instanceof Set) return container.has(key) ? key : ABSENT
  const descriptor = Object.getOwnPropertyDescriptor(container, key as PropertyKey)
  return descriptor === undefined ? ABSENT : descriptor.value
}

function setEntry(container: object, key: unknown, value: unknown): unknown {
  if (container instanceof Map) return value === ABSENT ? container.delete(key) : container.set(key, value)
  if (container instanceof Set) return value === ABSENT ? container.delete(key) : container.add(key)
  const name = key as PropertyKey
  return value === ABSENT ? Reflect.deleteProperty(container, name) : Reflect.set(container, name, value)
}

function isContainer(value: unknown): value is object {
  return Array.isArray(value) || value instanceof Set || value instanceof Map || isPlainObject(value)
}

function sizeOf(container: object): number {
  if (container instanceof Map || container instanceof Set) return container.size
  return Array.isArray(container) ? container.length : Object.keys(container).length
}

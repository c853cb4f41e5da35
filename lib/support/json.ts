import { randomUUID } from 'node:crypto'

/** As `JSON.stringify`, but a bigint is written as its digits, and a collection as what it holds. */
export function toJson(value: unknown): string {
  try {
    const json = JSON.stringify(value)
    // A collection shows as an empty object, so only a text that has one needs a closer look.
    if (json === undefined || !json.includes('{}')) return json
  } catch (error) {
    if (!(error instanceof TypeError)) throw error
  }
  let mark: string | undefined
  const json = JSON.stringify(value, (_key, each: unknown) =>
    typeof each === 'bigint' ? `${(mark ??= randomUUID())}${each}` : withoutCollection(each)
  )
  return mark === undefined ? json : json.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1')
}

/** A Map as an object, and a Set or an iterator as a list. Other values stay. */
export function withoutCollection(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || !(Symbol.toStringTag in value)) return value
  if (value instanceof Map) return Object.fromEntries(value as Map<PropertyKey, unknown>)
  const isList = value instanceof Set || (Symbol.iterator in value && 'next' in value)
  return isList ? [...(value as Iterable<unknown>)] : value
}

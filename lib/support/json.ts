import { randomUUID } from 'node:crypto'

/** As `JSON.stringify`, but a bigint is written as its digits, a Map as an object and a Set as a list. */
export function toJson(value: unknown): string {
  try {
    const json = JSON.stringify(value)
    // A Map or a Set shows as an empty object, so only a text that has one needs a closer look.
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

export function withoutCollection(value: unknown): unknown {
  if (value instanceof Map) return Object.fromEntries(value as Map<PropertyKey, unknown>)
  return value instanceof Set ? [...value] : value
}

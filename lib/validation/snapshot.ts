import { withoutCollection } from '../support/json.js'

type Members = Record<string, unknown>

/** A copy of the data in a value, as JSON would show it. Undefined if it has none, or runs in a circle. */
export function snapshot(value: unknown): unknown {
  try {
    return copyOf(value ?? null)
  } catch {
    return undefined
  }
}

/** For two snapshots. */
export function isSame(a: unknown, b: unknown): boolean {
  if (!isNested(a) || !isNested(b)) return a === b || (isNumeric(a) && isNumeric(b) && String(a) === String(b))
  const keys = Object.keys(a)
  if (Array.isArray(a) !== Array.isArray(b) || keys.length !== Object.keys(b).length) return false
  return keys.every(key => Object.hasOwn(b, key) && isSame(a[key], b[key]))
}

export function isNested(value: unknown): value is Members {
  return typeof value === 'object' && value !== null && !(value instanceof Date)
}

export function isNumeric(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint'
}

function copyOf(given: unknown): unknown {
  if (typeof given !== 'object' || given === null) return given
  const { toJSON } = given as Members
  const value: unknown = typeof toJSON === 'function' ? toJSON.call(given) : withoutCollection(given)
  if (Array.isArray(value)) return value.map(copyOf)
  if (!isNested(value)) return value
  const copy = { ...value }
  for (const key in copy) if (typeof copy[key] === 'object') copy[key] = copyOf(copy[key])
  return copy
}

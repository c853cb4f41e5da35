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

/** The quick way to see that plain data is still as in its snapshot. False only means that it takes a second one. */
export function isPlainCopy(copy: unknown, value: unknown): boolean {
  if (!isNested(copy) || !isNested(value)) return copy === value
  if (value.toJSON !== undefined || Object.getPrototypeOf(copy) !== Object.getPrototypeOf(value)) return false
  if (Array.isArray(copy)) return copy.length === value.length && copy.every((item, at) => isPlainCopy(item, value[at]))
  let count = 0
  for (const key in value) {
    if (copy[key] === undefined || !isPlainCopy(copy[key], value[key])) return false
    count++
  }
  return count === Object.keys(copy).length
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

import type { ResolvedType } from '../binding/resolved-type.js'
import { describe, NotDataError, refuseNeverDataWithin } from '../support/data.js'
import { hasMethod, isPlainObject } from '../support/objects.js'
import { hasToJson, shownOf } from './shown.js'

export function takesNumber({ jsonTypes = [] }: ResolvedType): boolean {
  return jsonTypes.includes('integer') || jsonTypes.includes('number')
}

export function takesOnly({ jsonTypes = [] }: ResolvedType, wanted: string): boolean {
  return jsonTypes.every(each => each === wanted) && jsonTypes.length > 0
}

/** The serializer makes a text of any object. Only one that can spell itself, as a date does, is meant so. */
export function asScalar(value: unknown, type: ResolvedType): unknown {
  if (value instanceof Date || value instanceof RegExp) return value
  const shown = shownOf(value)
  if (typeof shown === 'string' && takesNumber(type) && !type.jsonTypes!.includes('string')) {
    // The text of a moment or an amount need not be the number that it is.
    return spellsItself(value as object) ? value : shown
  }
  if (typeof shown !== 'object' || shown === null || shown instanceof Date) return shown
  // As in `{ hasOwner: row.owner }`. A promise is a forgotten `await`.
  if (takesOnly(type, 'boolean') && !hasMethod(shown, 'then')) return true
  if (spellsItself(value as object)) return value
  throw new NotDataError(isPlainObject(value) ? 'an object' : describe(value), 'Its schema asks for a single value.')
}

/** For a Standard Schema of a text, which refuses or coerces any other value by itself. */
export function asText(value: unknown): unknown {
  refuseNeverDataWithin(value)
  const shown = hasToJson(value) ? shownOf(value) : value
  return typeof shown === 'string' || shown === null ? shown : value
}

function spellsItself(value: object): boolean {
  // A list spells each item, whatever it is.
  if (Array.isArray(value)) return value.every(item => Object(item) !== item) && !hasToJson(value)
  const { toString, valueOf } = value as Record<string, unknown>
  return (
    (toString ?? Object.prototype.toString) !== Object.prototype.toString ||
    (valueOf ?? Object.prototype.valueOf) !== Object.prototype.valueOf ||
    Symbol.toPrimitive in value
  )
}

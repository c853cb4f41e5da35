import type { Converter } from './converter.js'
import { printDate } from './dates.js'
import { SCALARS } from './scalars.js'
import { ANY, type ResolvedType } from './value-type.js'

/** A value as the text that converts to it again, or a list of such texts. */
export function print(type: ResolvedType, value: unknown): unknown {
  if (value == null) return undefined
  if (Array.isArray(value) || value instanceof Set) {
    return Array.from(value as Iterable<unknown>, item => print(type.kind === 'list' ? type.item : ANY, item) ?? '')
  }
  if (type.kind !== 'scalar' && type.kind !== 'any') return value
  const converter: Converter = type.kind === 'scalar' ? type.converter : SCALARS.string
  // A session gives a date back as its JSON.
  const isStoredDate =
    typeof value === 'string' && /^\d{4}-.*T.*Z$/.test(value) && converter.schema?.format !== undefined
  if (
    converter.print !== undefined &&
    (typeof value !== 'string' || isStoredDate || converter.schema?.enum !== undefined)
  ) {
    return converter.print(isStoredDate ? new Date(value) : value)
  }
  return value instanceof Date ? printDate(value) : String(value)
}

import type { Converter } from './converter.js'
import { isDateConverter } from './dates.js'
import type { ResolvedType } from './resolved-type.js'
import { isBuiltIn, isText, SCALARS } from './scalars.js'

/** Whether a default is of the kind that the type gives, as far as that is known. */
export function isOfType(type: ResolvedType, value: unknown): boolean {
  if (value == null) return true
  if (type.kind === 'list') return Array.isArray(value) && value.every(item => isOfType(type.item, item))
  if (type.kind !== 'scalar') return true
  const { converter } = type
  if (isDateConverter(converter)) return value instanceof Date
  if (isBuiltIn(converter)) {
    return (
      typeof value === kindOf(converter) &&
      (typeof value !== 'number' || !Number.isFinite(value) || converter.convert(String(value)) === value)
    )
  }
  return converter.type === undefined || Object(value) instanceof converter.type || typeof value === 'object'
}

function kindOf(converter: Converter): string {
  if (isText(converter)) return 'string'
  if (converter === SCALARS.boolean) return 'boolean'
  return converter === SCALARS.int64 || converter === SCALARS.bigint ? 'bigint' : 'number'
}

/** A handler may change what it is given, and the next request must not see that. */
export function copyOfDefault(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOfDefault)
  return value instanceof Date ? new Date(value) : value
}

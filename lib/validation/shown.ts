import { memberTypeOf, optionFor, type ObjectType, type ResolvedType } from '../binding/resolved-type.js'
import { asData, describe, NotDataError } from '../support/data.js'
import { dictionary, isObject, isPlainObject } from '../support/objects.js'

type Members = Record<string, unknown>

export function hasToJson(value: unknown): value is Members & { toJSON: () => unknown } {
  return typeof value === 'object' && value !== null && typeof (value as Members).toJSON === 'function'
}

/** One level of a value as JSON shows it. A Date and a Buffer stay, since serializers have their own ways with them. */
export function shownOf(value: unknown): unknown {
  const data = asData(value)
  if (!hasToJson(data) || data instanceof Date || Buffer.isBuffer(data)) return data
  const shown = data.toJSON()
  // What gives itself, or a copy, must not be asked again.
  return hasToJson(shown) && shown.toJSON === data.toJSON ? shown : shownOf(shown)
}

/** Whether it has members that an object schema can read. */
export function isRecord(shown: unknown): shown is Members {
  return isObject(shown) && !(shown instanceof Date)
}

export function noObject(value: unknown): NotDataError {
  return new NotDataError(describe(value), 'Its schema asks for an object.')
}

/** What a Standard Schema of an object or a record is given of an instance that has a `toJSON`. */
export function membersShown(type: ResolvedType, instance: Members, shown = shownOf(instance)): Members {
  const fields: ObjectType['fields'] = type.kind === 'object' ? type.fields : new Map()
  const members = dictionary<unknown>()
  if (!isRecord(shown)) {
    // A value such as an amount, which JSON shows as a text, has no list of members to go by.
    for (const key of fields.keys()) if (key in instance) members[key] = instance[key]
    if (Object.keys(members).length === 0) throw noObject(instance)
    return { ...members }
  }
  for (const key of new Set([...Object.keys(shown), ...fields.keys()])) {
    const field = memberTypeOf(type, key)
    try {
      const member = shown[key] === undefined ? leftOut(field, instance, key) : chosen(field, shown[key], instance[key])
      if (member !== undefined && typeof member !== 'function') members[key] = member
    } catch (error) {
      throw error instanceof NotDataError ? error.under(key) : error
    }
  }
  return { ...members }
}

/** A schema that cannot do without a member has asked for it by name, as it would on a native route. */
function leftOut(field: ResolvedType | undefined, instance: Members, key: string): unknown {
  if (field === undefined || ('absent' in field && field.absent === undefined)) return undefined
  return Object.hasOwn(instance, key) && field.accepts?.(undefined) === true ? undefined : instance[key]
}

/** The instance's own value counts only where the schema refuses what `toJSON` has turned it into, such as a date's text. */
function chosen(field: ResolvedType | undefined, shown: unknown, own: unknown): unknown {
  if (field === undefined || shown === own || shown === null || own == null) return shown
  if (typeof own === typeof shown && typeof own !== 'object') return shown
  const option = optionFor(field, shown)
  const isNested = option.kind === 'object' && option.isPreprocessed !== true && isPlainObject(shown) && isRecord(own)
  if (field.accepts?.(shown) !== false) return shown
  return isNested ? membersShown(option, own, shown) : own
}

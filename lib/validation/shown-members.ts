import { isDeepStrictEqual } from 'node:util'
import { memberTypeOf, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { itemsOf, entriesOf, getMember, isHolder } from '../binding/members.js'
import { NotDataError } from '../support/data.js'
import { dictionary, isPlainObject } from '../support/objects.js'
import { isRecord, noObject, shownOf } from './shown.js'

// What a Standard Schema is given of an instance that has a `toJSON`. That decides which members and rows there are, at
// any depth. The instance gives only what the schema cannot do without.

type Members = Record<string, unknown>

export function membersShown(type: ResolvedType, instance: unknown, shown = shownOf(instance)): Members | null {
  if (shown === null) return null
  // A value such as an amount, which JSON shows as a text, has no members there.
  const listed = isRecord(shown) ? shown : {}
  const members = dictionary<unknown>()
  for (const key of new Set([...Object.keys(listed), ...(type.kind === 'object' ? type.fields.keys() : [])])) {
    const field = memberTypeOf(type, key)
    const own = (): unknown => getMember(instance, key, type.kind === 'object')
    try {
      const member =
        listed[key] !== undefined
          ? chosen(field, listed[key], own())
          : isNeeded(field, listed === shown)
            ? own()
            : undefined
      if (member !== undefined && typeof member !== 'function') members[key] = member
    } catch (error) {
      throw error instanceof NotDataError ? error.under(key) : error
    }
  }
  if (listed !== shown && Object.keys(members).length === 0) throw noObject(instance)
  return { ...members }
}

/** For a schema of a Map or a Set. A Map may show itself as its entries. */
export function collectionShown(type: ResolvedType, instance: unknown): unknown {
  const shown = shownOf(instance)
  if (type.kind === 'map' && Array.isArray(shown) && shown.every(Array.isArray)) {
    return new Map(shown as Array<[unknown, unknown]>)
  }
  return isHolder(shown) ? type.collect!(shown) : shown
}

/**
 * A schema that cannot do without a member has asked for it by name, as it would on a native route. One branch of a union
 * has not, if `toJSON` lists members that another may take.
 */
function isNeeded(field: ResolvedType | undefined, hasListed: boolean): boolean {
  const mayBeAbsent = field !== undefined && 'absent' in field && field.absent === undefined
  if (field === undefined || (mayBeAbsent && (hasListed || field.accepts === undefined))) return false
  return field.coerces === true || field.accepts?.(undefined) !== true
}

function chosen(field: ResolvedType | undefined, shown: unknown, own: unknown): unknown {
  if (field === undefined || shown === own || shown === null) return shown
  const option = optionFor(field, shown)
  if (option.isPreprocessed !== true && option.kind === 'list' && Array.isArray(shown)) {
    const rows = rowsShown(option, shown, itemsOf(own))
    return own instanceof Set ? (option.collect?.(rows) ?? rows) : rows
  }
  if (option.isPreprocessed !== true && (option.kind === 'object' || option.kind === 'map') && isPlainObject(shown)) {
    const members = 'toJSON' in shown ? shown : membersShown(option, own, shown)!
    return option.collect?.(members) ?? members
  }
  const isAlike = typeof own === typeof shown && typeof own !== 'object'
  return isAlike || field.accepts?.(shown) !== false ? shown : inPlaceOf(field, shown, own)
}

/** For a value that the schema refuses as it is shown, such as a date's text. */
function inPlaceOf(field: ResolvedType, shown: unknown, own: unknown): unknown {
  const date = typeof shown === 'string' ? new Date(shown) : undefined
  if (date?.toJSON() === shown && field.accepts!(date)) return date
  if (own != null && !isFormOf(shown, own) && !isNeeded(field, true)) return undefined
  const option = optionFor(field, own)
  if (option.kind === 'object' && isRecord(own) && !isRecord(shown)) return membersShown(option, own, shown)
  // Rows or entries that are shown in another form may be fewer than the instance has.
  const isWhole =
    !isHolder(shown) || option.kind === 'any' || (own instanceof Map && own.size === itemsOf(shown)?.length)
  return own != null && isWhole ? own : shown
}

/** Whether what is shown is the value itself in JSON's terms, and no mask of it. */
function isFormOf(shown: unknown, own: unknown): boolean {
  if (Object(own) !== own) return String(own) === String(shown) || Number(shown) === own
  if (own instanceof Date) return own.getTime() === shown
  if (own instanceof Map && own.size === itemsOf(shown)?.length) return true
  return (
    isDeepStrictEqual(shownOf(own), shown) ||
    (typeof shown === 'string' && !Array.isArray(own) && String(own) === shown)
  )
}

/** Rows that `toJSON` has filtered or sorted cannot be paired with the instance's. */
function rowsShown(type: ResolvedType, rows: readonly unknown[], own: readonly unknown[] = []): unknown[] {
  const isPaired = rows.length === own.length && rows.every((row, at) => agrees(row, own[at]))
  return rows.map((row, at) => {
    try {
      return chosen(memberTypeOf(type, `${at}`), row, isPaired ? own[at] : undefined)
    } catch (error) {
      throw error instanceof NotDataError ? error.under(at) : error
    }
  })
}

/** Whether a row shows no single value that the other has otherwise. */
function agrees(row: unknown, own: unknown): boolean {
  const isSame = (shown: unknown, held: unknown): boolean =>
    held === undefined || isHolder(shown) || shown === held || String(shown) === String(shownValueOf(held))
  if (!isPlainObject(row)) return isSame(row, own)
  return entriesOf(row).every(([key, member]) => isSame(member, getMember(own, key, true)))
}

function shownValueOf(held: unknown): unknown {
  const shown = held instanceof Date ? held.toJSON() : isHolder(held) && 'toJSON' in held ? shownOf(held) : held
  return isHolder(shown) ? undefined : shown
}

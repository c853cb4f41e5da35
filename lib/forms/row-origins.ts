import { ANY, memberTypeOf, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { entriesOf, getMember, isHolder, itemsOf } from './members.js'

const MAX_DEPTH = 8

/** For each row that a schema has given, the index that it had before. Undefined for one that is not recognised. */
export type Origins = ReadonlyArray<number | undefined>

/** Undefined where each row has stayed in its place. `mayMove` tells of a transform around the list. */
export function originsOf(
  list: ResolvedType,
  drafted: readonly unknown[],
  accepted: readonly unknown[],
  mayMove: boolean
): Origins | undefined {
  const isSameLength = drafted.length === accepted.length
  const isInPlace = (origins: Origins): boolean => isSameLength && origins.every((from, at) => (from ?? at) === at)
  if (isSameLength && accepted.every((row, at) => row === drafted[at])) return undefined
  // A validator that works in place gives the very rows back.
  const places = new Map(drafted.map((row, at) => [row, at]))
  const same = accepted.map(row => (isHolder(row) ? places.get(row) : undefined))
  if (!same.includes(undefined)) return isInPlace(same) ? undefined : same
  if (isSameLength && !mayMove && list.isTransformed !== true) return undefined

  const item = memberTypeOf(list, '0') ?? ANY
  const groups = groupsOf(item, drafted)
  const found = accepted.map(row => groups.get(markOf(item, row, false))?.pop())
  if (list.isTransformed !== true && isInPlace(found)) return undefined
  // One row that the schema has changed may look like another, so all must be recognised.
  if (found.includes(undefined) || !areDistinct(item, drafted, groups.size)) return accepted.map(() => undefined)
  return isInPlace(found) ? undefined : found
}

/** The indexes of the rows that have each mark, the last first. */
function groupsOf(item: ResolvedType, rows: readonly unknown[]): Map<string, number[]> {
  const groups = new Map<string, number[]>()
  for (let at = rows.length - 1; at >= 0; at--) {
    const mark = markOf(item, rows[at], false)
    if (!groups.has(mark)) groups.set(mark, [])
    groups.get(mark)!.push(at)
  }
  return groups
}

/** Whether rows have the same mark only if they are the same in all their members. */
function areDistinct(item: ResolvedType, rows: readonly unknown[], markCount: number): boolean {
  return markCount === rows.length || markCount === new Set(rows.map(row => markOf(item, row, true))).size
}

/** What a row is recognised by: the members that its own schema leaves as they are, but for space and letter case. */
function markOf(given: ResolvedType, value: unknown, isWhole: boolean, depth = 0): string {
  const type = optionFor(given, value)
  if ((type.isTransformed === true && !isWhole && depth > 0) || depth > MAX_DEPTH || value == null) return ''
  if (value instanceof Date) return String(value.getTime())
  if (!isHolder(value)) return JSON.stringify(String(value).trim().toLowerCase())
  const inner = (key: string, member: unknown): string =>
    markOf(memberTypeOf(type, key) ?? ANY, member, isWhole, depth + 1)
  if (type.kind === 'object') return `{${[...type.fields.keys()].map(key => inner(key, getMember(value, key, true)))}}`
  if (type.kind !== 'list' && type.kind !== 'map') return ''
  return `[${itemsOf(value)?.map(item => inner('0', item)) ?? entriesOf(value).map(([key, item]) => key + inner(key, item))}]`
}

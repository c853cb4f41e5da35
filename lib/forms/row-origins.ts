import { ANY, memberTypeOf, OPAQUE, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { entriesOf, isHolder, itemsOf } from '../binding/members.js'

const MAX_DEPTH = 8

/** For each row that a schema has given, the index that it had before. Undefined for one that the schema has added. */
export type Origins = ReadonlyArray<number | undefined>

/** A row's values by their paths. A list's cells under one path are a column. */
type Cells = ReadonlyMap<string, unknown>

/** Where a validator works in place, it gives the very rows back. */
export function originsByIdentity(drafted: readonly unknown[], accepted: readonly unknown[]): Origins | undefined {
  const places = new Map(Array.from(drafted, (row, at) => [row, at]))
  const origins = accepted.map((row, at) => (row === drafted[at] ? at : isHolder(row) ? places.get(row) : undefined))
  return origins.includes(undefined) ? undefined : origins
}

/**
 * Tells rows by the columns that have come through the schema unchanged. Undefined where those leave a doubt.
 * `pending` is the rows' type, if `before` has yet to pass it: what that transforms is no evidence.
 */
export function originsByContent(
  before: readonly unknown[],
  accepted: readonly unknown[],
  pending?: ResolvedType
): Origins | undefined {
  const [olds, news] = [Array.from(before, row => cellsOf(row)), Array.from(accepted, row => cellsOf(row))]
  const evidence = pending === undefined ? olds : Array.from(before, row => cellsOf(row, pending))
  const kept = [...columnsOf(evidence, news)].filter(([, column]) => isKept(column, news.length - olds.length))
  // Rows that are numbered anew keep the column of their numbers, though not each its own.
  const texts = kept.filter(([, [values]]) => values.some(value => typeof value === 'string'))
  const by = (columns: typeof kept): Origins | undefined => match(olds, news, new Set(columns.map(([path]) => path)))
  return by(kept) ?? (texts.length > 0 && texts.length < kept.length ? by(texts) : undefined)
}

/**
 * For rows that seem to have stayed in place: one that has changed beyond what its own schema transforms, if what has not
 * changed does not tell them all apart.
 */
export function guessedRow(
  before: readonly unknown[],
  after: readonly unknown[],
  rowType: ResolvedType
): number | undefined {
  const [olds, news] = [Array.from(before, row => cellsOf(row)), Array.from(after, row => cellsOf(row))]
  const changedOf = (cells: Cells, at: number): string[] =>
    [...cells.keys()].filter(path => !Object.is(cells.get(path), news[at]!.get(path)))
  const unstable = new Set(olds.flatMap(changedOf))
  const stable = new Set(olds.flatMap(cells => [...cells.keys()].filter(path => !unstable.has(path))))
  if (new Set(olds.map(cells => markOf(cells, stable))).size === olds.length) return undefined
  const at = before.findIndex((row, index) => changedOf(cellsOf(row, rowType), index).length > 0)
  return at === -1 ? undefined : at
}

export function areAlike(one: unknown, other: unknown, rowType: ResolvedType): boolean {
  return markOf(cellsOf(one, rowType)) === markOf(cellsOf(other, rowType))
}

/** A list's rows before its schema, and after. */
export type RowsAround = readonly [before: readonly unknown[], after: readonly unknown[]]

/** Those of which a row has turned up in another. It would be a stranger there, or be taken for one of that list's. */
export function listsThatGaveRows<List>(lists: ReadonlyMap<List, RowsAround>): List[] {
  if (lists.size < 2) return []
  const marksOf = (rows: readonly unknown[]): Set<string> =>
    new Set(rows.filter(isHolder).map(row => markOf(cellsOf(row))))
  const marked = [...lists].map(([list, [before, after]]) => ({ list, before: marksOf(before), after: marksOf(after) }))
  const gained = new Set(marked.flatMap(({ before, after }) => [...after].filter(mark => !before.has(mark))))
  return marked.flatMap(({ list, before, after }) =>
    [...before].some(mark => !after.has(mark) && gained.has(mark)) ? [list] : []
  )
}

type Column = [before: unknown[], after: unknown[]]

function columnsOf(olds: readonly Cells[], news: readonly Cells[]): Map<string, Column> {
  const columns = new Map<string, Column>()
  for (const [side, rows] of [olds, news].entries()) {
    for (const [path, value] of rows.flatMap(row => [...row])) {
      if (!columns.has(path)) columns.set(path, [[], []])
      columns.get(path)![side]!.push(value)
    }
  }
  return columns
}

/** Whether it has lost or gained values only as the list has lost or gained rows. */
function isKept([before, after]: Column, growth: number): boolean {
  const [few, many] = growth > 0 ? [before, after] : [after, before]
  if (few.length === 0 || many.length - few.length > Math.abs(growth)) return false
  const counts = new Map<unknown, number>()
  for (const value of many) counts.set(value, (counts.get(value) ?? 0) + 1)
  return few.every(value => counts.set(value, (counts.get(value) ?? 0) - 1).get(value)! >= 0)
}

function match(olds: readonly Cells[], news: readonly Cells[], paths: ReadonlySet<string>): Origins | undefined {
  const groups = new Map<string, [from: number[], to: number[]]>()
  for (const [side, rows] of [olds, news].entries()) {
    for (const [at, row] of rows.entries()) {
      const mark = markOf(row, paths)
      if (!groups.has(mark)) groups.set(mark, [[], []])
      groups.get(mark)![side]!.push(at)
    }
  }
  const origins: Array<number | undefined> = news.map(() => undefined)
  for (const [from, to] of groups.values()) {
    if (news.length > olds.length ? to.length < from.length : to.length > from.length) return undefined
    const [before, after] = [from.map(at => markOf(olds[at]!)), to.map(at => markOf(news[at]!))]
    if (!keepsOrder(before, after)) return undefined
    to.forEach((at, rank) => (origins[at] = from[rank]))
  }
  return origins
}

/** Of rows that no kept column tells apart: whether pairing them in their order is as true as any other way. */
function keepsOrder(before: readonly string[], after: readonly string[]): boolean {
  if (before.length === 0 || after.length === 0) return true
  const changed = after.filter((mark, rank) => rank < before.length && mark !== before[rank])
  if (before.length < after.length) return changed.length === 0
  return new Set(before).size === 1 || (before.length === after.length && new Set(changed).size <= 1)
}

function markOf(row: Cells, paths?: ReadonlySet<string>): string {
  const cells = [...row].filter(([path]) => paths?.has(path) ?? true)
  return JSON.stringify(cells.map(([path, value]) => `${path}=${String(value)}`).sort())
}

function cellsOf(row: unknown, rowType = ANY): Cells {
  const cells = new Map<string, unknown>()
  const met = new Set<unknown>()
  const add = (given: ResolvedType, value: unknown, path: string, depth: number): void => {
    const type = optionFor(given, value)
    if (value == null || depth > MAX_DEPTH || met.has(value) || (type.isTransformed === true && type !== OPAQUE)) return
    if (!isHolder(value)) return void cells.set(path, value instanceof Date ? value.getTime() : value)
    met.add(value)
    for (const [key, member] of entriesOf((itemsOf(value) ?? value) as never)) {
      add(memberTypeOf(type, key) ?? ANY, member, `${path}.${key}`, depth + 1)
    }
    met.delete(value)
  }
  add(rowType, row, '', 0)
  return cells
}

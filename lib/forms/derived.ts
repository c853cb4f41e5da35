import { isDeepStrictEqual } from 'node:util'
import { Copies } from './copies.js'
import { getMember, isHolder, memberAt, setMember } from '../binding/members.js'
import type { Sent } from './sent.js'

/** Two readings of the clock in one request lie closer than this, in milliseconds. */
const SAME_MOMENT = 30_000

/** A member that was not sent, and that a transform around it has changed. */
export interface Derived {
  readonly sent: Sent
  readonly drafted: unknown
  readonly value: unknown
  /** Its steps in the draft, and in the output. */
  readonly from: readonly string[]
  readonly to: readonly string[]
  /** Whether it is a list whose rows could not be followed. */
  readonly isMoved?: boolean
}

export interface Rerun {
  /** The object that the form is bound onto. */
  readonly target: unknown
  /** The schema's output, or undefined if it refuses the draft. */
  outputOf(draft: unknown): Promise<unknown>
  /** The draft without the form. */
  stored(): unknown
}

/**
 * Those that are due to the form, or that the schema would leave alone once they are stored. The others are made of
 * their own stored value anew in each run, as a hash of a hash is.
 */
export async function confirmDerived(all: readonly Derived[], draft: unknown, rerun: Rerun): Promise<Derived[]> {
  const confirmed = new Set(all.filter(({ drafted }) => drafted === undefined))
  const doubtful = (): Derived[] => all.filter(each => !confirmed.has(each))
  if (doubtful().length > 0) {
    const stored = rerun.stored()
    const output = await rerun.outputOf(stored)
    for (const each of doubtful()) if (isDeepStrictEqual(memberAt(output, each.from), each.drafted)) confirmed.add(each)
  }
  // Column by column, so that one which the schema does not take back has no say on the others.
  for (const column of columnsOf(doubtful())) {
    const output = await rerun.outputOf(withValues(draft, column))
    for (const each of column) if (isSame(memberAt(output, each.to), each.value)) confirmed.add(each)
  }
  return [...confirmed]
}

/** Those under one declared name. A client cannot make more of them by adding rows or entries. */
function columnsOf(all: readonly Derived[]): Derived[][] {
  const columns = new Map<unknown, Derived[]>()
  for (const each of all) {
    const key = each.sent.column
    if (!columns.has(key)) columns.set(key, [])
    columns.get(key)!.push(each)
  }
  return [...columns.values()]
}

function withValues(draft: unknown, column: readonly Derived[]): unknown {
  const copy = new Copies(true).of(draft)
  for (const { from, value } of column) {
    const holder = memberAt(copy, from.slice(0, -1))
    if (isHolder(holder) && getMember(holder, from.at(-1)!, false) !== undefined) setMember(holder, from.at(-1)!, value)
  }
  return copy
}

function isSame(a: unknown, b: unknown): boolean {
  return a instanceof Date && b instanceof Date ? Math.abs(+a - +b) < SAME_MOMENT : isDeepStrictEqual(a, b)
}

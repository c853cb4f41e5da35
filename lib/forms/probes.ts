import { isDeepStrictEqual } from 'node:util'
import { entriesOf, getMember, isHolder, itemsOf, memberAt, type Holder } from '../binding/members.js'
import { ANY, memberTypeOf, type ResolvedType } from '../binding/resolved-type.js'
import { isPlainObject } from '../support/objects.js'
import { Copies } from './copies.js'
import type { Rerun } from './derived.js'
import { areAlike, guessedRow } from './row-origins.js'
import type { Sent } from './sent.js'

/** Where a value lies in the draft, and where in the output. */
export interface Place {
  readonly from: readonly string[]
  readonly to: readonly string[]
}

/** Runs a schema again, for what one output cannot tell of a transform. A client's rows cannot make for more runs. */
export class Probes {
  private again: Promise<unknown> | undefined = undefined
  private twins: ReadonlyMap<unknown, readonly unknown[]> | undefined = undefined
  private readonly renumbered = new Map<string, boolean>()

  constructor(
    private readonly draft: unknown,
    private readonly rerun: Rerun
  ) {}

  /** An object that a transform gives each time was there before. It takes the old one's place, which others may share. */
  async isLookedUp(drafted: unknown, value: unknown, { to }: Place): Promise<boolean> {
    if (to.length === 0 || !isHolder(drafted) || !isHolder(value) || value === drafted) return false
    if (itemsOf(value) !== undefined) return false
    return memberAt(await (this.again ??= this.rerun.outputOf(new Copies(true).of(this.draft))), to) === value
  }

  /** Whether writing this value into a stored object would change what the schema has left alone in another place. */
  isShared(drafted: unknown, value: unknown): boolean {
    if (!isPlainObject(drafted) || !isHolder(value)) return false
    const drafts = (this.twins ??= draftsOfOneObject(this.draft, this.rerun.target)).get(drafted) ?? []
    return drafts.length > 1 && !drafts.some(each => isDeepStrictEqual(each, value))
  }

  /**
   * A list that is sorted and then numbered anew looks like one in which a single value has been changed. Only in the
   * second does that change follow its row to another place.
   */
  async isRenumbered(
    { type, column }: Sent,
    rows: readonly unknown[],
    output: readonly unknown[],
    place: Place
  ): Promise<boolean> {
    const rowType = memberTypeOf(type, '') ?? ANY
    if (guessedRow(rows, output, rowType) === undefined) return false
    const at = guessedRow(await parsedRows(type, rows), output, rowType)
    if (at === undefined) return false
    if (!this.renumbered.has(column)) {
      const rotated = new Copies(true).of(this.draft)
      const list = memberAt(rotated, place.from)
      if (!Array.isArray(list)) return false
      list.unshift(list.pop())
      const row = memberAt(await this.rerun.outputOf(rotated), [...place.to, `${(at + 1) % rows.length}`])
      // A schema that refuses the other order, as that of a tuple does, has said nothing.
      this.renumbered.set(column, row !== undefined && !areAlike(output[at], row, rowType))
    }
    return this.renumbered.get(column)!
  }
}

/** For each object in a draft, all that were drafted from the same stored one. */
function draftsOfOneObject(draft: unknown, target: unknown): Map<unknown, unknown[]> {
  const [sources, byStored, twins] = [
    new Map([[draft, target]]),
    new Map<unknown, unknown[]>(),
    new Map<unknown, unknown[]>()
  ]
  for (const [drafted, stored] of sources) {
    if (!isHolder(drafted) || !isHolder(stored)) continue
    if (!byStored.has(stored)) byStored.set(stored, [])
    byStored.get(stored)!.push(drafted)
    twins.set(drafted, byStored.get(stored)!)
    const holder = itemsOf(stored) ?? stored
    for (const [key, member] of entriesOf((itemsOf(drafted) ?? drafted) as Holder)) {
      if (isHolder(member) && !sources.has(member)) sources.set(member, getMember(holder, key, true))
    }
  }
  return twins
}

/** Each row's own schema tells how the row looked when the list's transform got it. */
export async function parsedRows(list: ResolvedType, rows: readonly unknown[]): Promise<unknown[]> {
  const parsed: unknown[] = []
  for (const [at, row] of rows.entries()) parsed.push((await memberTypeOf(list, `${at}`)?.parse?.(row)) ?? row)
  return parsed
}

import { isDeepStrictEqual } from 'node:util'
import { ANY, memberTypeOf, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { isPlainObject } from '../support/objects.js'
import { confirmDerived, type Derived, type Rerun } from './derived.js'
import { entriesOf, getMember, isHolder, itemsOf, type Holder } from '../binding/members.js'
import { listsThatGaveRows, originsByContent, originsByIdentity, type Origins, type RowsAround } from './row-origins.js'
import { parsedRows, Probes, type Place } from './probes.js'
import type { Sent } from './sent.js'
import { notWritable, SHARED_OBJECT } from './unwritable.js'

/** Whether the form leads through an object or a list whose transform may move values between its members. */
export function needsTracing(sent: Sent): boolean {
  const { type, members } = sent
  if (members === undefined) return false
  const mayMove = type.isTransformed === true || (type.kind === 'list' && isRefined(sent))
  return mayMove || [...members.values()].some(needsTracing)
}

/** Whether a refinement gets the value, and so may have sorted its lists in place. */
function isRefined({ type, parent }: Sent): boolean {
  return type.isRefined === true || (parent !== undefined && isRefined(parent))
}

/** Adds to what was sent what the transforms have done: where each row has gone, and which other members have changed. */
export async function trace(root: Sent, draft: unknown, accepted: unknown, rerun: Rerun): Promise<void> {
  const tracer = new Tracer(new Probes(draft, rerun))
  await tracer.visit(root, draft, accepted, { from: [], to: [] }, false)
  for (const { sent, value, isMoved } of await confirmDerived(tracer.derived, draft, rerun)) {
    if (isMoved === true) sent.move('unknown')
    else sent.assign(value)
  }
  for (const list of listsThatGaveRows(tracer.lists)) list.move('unknown')
}

class Tracer {
  readonly derived: Derived[] = []
  /** Those below a transform. */
  readonly lists = new Map<Sent, RowsAround>()

  constructor(private readonly probes: Probes) {}

  async visit(sent: Sent, drafted: unknown, value: unknown, place: Place, isBelowTransform: boolean): Promise<void> {
    const isSent = sent.assignedCount > 0 || place.from.length === 0
    if (sent.isAssigned || (isSent && value === undefined)) return
    if (!isSent) {
      if (!isBelowTransform || isDeepStrictEqual(drafted, value)) return
      // What a member's own schema makes of its stored value is not due to the form.
      if (isDeepStrictEqual(await sent.type.parse?.(drafted), value)) return
      sent.type = optionFor(sent.type, drafted)
    }
    const mayMove = isBelowTransform || sent.type.isTransformed === true
    if (mayMove && (await this.probes.isLookedUp(drafted, value, place))) {
      return isSent ? sent.assign(value) : void this.derived.push({ sent, drafted, value, ...place })
    }
    if (!isSent && this.probes.isShared(drafted, value)) throw notWritable(sent.field, SHARED_OBJECT)
    const [rows, output] = [itemsOf(drafted), itemsOf(value)]
    if (isBelowTransform && rows !== undefined && output !== undefined) this.lists.set(sent, [rows, output])
    const isOpen = isSent || ['list', 'map', 'object'].includes(sent.type.kind)
    if (isOpen && rows !== undefined && output !== undefined) return this.visitRows(sent, rows, output, place, mayMove)
    if (isOpen && isRecord(drafted) && isRecord(value)) return this.visitMembers(sent, drafted, value, place, mayMove)
    if (!isSent) this.derived.push({ sent, drafted, value, ...place })
  }

  private async visitMembers(
    sent: Sent,
    drafted: Holder,
    value: Holder,
    place: Place,
    mayMove: boolean
  ): Promise<void> {
    const { type, members } = sent
    // Nothing is declared below an unknown shape, and the writer adds to an object that was sent.
    const mayAdd = sent.assignedCount === 0 && type.isTransformed !== true
    for (const [key, member] of entriesOf(value)) {
      const isOpen = type.kind !== 'any' && mayMove && (mayAdd || memberTypeOf(type, key) !== undefined)
      if (!isOpen && members?.has(key) !== true) continue
      await this.visit(sent.member(key), getMember(drafted, key, false), member, below(place, key, key), mayMove)
    }
  }

  private async visitRows(
    sent: Sent,
    rows: readonly unknown[],
    output: readonly unknown[],
    place: Place,
    mayMove: boolean
  ): Promise<void> {
    const found = mayMove || isRefined(sent) ? await originsOf(sent.type, rows, output) : undefined
    const guess = found ?? (mayMove ? undefined : output.map((_, at) => at))
    const seemsInPlace = rows.length === output.length && guess?.every((from, at) => from === at) === true
    const isRenumbered =
      seemsInPlace && mayMove && sent.assignedCount > 0 && (await this.probes.isRenumbered(sent, rows, output, place))
    const [origins, isInPlace] = isRenumbered ? [undefined, false] : [guess, seemsInPlace]
    if (!isInPlace && origins !== undefined) sent.move(origins)
    else if (!isInPlace && sent.assignedCount > 0) sent.move('unknown')
    else if (!isInPlace) this.derived.push({ sent, drafted: rows, value: output, isMoved: true, ...place })
    for (const [at, from] of origins?.entries() ?? []) {
      if (from === undefined) continue
      await this.visit(sent.member(`${from}`), rows[from], output[at], below(place, `${from}`, `${at}`), mayMove)
    }
  }
}

async function originsOf(
  list: ResolvedType,
  rows: readonly unknown[],
  output: readonly unknown[]
): Promise<Origins | undefined> {
  const found = originsByIdentity(rows, output) ?? originsByContent(rows, output, memberTypeOf(list, '') ?? ANY)
  return found ?? originsByContent(await parsedRows(list, rows), output)
}

function below({ from, to }: Place, was: string, is: string): Place {
  return { from: [...from, was], to: [...to, is] }
}

function isRecord(value: unknown): value is Holder {
  return isHolder(value) && (isPlainObject(value) || (value as object) instanceof Map)
}

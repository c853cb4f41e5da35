import { isDeepStrictEqual, types } from 'node:util'
import { accessorOf, getMember, hasMember, isHolder, removeMember, setMember, type Holder } from '../binding/members.js'
import { attempt } from '../support/async.js'
import { NONE, toList } from '../support/lists.js'
import { watchCollection, watchSetter, type CarryOver, type Effect } from './setter-watch.js'
import { closeUp, hasSlot, saveSlot, slotOf, type Slot } from './slots.js'

interface Entry {
  readonly holder: Holder
  readonly slot: Slot<Entry>
  readonly old: unknown
  readonly wasAbsent: boolean
  /** Of a list that the write has made longer. */
  readonly oldLength: number | undefined
  /** As it was read back: a setter may keep another value than it is given. */
  readonly written: unknown
  readonly time: number
  /** When a form had last written the member before. */
  readonly previous: number | undefined
  readonly effects: readonly Effect[]
  /** For a collection that has replaced another: does to that what other code has done to this one since. */
  readonly carryOver: CarryOver | undefined
}

/** For one member. Only requests that are still running can need them. */
const MAX_COVERED = 16
/** The forms that have made a list, or added to it. */
const shapers = new WeakMap<object, readonly Journal[]>()
let clock = 0

/** Makes one request's writes to entities, and can take them back. Other requests may write to the same ones meanwhile. */
export class Journal {
  private readonly entries: Entry[] = []
  private readonly blind: Array<() => void> = []

  /** `mayBeRefused` tells whether its request is still without an answer. */
  constructor(private mayBeRefused?: () => boolean) {}

  /** Whether another form has added or removed rows, and may yet take that back. It could not from a new list. */
  isUnsettled(list: object): boolean {
    return shapers.get(list)?.some(other => other !== this && other.mayBeRefused?.() === true) === true
  }

  /** It tells whether the holder takes the value. One that a running request has put there is noted too, as saved by this form. */
  put(holder: Holder, key: string, value: unknown, old: unknown, isCollection: boolean): boolean {
    const changes = !Object.is(value, old)
    if (!changes && !hasSlot(holder, key)) return true
    const wasAbsent = old === undefined && !hasMember(holder, key)
    const accessor = wasAbsent ? undefined : accessorOf(holder, key)
    if (accessor?.set !== undefined && accessor.get === undefined) {
      // A password that is left blank stays as it is.
      if (value !== undefined) this.blind.push(() => Reflect.set(holder, key, value))
      return true
    }
    const oldLength = changes && Array.isArray(holder) && Number(key) >= holder.length ? holder.length : undefined
    const watch = changes && accessor !== undefined ? watchSetter(holder, old) : undefined
    if (changes && !setMember(holder, key, value)) return isDeepStrictEqual(value, old)
    const written = changes ? getMember(holder, key, true) : old
    const isReplaced = isCollection && isHolder(old) && written !== old && written === getMember(holder, key, true)
    const carryOver = isReplaced ? watchCollection(written) : undefined
    if (oldLength !== undefined) this.shape(holder)
    else if (carryOver !== undefined) this.shape(written as object)
    const slot = slotOf<Entry>(holder, key)
    const [previous, time, effects] = [slot.time, (slot.time = ++clock), watch?.() ?? NONE]
    this.entries.push({ holder, slot, old, wasAbsent, oldLength, written, time, previous, effects, carryOver })
    return true
  }

  /** A setter without a getter cannot be taken back, so it is called only when all else has been written. */
  finish(): void {
    for (const write of this.blind.splice(0)) write()
  }

  /** The writes stand, and can no longer be taken back. */
  close(): void {
    this.mayBeRefused = undefined
    for (const { holder, slot, time } of this.entries.splice(0)) {
      if (slot.time !== time) continue
      saveSlot(holder, slot)
      if (slot.covered.length > 0) mergeBack(slot)
    }
  }

  /** `report` is given what a setter throws, and the other members are still put back. */
  takeBack(report: (error: unknown) => void): void {
    const undone: Entry[] = []
    for (const entry of this.entries.splice(0).reverse()) {
      try {
        if (entry.slot.time === entry.time && holds(entry, entry.written)) undone.push(...undo(entry))
        else cover(entry)
      } catch (error) {
        report(error)
      }
    }
    // Only now is a collection rid of what this form had put in it.
    for (const { carryOver, old } of undone) void attempt(() => carryOver?.(old, false), report)
  }

  private shape(list: object): void {
    const others = shapers.get(list) ?? NONE
    if (others.at(-1) !== this) shapers.set(list, [...others.filter(each => each.mayBeRefused !== undefined), this])
  }
}

function cover(entry: Entry): void {
  const { slot } = entry
  slot.covered = [...slot.covered, entry].slice(-MAX_COVERED)
  if (slot.isSaved) mergeBack(slot)
}

/** A form has saved something within a collection that refused ones had put there. What those had removed comes back. */
function mergeBack(slot: Slot<Entry>): void {
  for (const entry of slot.covered.toReversed()) {
    if (entry.carryOver === undefined || !holds(entry, entry.written)) return
    slot.covered = slot.covered.slice(0, -1)
    entry.carryOver(entry.old, true)
    putBack(entry)
  }
}

/** Other code may have moved a row that the form has added. */
function keyOf({ holder, slot: { key }, oldLength, written }: Entry): string {
  if (oldLength === undefined || Object.is(holder[key], written) || typeof written !== 'object') return key
  const at = (holder as unknown as unknown[]).lastIndexOf(written)
  return at === -1 ? key : `${at}`
}

/** A getter or a proxy may give a new copy each time. */
function holds(entry: Entry, value: unknown): boolean {
  const [{ holder }, key] = [entry, keyOf(entry)]
  const present = getMember(holder, key, true)
  if (Object.is(present, value)) return true
  return (types.isProxy(holder) || accessorOf(holder, key) !== undefined) && isDeepStrictEqual(present, value)
}

/** Gives the entry, and those that it had covered. */
function undo(entry: Entry): Entry[] {
  const undone = [entry]
  for (const each of undone) undone.push(...toList(coveredBy(each)))
  const first = undone.at(-1)!
  const effects = undone.flatMap(each => each.effects.filter(effect => each !== entry || effect.isStillThere()))
  first.slot.time = first.previous
  try {
    // A getter that hides the value, as a password's may, has none to give to its setter.
    if (first.oldLength !== undefined || !holds(first, first.old)) putBack(first)
  } finally {
    for (const effect of effects) effect.takeBack()
  }
  return undone
}

function putBack(entry: Entry): void {
  const [{ holder, old, wasAbsent, oldLength }, key] = [entry, keyOf(entry)]
  if (oldLength !== undefined) {
    const rows = holder as unknown as unknown[]
    closeUp(rows, Number(key))
    while (rows.length > oldLength && !(rows.length - 1 in rows)) rows.pop()
  } else if (wasAbsent) removeMember(holder, key)
  else if (holder instanceof Map) setMember(holder, key, old)
  else Reflect.set(holder, key, old)
}

/** The value that a write has replaced may be that of another request, which has been refused since. */
function coveredBy({ slot, previous, old }: Entry): Entry | undefined {
  return slot.covered.find(({ time, written }) => time === previous && Object.is(written, old))
}

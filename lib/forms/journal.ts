import { isDeepStrictEqual } from 'node:util'
import { NONE, toList } from '../support/lists.js'
import { accessorOf, getMember, hasMember, removeMember, setMember, type Holder } from '../binding/members.js'
import { watchSetter, type Effect } from './setter-watch.js'

interface Entry {
  readonly holder: Holder
  readonly key: string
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
}

/** For one member. Only requests that are still running can need them. */
const MAX_COVERED = 16
/** The writes that could not be taken back, because a later one had covered them. */
const covered = new WeakMap<Holder, Map<string, Entry[]>>()
/** When a form has last written each member, or written below it. The value alone does not tell. */
const writes = new WeakMap<Holder, Map<string, number | undefined>>()
let clock = 0

/** Makes one request's writes to entities, and can take them back. Other requests may write to the same ones meanwhile. */
export class Journal {
  private readonly entries: Entry[] = []
  private readonly blind: Array<() => void> = []

  /** It tells whether the holder takes the value. */
  put(holder: Holder, key: string, value: unknown, old: unknown): boolean {
    const wasAbsent = old === undefined && !hasMember(holder, key)
    const accessor = wasAbsent ? undefined : accessorOf(holder, key)
    if (accessor?.set !== undefined && accessor.get === undefined) {
      // A password that is left blank stays as it is.
      if (value !== undefined) this.blind.push(() => Reflect.set(holder, key, value))
      return true
    }
    const changes = !Object.is(value, old)
    const oldLength = changes && Array.isArray(holder) && Number(key) >= holder.length ? holder.length : undefined
    const watch = changes && accessor !== undefined ? watchSetter(holder, old) : undefined
    if (changes && !setMember(holder, key, value)) return isDeepStrictEqual(value, old)
    const written = changes ? getMember(holder, key, true) : old
    const [time, previous] = [++clock, writesOf(holder).get(key)]
    writesOf(holder).set(key, time)
    this.entries.push({ holder, key, old, wasAbsent, oldLength, written, time, previous, effects: watch?.() ?? NONE })
    return true
  }

  /** A setter without a getter cannot be taken back, so it is called only when all else has been written. */
  finish(): void {
    for (const write of this.blind.splice(0)) write()
  }

  /** `report` is given what a setter throws, and the other members are still put back. */
  takeBack(report: (error: unknown) => void): void {
    for (const entry of this.entries.splice(0).reverse()) {
      try {
        if (isStillThere(entry)) undo(entry)
        else cover(entry)
      } catch (error) {
        report(error)
      }
    }
  }
}

function writesOf(holder: Holder): Map<string, number | undefined> {
  let times = writes.get(holder)
  if (times === undefined) writes.set(holder, (times = new Map<string, number | undefined>()))
  return times
}

function isStillThere(entry: Entry): boolean {
  return writesOf(entry.holder).get(entry.key) === entry.time && holds(entry, entry.written)
}

/** A getter may give a new copy each time. */
function holds({ holder, key }: Entry, value: unknown): boolean {
  const present = getMember(holder, key, true)
  return Object.is(present, value) || (accessorOf(holder, key) !== undefined && isDeepStrictEqual(present, value))
}

function undo(entry: Entry): void {
  const undone = [entry]
  for (const each of undone) undone.push(...toList(coveredBy(each)))
  const first = undone.at(-1)!
  const effects = undone.flatMap(each => each.effects.filter(effect => each !== entry || effect.isStillThere()))
  writesOf(first.holder).set(first.key, first.previous)
  try {
    // A getter that hides the value, as a password's may, has none to give to its setter.
    if (!holds(first, first.old)) putBack(first)
  } finally {
    for (const effect of effects) effect.takeBack()
  }
}

function putBack({ holder, key, old, wasAbsent, oldLength }: Entry): void {
  if (oldLength !== undefined) {
    const rows = holder as unknown as unknown[]
    rows.splice(Number(key), 1)
    while (rows.length > oldLength && !(rows.length - 1 in rows)) rows.pop()
  } else if (wasAbsent) removeMember(holder, key)
  else if (holder instanceof Map) setMember(holder, key, old)
  else Reflect.set(holder, key, old)
}

function cover(entry: Entry): void {
  const byKey = covered.get(entry.holder) ?? new Map<string, Entry[]>()
  const earlier = byKey.get(entry.key) ?? []
  covered.set(entry.holder, byKey.set(entry.key, [...earlier, entry].slice(-MAX_COVERED)))
}

/** The value that a write has replaced may be that of another request, which has been refused since. */
function coveredBy({ holder, key, previous, old }: Entry): Entry | undefined {
  const refused = covered.get(holder)?.get(key)
  return refused?.find(({ time, written }) => time === previous && Object.is(written, old))
}

import { isDeepStrictEqual } from 'node:util'
import { accessorOf, getMember, hasMember, removeMember, setMember, type Holder } from '../binding/members.js'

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
}

/** A write that could not be taken back because a later one had covered it, and when that was tried. */
type Covered = Entry & { readonly until: number }

/** For one member. Only requests that are still running can need them. */
const MAX_COVERED = 16
const covered = new WeakMap<Holder, Map<string, Covered[]>>()
let clock = 0

/** Makes one request's writes to entities, and can take them back. Other requests may write to the same ones meanwhile. */
export class Journal {
  private readonly entries: Entry[] = []
  private readonly blind: Array<() => void> = []

  /** It tells whether the holder takes the value. */
  put(holder: Holder, key: string, value: unknown, old: unknown): boolean {
    const wasAbsent = old === undefined && !hasMember(holder, key)
    const accessor = old === undefined && !wasAbsent ? accessorOf(holder, key) : undefined
    if (accessor?.set !== undefined && accessor.get === undefined) {
      // A password that is left blank stays as it is.
      if (value !== undefined) this.blind.push(() => Reflect.set(holder, key, value))
      return true
    }
    if (Object.is(value, old)) return true
    const oldLength = Array.isArray(holder) && Number(key) >= holder.length ? holder.length : undefined
    if (!setMember(holder, key, value)) return isDeepStrictEqual(value, old)
    this.entries.push({ holder, key, old, wasAbsent, oldLength, written: getMember(holder, key, true), time: ++clock })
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
        if (isStillThere(entry)) putBack(firstUncovered(entry))
        else cover(entry)
      } catch (error) {
        report(error)
      }
    }
  }
}

/** A getter may give a new copy each time. */
function isStillThere({ holder, key, written }: Entry): boolean {
  const present = getMember(holder, key, true)
  return Object.is(present, written) || (accessorOf(holder, key) !== undefined && isDeepStrictEqual(present, written))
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
  const byKey = covered.get(entry.holder) ?? new Map<string, Covered[]>()
  const earlier = byKey.get(entry.key) ?? []
  covered.set(entry.holder, byKey.set(entry.key, [...earlier, { ...entry, until: clock }].slice(-MAX_COVERED)))
}

/** The value that a write has replaced may be that of another request, which has been refused since. */
function firstUncovered(entry: Entry): Entry {
  const below = covered
    .get(entry.holder)
    ?.get(entry.key)
    ?.findLast(({ time, until, written }) => time < entry.time && entry.time <= until && Object.is(written, entry.old))
  return below === undefined ? entry : firstUncovered(below)
}

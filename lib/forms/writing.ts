import { isDeepStrictEqual } from 'node:util'
import { memberTypeOf } from '../binding/resolved-type.js'
import { isPlainObject } from '../support/objects.js'
import { copyOf, define, type Copies } from './copies.js'
import { Journal } from './journal.js'
import {
  accessorOf,
  entriesOf,
  getMember,
  hasMember,
  isHolder,
  itemsOf,
  keyIn,
  setMember,
  takeKeysFrom,
  type Holder
} from '../binding/members.js'
import { originsByIdentity, type Origins } from './row-origins.js'
import type { Sent } from './sent.js'
import {
  holdsMoreThanOutput,
  isCopiedToChange,
  isOwnCollection,
  isSealed,
  notWritable,
  OWN_COLLECTION,
  refuseIfMoved,
  rowsChanged,
  UNKNOWN_ROWS
} from './unwritable.js'

/** Undefined clears the member. */
type Change = readonly [key: string, value: unknown]

/** Writes each declared member that was sent, with the value that a schema has accepted for it. */
export class Writer {
  constructor(
    private readonly copies: Copies | undefined,
    /** Without one the target is left alone, and a copy shows what it would become. */
    private readonly journal?: Journal
  ) {}

  /** Gives the target, or a changed copy of one that is frozen. */
  write(root: Sent, target: Holder, accepted: unknown): unknown {
    if (root.assignedCount === 0) return target
    return isHolder(accepted) ? this.writeInto(root, target, accepted, false) : this.whole(accepted, target)
  }

  /** What takes the place of `old`. `isBelowTransform` tells that the schema may have moved things around. */
  private valueOf(sent: Sent, old: unknown, accepted: unknown, isBelowTransform: boolean): unknown {
    if (sent.isAssigned || !isHolder(old) || !isHolder(accepted) || !hasMembers(accepted, sent)) {
      return this.whole(accepted, old)
    }
    return this.writeInto(sent, old, accepted, isBelowTransform)
  }

  private writeInto(sent: Sent, target: Holder, accepted: Holder, isBelowTransform: boolean): unknown {
    const rows = itemsOf(target)
    const output = Array.isArray(accepted) || accepted instanceof Set ? itemsOf(accepted) : undefined
    if ((output === undefined) !== (rows === undefined)) return this.whole(accepted, target)
    const mayMove = isBelowTransform || sent.type.isTransformed === true
    if (target instanceof Map && target.size === 0 && accepted instanceof Map) takeKeysFrom(accepted, target)
    if (rows === undefined || output === undefined) {
      return this.apply(sent, target, this.changesOf(sent, target, accepted, mayMove))
    }

    if (this.journal !== undefined) refuseIfMoved(sent, rows)
    const origins = this.originsOf(sent, rows, output)
    if (origins === undefined) {
      const list = rows as unknown as Holder
      const changes = this.changesOf(sent, list, output as unknown as Holder, mayMove)
      // A collection of any class stays where only its rows have changed.
      const stays = changes.every(([key, row]) => row === list[key])
      const changed = this.apply(sent, list, changes)
      return stays ? target : likeExisting(changed, target)
    }
    if (this.journal?.isUnsettled(target) === true) throw rowsChanged(sent.field)
    const moved = origins.map((from, at) => {
      const [old, member] = from === undefined ? [] : [rows[from], sent.members?.get(`${from}`)]
      if (old === undefined) return this.whole(output[at], undefined)
      return member === undefined || member.assignedCount === 0 ? old : this.valueOf(member, old, output[at], true)
    })
    return likeExisting(moved, target)
  }

  /** Undefined where each row has stayed in its place. */
  private originsOf(sent: Sent, rows: readonly unknown[], output: readonly unknown[]): Origins | undefined {
    if (sent.origins === 'unknown') {
      if (this.journal !== undefined && holdsMoreThanOutput(sent, rows)) throw notWritable(sent.field, UNKNOWN_ROWS)
      return output.map(() => undefined)
    }
    const origins = sent.origins ?? (sent.rows && originsByIdentity(sent.rows, output))
    const isInPlace = origins?.length === (sent.rows ?? rows).length && origins.every((from, at) => from === at)
    return isInPlace ? undefined : origins
  }

  private changesOf(sent: Sent, target: Holder, accepted: Holder, mayMove: boolean): Change[] {
    const { type, members } = sent
    const isDeclared = type.kind === 'object'
    const changes: Change[] = []
    for (const [key, member] of members!) {
      if (member.assignedCount === 0) continue
      const value = getMember(accepted, key, isDeclared)
      const isCleared =
        ((member.isAssigned && member.value == null) || hasOwnMember(accepted, key)) && type.kind !== 'any'
      // What the schema has stripped is no member of the entity.
      if (value === undefined && !isCleared) continue
      changes.push([key, this.valueOf(member, getMember(target, key, isDeclared), value, mayMove)])
    }
    const mayHaveMore = type.kind === 'list' ? accepted.length !== target.length : mayMove && type.kind !== 'any'
    return mayHaveMore ? [...changes, ...this.additionsOf(sent, target, accepted)] : changes
  }

  /** What is not the client's: the members that a transform has added, and the default of a skipped row. */
  private additionsOf({ type, members }: Sent, target: Holder, accepted: Holder): Change[] {
    const isDeclared = type.kind === 'object'
    const isLost = (key: string): boolean => getMember(accepted, key, false) === undefined
    // A sent entry of a map that has got another key may now lie on any of the others.
    const isRekeyed = type.kind === 'map' && [...members!].some(([key, { value }]) => value != null && isLost(key))
    const isAdded = (key: string): boolean =>
      isDeclared
        ? members!.get(key)?.isAssigned !== true && memberTypeOf(type, key) === undefined
        : !members!.has(key) && (isRekeyed || getMember(target, key, false) === undefined)
    const added = entriesOf(accepted).filter(([key, value]) => value !== undefined && isAdded(key))
    const removed =
      type.kind === 'map' && type.isTransformed === true ? entriesOf(target).filter(([key]) => isLost(key)) : []
    return [
      ...added.map(([key, value]): Change => [key, this.whole(value, getMember(target, key, isDeclared))]),
      ...removed.map(([key]): Change => [key, undefined])
    ]
  }

  private apply(sent: Sent, target: Holder, changes: readonly Change[]): Holder {
    const { journal } = this
    const isDeclared = sent.type.kind === 'object'
    if (journal === undefined) return withChanges(copyOf(target), changes)
    const needsCopy = ([key, value]: Change): boolean =>
      !Object.is(value, target[key]) && accessorOf(target, key)?.set === undefined
    const holder = isCopiedToChange(target) && changes.some(needsCopy) ? copyOf(target) : target
    // A computed member that a form only shows comes back as it was before any of these writes.
    const isShownOnly = ([key, value]: Change): boolean => {
      const accessor = accessorOf(holder, key)
      return (
        accessor !== undefined &&
        accessor.set === undefined &&
        isDeepStrictEqual(value, getMember(holder, key, isDeclared))
      )
    }
    for (const [key, value] of changes.filter(change => !isShownOnly(change))) {
      const old = getMember(holder, key, isDeclared)
      if (Array.isArray(value) && isOwnCollection(old) && accessorOf(holder, key)?.set === undefined) {
        throw notWritable(sent.fieldOf(key), OWN_COLLECTION)
      }
      const kind = isHolder(old) && memberTypeOf(sent.type, key)?.kind
      if (!journal.put(holder, key, value, old, kind === 'list' || kind === 'map')) {
        throw notWritable(sent.fieldOf(key), isSealed(holder))
      }
    }
    return holder
  }

  private whole(accepted: unknown, old: unknown): unknown {
    return likeExisting(this.copies === undefined ? accepted : this.copies.restore(accepted), old)
  }
}

function hasOwnMember(holder: Holder, key: string): boolean {
  return holder instanceof Map ? hasMember(holder, key) : Object.hasOwn(holder, key)
}

/** False for an instance that a transform has made of the sent members, and that does not show them. */
function hasMembers(accepted: Holder, { members, origins }: Sent): boolean {
  if (
    origins !== undefined ||
    accepted instanceof Set ||
    Array.isArray(accepted) ||
    accepted instanceof Map ||
    isPlainObject(accepted)
  ) {
    return true
  }
  return [...members!.keys()].some(key => Object.hasOwn(accepted, key))
}

/** A setter might reach the original through a member that the copy shares with it, so none is called. */
function withChanges(copy: Holder, changes: readonly Change[]): Holder {
  for (const [key, value] of changes) {
    if (copy instanceof Map || accessorOf(copy, key) === undefined) setMember(copy, key, value)
    else define(copy, key, value)
  }
  return copy
}

function likeExisting(value: unknown, existing: unknown): unknown {
  if (existing instanceof Set && Array.isArray(value)) return new Set(value)
  if (!(existing instanceof Map && isPlainObject(value))) return value
  return new Map(Object.entries(value).map(([key, member]) => [keyIn(existing, key), member]))
}

/** For an instance that has just been made: the schema's defaults fill what the form and the constructor have left. */
export function writeNew(root: Sent, target: Holder, accepted: unknown, copies: Copies | undefined): unknown {
  const journal = new Journal()
  const written = new Writer(copies, journal).write(root, target, accepted)
  journal.finish()
  journal.close()
  if (!isHolder(written)) return written
  const isComplete =
    !isCopiedToChange(written) ||
    !isPlainObject(accepted) ||
    Object.keys(accepted).every(key => written[key] !== undefined)
  const instance = isComplete ? written : copyOf(written)
  fillDefaults(root, instance, accepted)
  return instance
}

function fillDefaults(sent: Sent | undefined, target: Holder, accepted: unknown): void {
  for (const [key, value] of isPlainObject(accepted) ? entriesOf(accepted) : []) {
    const member = sent?.members?.get(key)
    if (member?.isAssigned === true || value === undefined) continue
    const present = getMember(target, key, true)
    if (present === undefined && !setMember(target, key, value)) throw notWritable(key, isSealed(target))
    if (isHolder(present) && present !== value && !Object.isFrozen(present)) fillDefaults(member, present, value)
  }
}

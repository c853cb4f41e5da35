import { isDateConverter, reviveDate } from '../binding/dates.js'
import { INDEX } from '../binding/field-path.js'
import { print } from '../binding/print.js'
import { memberTypeOf, narrowed, OPAQUE, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { isText } from '../binding/scalars.js'
import { overLimit, type BodyLimits } from '../http/limits.js'
import type { Copies } from './copies.js'
import { entriesOf, getMember, isHolder, itemsOf, type Holder } from '../binding/members.js'
import type { Sent } from './sent.js'

const LEFT_OUT = Symbol('leftOut')

/** Drafts the declared fields as they would be after binding, as plain data. This is what a schema judges. */
export class Drafter {
  private gaps = 0
  /** The stored objects that are being drafted, and those that have turned out to lie on a circle. */
  private readonly closed = new Map<object, ResolvedType>()
  private cuts = 0

  constructor(
    private readonly limits: BodyLimits,
    /** Undefined where no schema will get the draft. */
    private readonly copies: Copies | undefined,
    /** Whether an object is made although nothing in it is assigned, so that the schema can say what else it lacks. */
    private readonly makesEmpty: boolean
  ) {}

  draft(root: Sent, existing: unknown): unknown {
    return this.overlay(root, existing, 0) ?? {}
  }

  private overlay(sent: Sent, old: unknown, depth: number): unknown {
    const { type, members, isAssigned } = sent
    if (members === undefined || (sent.assignedCount === 0 && !this.makesEmpty)) {
      return isAssigned ? collected(type, this.copy(sent.value)) : this.stored(type, old, depth, true)
    }
    const base = isAssigned ? this.copy(sent.value) : old
    const isList = type.kind === 'list' || (type === OPAQUE && [...members.keys()].every(key => INDEX.test(key)))
    const items = itemsOf(base)
    const kept = isHolder(base) && (items !== undefined) === isList ? (items ?? base) : isList ? [] : {}
    if (type.kind === 'object') this.closed.set(kept, type)
    const draft = isList
      ? this.overlayRows(sent, kept as unknown[], depth)
      : this.overlayMembers(sent, kept as Holder, depth)
    this.closed.delete(kept)
    const isUnfilled = base == null && 'absent' in type && Object.keys(draft).length === 0
    return isUnfilled ? type.absent : collected(type, draft)
  }

  private overlayRows(sent: Sent, old: readonly unknown[], depth: number): unknown[] {
    if (!sent.isAssigned) sent.stored ??= [...old]
    const rows = Array.from(old, (row, at) => {
      if (sent.members!.has(`${at}`)) return undefined
      return sent.isAssigned ? row : this.stored(memberTypeOf(sent.type, `${at}`)!, row, depth + 1, true)
    })
    let added = 0
    for (const [key, member] of sent.members!) {
      const row = this.overlay(member, old[+key], depth + 1)
      if (row === undefined && +key >= old.length) continue
      rows[+key] = row
      if (+key >= old.length) added++
    }
    // Short names could otherwise ask for a great many empty slots.
    const { maxListIndex } = this.limits
    this.gaps += rows.length - old.length - added
    if (this.gaps > maxListIndex) throw overLimit('skipped list slots', 'maxListIndex', maxListIndex)
    sent.rows = rows
    return Array.from(rows)
  }

  private overlayMembers({ type, members }: Sent, old: Holder, depth: number): Holder {
    const draft: Holder = {}
    if (type.kind === 'object') {
      for (const [name, field] of type.fields) {
        const member = members!.get(name)
        // A strict branch would refuse what is left of another, or its blank inputs.
        if (type.ruledOut?.has(name) === true && (member?.value ?? '') === '' && member?.members === undefined) continue
        // The old value of an assigned member is of no use, and its getter need not run.
        const stored = member?.isAssigned === true ? undefined : getMember(old, name, true)
        put(draft, name, member ? this.overlay(member, stored, depth + 1) : this.stored(field, stored, depth + 1))
      }
      if (type.others === undefined) return draft
    }
    for (const [key, stored] of entriesOf(old)) {
      const entry = members!.has(key) ? undefined : entryTypeOf(type, key)
      if (entry !== undefined) put(draft, key, this.stored(entry, stored, depth + 1))
    }
    for (const [key, member] of members!) {
      if (!isField(type, key)) put(draft, key, this.overlay(member, getMember(old, key, false), depth + 1))
    }
    return draft
  }

  /** The declared part of a value that the form leaves alone. A way back to an object on a circle is left out. */
  private stored(given: ResolvedType, value: unknown, depth: number, isNeeded = false): unknown {
    if (value == null) return value === null && given.isNullable === true ? null : undefined
    const type = narrowed(optionFor(given, value), name => getMember(value, name, true))
    if (type.kind === 'scalar') {
      // What a schema's transform has made of a text is judged as that text again.
      if (isText(type.converter)) return print(type, value)
      return this.copy(isDateConverter(type.converter) ? reviveDate(value) : value)
    }
    if (type === OPAQUE && depth === 0 && isHolder(value)) return this.copy(Object.fromEntries(entriesOf(value)))
    const isUnknown = type.kind === 'any' || type.kind === 'file' || (type.kind === 'object' && type.open && depth > 0)
    if (isUnknown || !isHolder(value)) return this.copy(value)
    if (!isNeeded && (depth > this.limits.maxDepth || hasSameFields(this.closed.get(value), type))) {
      this.cuts++
      return LEFT_OUT
    }
    const { cuts } = this
    this.closed.set(value, type)
    const draft = this.storedMembers(type, value, depth + 1)
    if (this.cuts === cuts || type.kind === 'list') this.closed.delete(value)
    return collected(type, draft)
  }

  private storedMembers(type: ResolvedType, value: Holder, depth: number): unknown {
    if (type.kind === 'list') {
      const items = itemsOf(value)?.map((item, at) => this.stored(type.itemAt(at), item, depth))
      return items?.filter(item => item !== LEFT_OUT) ?? this.copy(value)
    }
    const draft: Holder = {}
    if (type.kind === 'object') {
      for (const [name, field] of type.fields) {
        if (type.ruledOut?.has(name) !== true) put(draft, name, this.stored(field, getMember(value, name, true), depth))
      }
      if (type.others === undefined) return draft
    }
    for (const [key, member] of entriesOf(value)) {
      const entry = entryTypeOf(type, key)
      if (entry !== undefined) put(draft, key, this.stored(entry, member, depth))
    }
    return draft
  }

  private copy(value: unknown): unknown {
    return this.copies === undefined ? value : this.copies.of(value)
  }
}

function isField(type: ResolvedType, key: string): boolean {
  return type.kind === 'object' && type.fields.has(key)
}

/** Of a stored member that has no name in the type. A catch-all is for what is sent: an entity has members of its own. */
function entryTypeOf(type: ResolvedType, key: string): ResolvedType | undefined {
  if (type.kind !== 'object') return memberTypeOf(type, key)
  return type.fields.has(key) ? undefined : type.others?.matching(key)
}

function collected({ collect }: ResolvedType, draft: unknown): unknown {
  return collect !== undefined && isHolder(draft) ? collect(draft) : draft
}

function put(draft: Holder, key: string, value: unknown): void {
  if (value !== undefined && value !== LEFT_OUT && key !== '__proto__') draft[key] = value
}

/** One level of a recursive schema need not be the very type that another is. */
function hasSameFields(a: ResolvedType | undefined, b: ResolvedType): boolean {
  if (a?.kind !== 'object' || b.kind !== 'object') return a === b
  return a.fields.size === b.fields.size && [...a.fields.keys()].every(name => b.fields.has(name))
}

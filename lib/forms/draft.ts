import { print } from '../binding/print.js'
import { isText } from '../binding/scalars.js'
import type { ResolvedType } from '../binding/value-type.js'
import { overLimit, type BodyLimits } from '../http/limits.js'
import { isPlainObject } from '../support/objects.js'
import { entriesOf, getMember, isHolder, setMember, type Holder } from './members.js'
import { INDEX, type Sent } from './sent.js'

/** The declared fields as they would be after binding, as plain data of its own. This is what a schema judges. */
export function draftOf(root: Sent, existing: unknown, { maxListIndex }: BodyLimits): unknown {
  let gaps = 0
  const overlay = (sent: Sent, old: unknown): unknown => {
    const { type, members, isAssigned } = sent
    const base = isAssigned ? sent.value : old
    if (members === undefined) return isAssigned ? base : declaredPart(type, base)
    const isList = type.kind === 'list' || (type.kind === 'any' && [...members.keys()].every(key => INDEX.test(key)))
    const present = type.kind === 'any' ? shallowCopy(base) : declaredPart(type, base, members)
    const draft = (isHolder(present) && Array.isArray(present) === isList ? present : isList ? [] : {}) as Holder
    const length = Number(draft.length)
    for (const [key, member] of members) {
      setMember(draft, key, overlay(member, getMember(base, key, type.kind === 'object')))
    }
    // Short names could otherwise ask for a great many empty slots.
    if (isList) gaps += Math.max(0, Number(draft.length) - length - members.size)
    if (gaps > maxListIndex) throw overLimit('skipped list slots', 'maxListIndex', maxListIndex)
    const isUnfilled = base == null && 'absent' in type && Object.keys(draft).length === 0
    return isUnfilled ? type.absent : isList ? Array.from(draft as unknown as unknown[]) : draft
  }
  return overlay(root, existing) ?? {}
}

/** `sent` members are left for the caller to fill in. */
function declaredPart(type: ResolvedType, value: unknown, sent?: ReadonlyMap<string, Sent>): unknown {
  if (value == null) return value === null && type.isNullable === true ? null : undefined
  // What a schema's transform has made of a text is judged as that text again.
  if (type.kind === 'scalar') return isText(type.converter) ? print(type, value) : value
  if (!isHolder(value) || type.kind === 'any' || type.kind === 'file') return value
  const part = (inner: ResolvedType, key: string, member: unknown): unknown =>
    sent?.has(key) === true ? undefined : declaredPart(inner, member)
  if (type.kind === 'list') {
    return Symbol.iterator in value
      ? Array.from(value as Iterable<unknown>, (item, at) => part(type.item, `${at}`, item))
      : value
  }
  const entries =
    type.kind === 'object'
      ? type.fields.map(([name, field]) => [name, part(field, name, getMember(value, name, true))] as const)
      : entriesOf(value).map(([key, member]) => [key, part(type.item, key, member)] as const)
  return Object.fromEntries(entries.filter(([, member]) => member !== undefined))
}

function shallowCopy(value: unknown): unknown {
  if (Array.isArray(value)) return [...(value as unknown[])]
  return isPlainObject(value) || (isHolder(value) && !('toJSON' in value))
    ? Object.fromEntries(entriesOf(value))
    : undefined
}

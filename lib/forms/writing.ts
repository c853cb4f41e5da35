import { memberTypeOf } from '../binding/value-type.js'
import { isPlainObject } from '../support/objects.js'
import { copyOf, entriesOf, getMember, isHolder, setMember, type Holder } from './members.js'
import type { Sent } from './sent.js'

/** Takes a write back. */
export type Undo = () => void

/**
 * Writes each member that was sent, with the value that the schema has `accepted` for it, and gives the target. Without
 * `undos` the target is left alone, and a copy shows what it would become.
 */
export function write(sent: Sent, target: unknown, accepted: unknown, undos?: Undo[]): unknown {
  const { type, members, isAssigned } = sent
  if (isAssigned || !isHolder(target)) return likeExisting(accepted, target)
  if (members === undefined) return target
  const holder = undos === undefined || Object.isFrozen(target) || target instanceof Set ? copyOf(target) : target
  const isDeclared = type.kind === 'object'
  const put = (key: string, value: unknown): void => {
    const old = getMember(holder, key, isDeclared)
    // A getter may give a copy, and then the changed copy is not the old value.
    if (value === old) return
    const length = Array.isArray(holder) ? holder.length : undefined
    setMember(holder, key, value)
    undos?.push(() =>
      length === undefined || Number(key) < length ? setMember(holder, key, old) : (holder.length = length)
    )
  }

  for (const [key, member] of members) {
    const value = getMember(accepted, key, false)
    const isCleared = member.isAssigned && member.value == null
    // What the schema has stripped is no member of the entity.
    if (
      isUntouched(member) ||
      (value === undefined && (!isCleared || (member.type.kind === 'any' && type.kind === 'any')))
    ) {
      continue
    }
    put(key, write(member, getMember(holder, key, isDeclared), value, undos))
  }
  if (type.isOfSchema === true && isHolder(accepted)) {
    // These are not the client's: the schema's own transform has added them.
    for (const [key, value] of entriesOf(accepted)) if (memberTypeOf(type, key) === undefined) put(key, value)
  }
  return likeExisting(holder, target)
}

/** For an object that has just been made: the schema's defaults fill what the form and the constructor have left. */
export function fillDefaults(target: Holder, accepted: unknown): void {
  for (const [key, value] of isHolder(accepted) ? entriesOf(accepted) : []) {
    if (getMember(target, key, true) === undefined && !(key in target && !Object.hasOwn(target, key))) {
      setMember(target, key, value)
    }
  }
}

function isUntouched({ isAssigned, members }: Sent): boolean {
  return !isAssigned && (members === undefined || [...members.values()].every(isUntouched))
}

function likeExisting(value: unknown, existing: unknown): unknown {
  if (existing instanceof Set && Array.isArray(value)) return new Set(value)
  return existing instanceof Map && isPlainObject(value) ? new Map(Object.entries(value)) : value
}

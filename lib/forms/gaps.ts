import { fieldPath, INDEX, stepsOfName } from '../binding/field-path.js'
import { overLimit, type BodyLimits } from '../http/limits.js'
import { getMember, itemsOf } from '../binding/members.js'
import type { Sent } from './sent.js'

/** Gives a name as it was sent the indexes that its rows have in the object. */
export type Renaming = (name: string) => string

/** Moves the rows that lie past a list's end up to that end, in their order. Undefined if none had to move. */
export function closeGaps(root: Sent, target: unknown, { maxListIndex }: BodyLimits): Renaming | undefined {
  let asSent: Map<Sent, ReadonlyMap<string, Sent>> | undefined
  let skipped = 0

  function visit(sent: Sent, stored: unknown): void {
    const { type, members } = sent
    const old = sent.isAssigned ? sent.value : stored
    const rows = type.kind === 'list' ? (itemsOf(old) ?? []) : undefined
    for (const [key, member] of members!) {
      if (member.members !== undefined) visit(member, getMember(rows ?? old, key, type.kind === 'object'))
    }
    if (rows === undefined) return
    const added = [...members!].filter(([key]) => +key >= rows.length)
    added.sort(([a, first], [b, second]) => Number(isBlank(first)) - Number(isBlank(second)) || +a - +b)
    if (added.every(([key], rank) => +key === rows.length + rank)) return

    const filled = added.filter(([, row]) => !isBlank(row))
    if (filled.length > 0) skipped += +filled.at(-1)![0] + 1 - rows.length - filled.length
    if (skipped > maxListIndex) throw overLimit('skipped list slots', 'maxListIndex', maxListIndex)
    ;(asSent ??= new Map()).set(sent, members!)
    added.forEach(([, row], rank) => (row.step = `${rows.length + rank}`))
    sent.members = new Map([...members!.values()].map(row => [row.step, row]))
  }

  if (root.members !== undefined) visit(root, target)
  return asSent && renamingBy(root, asSent)
}

/** It adds no row, so it must not take a place ahead of one. */
function isBlank({ members, isAssigned, value }: Sent): boolean {
  return members === undefined && isAssigned && value === undefined
}

function renamingBy(root: Sent, asSent: ReadonlyMap<Sent, ReadonlyMap<string, Sent>>): Renaming {
  return name => {
    const steps = stepsOfName(name)
    let [sent, depth, isMoved] = [root, 0, false]
    for (; depth < steps.length; depth++) {
      const member = (asSent.get(sent) ?? sent.members)?.get(steps[depth]!)
      if (member === undefined) break
      isMoved ||= member.step !== steps[depth]
      sent = member
    }
    return isMoved ? steps.slice(depth).reduce((field, step) => `${field}[${step}]`, sent.field) : name
  }
}

/** Follows the rows that a schema has sorted. Gives undefined for a name in one that it has dropped, or lost track of. */
export function placingBy(root: Sent): (name: string) => string | undefined {
  const places = new Map<Sent, ReadonlyMap<string, number>>()
  return name => {
    let [sent, placed, isMoved] = [root as Sent | undefined, '', false]
    for (const step of stepsOfName(name)) {
      const origins = INDEX.test(step) ? sent?.origins : undefined
      if (origins === 'unknown') return undefined
      if (origins !== undefined && !places.has(sent!)) {
        places.set(sent!, new Map(origins.map((from, at) => [`${from}`, at])))
      }
      const place = origins === undefined ? (INDEX.test(step) ? Number(step) : step) : places.get(sent!)!.get(step)
      if (place === undefined) return undefined
      isMoved ||= origins !== undefined
      if (place !== '') placed = fieldPath(placed, place)
      sent = sent?.members?.get(step)
    }
    return isMoved ? placed : name
  }
}

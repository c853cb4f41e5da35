import { NONE } from '../support/lists.js'

/** What the forms of running requests know of one member. Its value alone does not tell who has saved it. */
export interface Slot<Write> {
  key: string
  /** When a form has last written it, or written below it. */
  time: number | undefined
  /** Whether that form has ended, and its write stands. */
  isSaved: boolean
  /** The writes that could not be taken back, because a later one had covered them. */
  covered: readonly Write[]
}

const slots = new WeakMap<object, Map<string, Slot<unknown>>>()

export function slotOf<Write>(holder: object, key: string): Slot<Write> {
  let byKey = slots.get(holder)
  if (byKey === undefined) slots.set(holder, (byKey = new Map<string, Slot<unknown>>()))
  let slot = byKey.get(key)
  if (slot === undefined) byKey.set(key, (slot = { key, time: undefined, isSaved: false, covered: NONE }))
  return slot as Slot<Write>
}

export function hasSlot(holder: object, key: string): boolean {
  return slots.get(holder)?.has(key) === true
}

export function saveSlot(holder: object, slot: Slot<unknown>): void {
  slot.isSaved = true
  const byKey = slots.get(holder)
  if (byKey?.get(slot.key) === slot) byKey.delete(slot.key)
  if (byKey?.size === 0) slots.delete(holder)
}

/** Removes a row. The slots of those behind it move with them. */
export function closeUp(rows: unknown[], index: number): void {
  const byKey = slots.get(rows)
  byKey?.delete(`${index}`)
  for (let at = index + 1; at < rows.length; at++) {
    const slot = byKey?.get(`${at}`)
    if (slot === undefined) continue
    byKey!.delete(slot.key)
    byKey!.set((slot.key = `${at - 1}`), slot)
  }
  rows.splice(index, 1)
}

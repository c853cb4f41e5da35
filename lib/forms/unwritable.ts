import { isDeepStrictEqual } from 'node:util'
import { memberTypeOf, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { ResponseStatusError } from '../http/errors.js'
import { hasPrivateFields } from '../support/data.js'
import { DispatcherError } from '../support/errors.js'
import { isPlainObject, nameOf } from '../support/objects.js'
import { entriesOf, isHolder, itemsOf, type Holder } from '../binding/members.js'
import type { Sent } from './sent.js'

// The writes that cannot be made truly, and what to say of each.

const MAX_DEPTH = 8

export const UNKNOWN_ROWS =
  'its schema changes the rows so that they cannot be told apart, and they would lose what they hold. Declare a member ' +
  'that tells them apart and that no transform changes, or change the list in the method.'

export const SHARED_OBJECT =
  'its schema changes an object that the entity also holds in another place. Set the member in the method.'

export const OWN_COLLECTION =
  'a plain list would take the place of its collection. Give the member a setter that takes a list.'

export function isSealed(holder: Holder): string {
  return (
    `its ${nameOf(holder.constructor)} is sealed, or the member is read-only. Give it the member or a setter, or take ` +
    'the field out of the form.'
  )
}

export function notWritable(field: string, reason: string): DispatcherError {
  const name = field.slice(0, 200)
  return new DispatcherError('FIELD_NOT_WRITABLE', `The form's field '${name}' cannot be written: ${reason}`)
}

/** While the form waited for a validator or an argument, another request may have changed the list that its indexes mean. */
export function refuseIfMoved({ stored, members, origins, field }: Sent, rows: readonly unknown[]): void {
  if (stored === undefined) return
  const needsEnd = origins !== undefined || [...members!.keys()].some(key => Number(key) >= stored.length)
  const hasRoom = needsEnd ? rows.length === stored.length : rows.length >= stored.length
  // A getter may give new copies each time.
  if (hasRoom && stored.every((row, at) => row === rows[at] || isDeepStrictEqual(row, rows[at]))) return
  throw rowsChanged(field)
}

export function rowsChanged(field: string): ResponseStatusError {
  return new ResponseStatusError(
    409,
    `The rows of '${field.slice(0, 200)}' have changed meanwhile. Load the form again.`
  )
}

/** A copy would lack the `#private` fields. */
export function isCopiedToChange(holder: Holder): boolean {
  return Object.isFrozen(holder) && !(holder instanceof Map) && !hasPrivateFields(holder)
}

export function isOwnCollection(value: unknown): boolean {
  return !Array.isArray(value) && !(value instanceof Set) && itemsOf(value) !== undefined
}

/** Whether stored rows would lose by being replaced with the schema's: a class, an undeclared member, or a hash. */
export function holdsMoreThanOutput({ type }: Sent, rows: readonly unknown[]): boolean {
  return rows.some((row, at) => holdsMore(memberTypeOf(type, `${at}`), row, 0))
}

function holdsMore(given: ResolvedType | undefined, value: unknown, depth: number): boolean {
  if (value === undefined) return false
  const type = given && optionFor(given, value)
  if (type === undefined || type.isTransformed === true || depth > MAX_DEPTH) return true
  if (!isHolder(value) || type.kind === 'any' || type.kind === 'scalar') return false
  if (!isPlainObject(value) && !Array.isArray(value)) return true
  return entriesOf(value).some(([key, member]) => holdsMore(memberTypeOf(type, key), member, depth + 1))
}

import type { FieldError, FieldErrors } from '../http/errors.js'

export const MAX_FIELD_ERRORS = 100

/** What a converter threw, by the error that stands for it. It is kept apart, since users show and log their errors. */
const failures = new WeakMap<FieldError, unknown>()

export function missing(field: string): FieldError {
  return { field, code: 'required', message: 'is required' }
}

export function mismatch(
  rejectedValue: unknown,
  field: string,
  expected: string,
  errors: FieldErrors,
  cause?: string
): undefined {
  errors.refusals = (errors.refusals ?? 0) + 1
  if (errors.length < MAX_FIELD_ERRORS) {
    const message = cause === undefined ? `must be ${expected}` : `must be ${expected}: ${cause}`
    errors.push({ field, code: 'typeMismatch', message, rejectedValue, args: { expected } })
  }
  return undefined
}

/** Notes that the last mismatch is one because its converter threw. */
export function blame(errors: FieldErrors, thrown: unknown): undefined {
  const last = errors.at(-1)!
  if (!failures.has(last)) failures.set(last, thrown)
}

export function failuresIn(errors: readonly FieldError[]): unknown[] {
  return errors.filter(error => failures.has(error)).map(error => failures.get(error))
}

import type { FieldError } from '../http/errors.js'

/**
 * What went wrong in binding the parameter before it. A method that takes one runs although there are errors.
 *
 * @example
 * if (result.hasErrors()) return new ModelAndView('books/form', { result }, 422)
 */
export class BindingResult {
  private readonly errors: FieldError[]
  private readonly submitted: Readonly<Record<string, unknown>>

  /** With no arguments, it is the result of a form that has not been sent yet. */
  constructor(errors: readonly FieldError[] = [], submitted: Readonly<Record<string, unknown>> = {}) {
    this.errors = [...errors]
    this.submitted = submitted
  }

  hasErrors(): boolean {
    return this.errors.length > 0
  }

  /** The errors of one field, or of all. */
  getFieldErrors(field?: string): readonly FieldError[] {
    return this.errors.filter(error => field === undefined || error.field === field)
  }

  /** A field's first error. */
  getFieldError(field: string): FieldError | undefined {
    return this.getFieldErrors(field)[0]
  }

  /** A form field as it was typed, to show it again. */
  getFieldValue(field: string): unknown {
    return Object.hasOwn(this.submitted, field) ? this.submitted[field] : undefined
  }

  /** Adds an error that the method has found itself. */
  rejectValue(field: string, code: string, message = code): void {
    this.errors.push({ field, code, message, rejectedValue: this.getFieldValue(field) })
  }

  /** Leaves out what was typed, which may be a password. */
  toJSON(): object {
    return this.errors.map(({ field, code, message }) => ({ field, code, message }))
  }
}

import type { FieldError } from '../http/errors.js'
import { isWithin, keyOfName } from './field-path.js'
import { declaredAmong, isPlainValue, isSecret } from './kept-fields.js'
import type { ResolvedType } from './resolved-type.js'

/** What a BindingResult knows of its request. */
export interface BindingContext {
  /** Under which a view finds the result. */
  readonly formName?: string
  /** The form's declared fields. */
  readonly type?: ResolvedType
  translate?(error: FieldError): FieldError
  /** The text of a field that was not typed in. */
  printField?(field: string): unknown
}

/**
 * What went wrong in binding the parameter before it. A method that takes one runs although there are errors, and its
 * view finds it in `bindingResults`.
 *
 * @example
 * if (result.hasErrors()) return 'books/form'
 */
export class BindingResult {
  private errors: FieldError[]
  private submitted: Readonly<Record<string, unknown>>
  private byKey: Map<string, unknown> | undefined = undefined
  private context: BindingContext = {}
  private omitted: readonly string[] = []

  /** With no arguments, it is the result of a form that has not been sent yet. */
  constructor(errors: readonly FieldError[] = [], submitted: Readonly<Record<string, unknown>> = {}) {
    this.errors = [...errors]
    this.submitted = submitted
  }

  /** @internal Adds what it does not know yet. */
  within(context: BindingContext): this {
    this.context = { ...context, ...this.context }
    return this
  }

  /** @internal Follows the fields to their new places. An error of one that has none is the whole object's. */
  rename(placeOf: (field: string) => string | undefined): void {
    const typed = Object.entries(this.submitted).map(([name, value]) => [placeOf(name), value] as const)
    this.submitted = Object.fromEntries(typed.filter(([name]) => name !== undefined)) as Record<string, unknown>
    this.errors = this.errors.map(error => ({ ...error, field: placeOf(error.field) ?? '' }))
    this.byKey = undefined
  }

  /** @internal */
  get formName(): string | undefined {
    return this.context.formName
  }

  hasErrors(): boolean {
    return this.errors.length > 0
  }

  /** How many errors there are, of fields and of the whole. */
  getErrorCount(): number {
    return this.errors.length
  }

  /** Whether this field has an error, or any field has. */
  hasFieldErrors(field?: string): boolean {
    return this.getFieldErrors(field).some(error => error.field !== '')
  }

  /** The errors of one field, or all errors. Those of the whole object have the field `''`. */
  getFieldErrors(field?: string): readonly FieldError[] {
    const key = field && keyOfName(field)
    return this.errors.filter(error => key === undefined || keyOfName(error.field) === key)
  }

  /** A field's first error. */
  getFieldError(field: string): FieldError | undefined {
    return this.getFieldErrors(field)[0]
  }

  /** A form field as it was typed, or else the object's value, printed so that it binds again. */
  getFieldValue(field: string): unknown {
    if (Object.hasOwn(this.submitted, field)) return this.submitted[field]
    this.byKey ??= new Map(Object.entries(this.submitted).map(([name, value]) => [keyOfName(name), value]))
    return this.byKey.get(keyOfName(field)) ?? this.context.printField?.(field)
  }

  /** Adds an error of one field. Its message is translated as a schema's is, with `args` for the placeholders. */
  rejectValue(field: string, code: string, message = code, args?: FieldError['args']): void {
    const rejectedValue = field === '' ? undefined : this.getFieldValue(field)
    const error = { field, code, message, rejectedValue, ...(args && { args }) }
    this.errors.push(this.context.translate?.(error) ?? error)
  }

  /** Adds an error of the whole object. */
  reject(code: string, message = code, args?: FieldError['args']): void {
    this.rejectValue('', code, message, args)
  }

  /** Keeps what was typed in these fields out of the session, when the result is a flash attribute. */
  omitValues(...fields: string[]): this {
    this.omitted = [...this.omitted, ...fields.map(keyOfName)]
    return this
  }

  /** @internal What was typed, as far as a session may hold it. */
  keptValues(): Record<string, unknown> {
    const { type } = this.context
    const names = Object.keys(this.submitted)
    const kept = (type === undefined ? names : declaredAmong(names, type))
      .filter(field => !isSecret(field) && !this.omitted.some(key => isWithin(keyOfName(field), key)))
      .map(field => [field, this.getFieldValue(field)] as const)
    return Object.fromEntries(kept.filter(([, value]) => isPlainValue(value)))
  }

  /** Each error, as `getFieldErrors()` gives them. */
  [Symbol.iterator](): Iterator<FieldError> {
    return this.getFieldErrors()[Symbol.iterator]()
  }

  /** Leaves out what was typed, which may be a password. */
  toJSON(): object {
    return this.errors.map(({ field, code, message }) => ({ field, code, message }))
  }
}

/**
 * Checks what a schema cannot, such as that a name is free. It may be async.
 *
 * @example
 * const dates: Validator<Loan> = { validate: (loan, errors) => loan.due > loan.from || errors.rejectValue('due', 'early') }
 */
export interface Validator<T = never> {
  validate(target: T, errors: BindingResult): unknown
}

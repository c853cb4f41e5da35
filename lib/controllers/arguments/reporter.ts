import type { FastifyRequest } from 'fastify'
import { BindingResult, type BindingContext, type Validator } from '../../binding/binding-result.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import type { FormBinding } from '../../forms/form-binding.js'
import { BindingError, type FieldErrors } from '../../http/errors.js'
import { andThen, inTurn, Rejection, type MaybePromise } from '../../support/async.js'
import { toList } from '../../support/lists.js'
import { bindingError, localize, publish } from '../../validation/binding-errors.js'
import type { MethodParameter } from '../handler-method.js'
import { stateOf } from '../method-state.js'
import type { ValidatedOptions } from '../parameter-options.js'

/** Ends the binding of one parameter. Its errors go to a BindingResult that follows it, and otherwise become a 400. */
export class Reporter {
  private readonly isTaken: boolean
  private readonly name: string
  private readonly validators: ReadonlyArray<Validator | (new () => Validator)>

  constructor(
    { method, index, annotation }: MethodParameter,
    private readonly source: string,
    private readonly type?: BindingContext['type']
  ) {
    this.isTaken = method.parameters[index + 1]?.type === BindingResult
    this.name = annotation!.name ?? source
    this.validators = toList((annotation!.options as ValidatedOptions).validator) as never
  }

  /** For a value that changes nothing else. Gives it back. */
  report(request: FastifyRequest, value: unknown, errors: FieldErrors): unknown {
    if (!this.isTaken && this.validators.length === 0) {
      return errors.length === 0 ? value : new Rejection(bindingError(request, this.source, errors))
    }
    return andThen(
      this.conclude(request, this.open(request, errors), () => value, errors),
      () => value
    )
  }

  /** Makes the BindingResult that the method and its view get. */
  private open(
    request: FastifyRequest,
    errors: FieldErrors,
    submitted?: Record<string, unknown>,
    printField?: BindingContext['printField']
  ): BindingResult {
    return this.show(request, new BindingResult(publish(request, errors), submitted), printField)
  }

  /** As `open`. A page and a validator know a row by its place in the object, and a 400 by the name that was sent. */
  openForm(
    request: FastifyRequest,
    { errors, renaming }: FormBinding,
    submitted: Record<string, unknown>,
    printField: BindingContext['printField']
  ): BindingResult {
    if (renaming === undefined) return this.open(request, errors, submitted, printField)
    const typed = Object.fromEntries(Object.entries(submitted).map(([name, value]) => [renaming(name), value]))
    const placed = this.isTaken ? errors.map(error => ({ ...error, field: renaming(error.field) })) : errors
    return this.open(request, placed, typed, printField)
  }

  /** For a form that is taken as it is: the result that has come through a redirect, or else one without errors. */
  reopen(request: FastifyRequest, printField: BindingContext['printField']): BindingResult {
    const flashed = Object.values(request.dispatch.flash.input).find(
      (value): value is BindingResult => value instanceof BindingResult && value.formName === this.name
    )
    return this.show(request, flashed ?? new BindingResult(), printField)
  }

  private show(
    request: FastifyRequest,
    result: BindingResult,
    printField: BindingContext['printField']
  ): BindingResult {
    const translate: BindingContext['translate'] = error => localize(request, [error])[0]!
    result.within({ formName: this.name, type: this.type, translate, printField })
    ;(exchangeOf(request).openPage().bindingResults ??= {})[this.name] = result
    return (stateOf(request).bindingResult = result)
  }

  /** Asks the validators, and throws if there are errors that the method does not take. */
  conclude(
    request: FastifyRequest,
    result: BindingResult,
    target: () => unknown,
    { reported }: FieldErrors
  ): MaybePromise<void> {
    const value = this.validators.length === 0 ? undefined : target()
    const validated = inTurn(value === undefined ? [] : this.validators, given => {
      const validator = typeof given === 'function' ? request.dispatch.container.resolve(given) : given
      return validator.validate(value as never, result)
    })
    return andThen(validated, () => {
      if (this.isTaken || !result.hasErrors()) return
      throw new BindingError(this.source, Object.assign(result.getFieldErrors(), { reported }))
    })
  }
}

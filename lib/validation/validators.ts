import { MAX_FIELD_ERRORS } from '../binding/mismatch.js'
import type { FieldError, FieldErrors, SchemaError } from '../http/errors.js'
import { isPromise, type MaybePromise } from '../support/async.js'
import { messageOf } from '../support/errors.js'
import { NONE } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { parserOf } from './compiled-zod.js'
import { toFieldError as fromSchemaError, type Place } from './every-error.js'
import { toFieldError as fromIssue, type StandardResult, type StandardSchema } from './standard-schema.js'

/** Gives the value, as the schema may have changed it, and adds to `errors` if it is invalid. */
export type Validate = (value: unknown, errors: FieldErrors) => MaybePromise<unknown>

export type HostValidator = ((value: unknown, place?: Place) => unknown) & { errors?: readonly SchemaError[] | null }

export function hostValidator(
  validate: HostValidator,
  isAjv: boolean,
  findAll: (first: SchemaError, value: unknown) => readonly FieldError[]
): Validate {
  const refuse = (found: readonly SchemaError[], value: unknown, errors: FieldErrors): unknown => {
    // An error with a keyword shows that the host's compiler reads JSON Schema.
    const isJsonSchema = found[0]?.keyword !== undefined
    const all = isJsonSchema ? findAll(found[0]!, value) : NONE
    errors.push(...all)
    for (const each of found.slice(0, MAX_FIELD_ERRORS)) {
      const error = fromSchemaError(each, value)
      if (!all.some(({ field }) => field === error.field)) errors.push(error)
    }
    if (errors.length === 0) errors.push(fromSchemaError({}, value))
    if (isJsonSchema) errors.reported = found
    return value
  }
  return (input, errors) => {
    const holder = { value: input }
    const outcome = isAjv ? validate(input, { parentData: holder, parentDataProperty: 'value' }) : validate(input)
    if (outcome === true) return holder.value
    if (outcome === false) return refuse(validate.errors ?? [], holder.value, errors)
    if (isPromise(outcome)) {
      return outcome.then(
        late => (late === false ? refuse(validate.errors ?? [], holder.value, errors) : holder.value),
        error => refuse(errorsOf(error), holder.value, errors)
      )
    }
    if (!isObject(outcome)) return input
    return outcome.error ? refuse(errorsOf(outcome.error), input, errors) : 'value' in outcome ? outcome.value : input
  }
}

export function standardValidator(schema: StandardSchema, report: Reporter | undefined): Validate {
  const conclude = ({ value, issues }: StandardResult, input: unknown, errors: FieldErrors): unknown => {
    if (issues === undefined) return value
    errors.push(...issues.slice(0, MAX_FIELD_ERRORS).map(issue => fromIssue(issue, input)))
    errors.reported = report?.(input)
    return input
  }
  let parser: StandardSchema['~standard'] | undefined
  return (input, errors) => {
    const result = (parser ??= parserOf(schema).schema['~standard']).validate(input)
    return isPromise(result) ? result.then(late => conclude(late, input, errors)) : conclude(result, input, errors)
  }
}

type Reporter = (value: unknown) => readonly SchemaError[] | undefined

/** A type provider's error handlers know only the errors of that provider's compiler, which may not take the schema. */
export function reporterOf(compile: () => HostValidator): Reporter {
  let validate: HostValidator | undefined
  return value => {
    try {
      const { error } = (validate ??= compile())(value) as { error?: unknown }
      return Array.isArray(error) ? (error as SchemaError[]) : undefined
    } catch {
      return undefined
    }
  }
}

function errorsOf(error: unknown): readonly SchemaError[] {
  const list = isObject(error) ? error.errors : error
  return Array.isArray(list) ? (list as SchemaError[]) : [{ message: messageOf(error) }]
}

import type { FastifyInstance } from 'fastify'
import { MAX_FIELD_ERRORS } from '../binding/convert.js'
import type { JsonSchema } from '../binding/converter.js'
import type { Serializer } from '../dispatch/handler-plan.js'
import type { FieldError } from '../http/errors.js'
import { andThen, isPromise, type MaybePromise } from '../support/async.js'
import { ConfigurationError, DispatcherError, messageOf } from '../support/errors.js'
import { isObject } from '../support/objects.js'
import { ErrorFinder, toFieldError as fromSchemaError, type SchemaError } from './every-error.js'
import type { SharedSchemas } from './json-schema.js'
import { isStandardSchema, toFieldError as fromIssue, toJsonSchema, type StandardSchema } from './standard-schema.js'

/** Gives the value, as the schema may have changed it, and adds to `errors` if it is invalid. */
export type Validator = (value: unknown, errors: FieldError[]) => MaybePromise<unknown>

/** The mapping that a schema belongs to, as Fastify's compilers are told of it. */
export interface SchemaOwner {
  readonly method: string
  readonly url: string
}

type HostValidator = ((value: unknown) => unknown) & { errors?: readonly SchemaError[] | null }

/** Compiles schemas with the host's compilers, and so with its shared schemas, formats and options. */
export class SchemaCompiler {
  readonly shared: SharedSchemas

  constructor(
    private readonly host: FastifyInstance,
    private readonly hostHasOwnSerializer: boolean
  ) {
    this.shared = id => host.getSchema(id)
  }

  validator(given: unknown, httpPart: string, owner: SchemaOwner): Validator {
    if (isStandardSchema(given)) return standardValidator(given)
    const schema = toJsonSchema(given, 'input')!
    const compile = (schema: JsonSchema): HostValidator =>
      this.host.validatorCompiler!({ schema, httpPart, ...owner }) as HostValidator
    const validate = explaining(`${httpPart} schema`, owner, () => compile(schema))
    const finder = new ErrorFinder(part => {
      const judge = compile(part)
      return value => (judge(value) === false ? (judge.errors ?? []) : [])
    }, this.shared)

    const refuse = (found: readonly SchemaError[], value: unknown, errors: FieldError[]): unknown => {
      // An error with a keyword shows that the host's compiler reads JSON Schema.
      const all = found[0]?.keyword === undefined ? [] : finder.find(schema, value)
      const first = found.slice(0, MAX_FIELD_ERRORS).map(error => fromSchemaError(error, value))
      errors.push(...all, ...first.filter(({ field }) => !all.some(error => error.field === field)))
      if (errors.length === 0) errors.push(fromSchemaError({}, value))
      return value
    }
    return (value, errors) => {
      const outcome = validate(value)
      if (outcome === true) return value
      if (outcome === false) return refuse(validate.errors ?? [], value, errors)
      if (isPromise(outcome)) {
        return outcome.then(
          late => (late === false ? refuse([], value, errors) : value),
          error => refuse(errorsOf(error), value, errors)
        )
      }
      if (!isObject(outcome)) return value
      return outcome.error ? refuse(errorsOf(outcome.error), value, errors) : 'value' in outcome ? outcome.value : value
    }
  }

  serializer(given: unknown, owner: SchemaOwner, httpStatus: string, contentType?: string): Serializer {
    const isForeign = isStandardSchema(given) && this.hostHasOwnSerializer
    const schema = isForeign ? given : toJsonSchema(given, 'output')
    if (schema === undefined) return standardSerializer(given as StandardSchema)
    return explaining('response schema', owner, () =>
      this.host.serializerCompiler!({ schema, httpStatus, contentType, ...owner })
    )
  }
}

function standardValidator(schema: StandardSchema): Validator {
  return (input, errors) =>
    andThen(schema['~standard'].validate(input), ({ value, issues }) => {
      errors.push(...(issues ?? []).slice(0, MAX_FIELD_ERRORS).map(issue => fromIssue(issue, input)))
      return issues === undefined ? value : input
    })
}

/** Without a JSON Schema, the schema's own parsing picks what is sent. */
function standardSerializer(schema: StandardSchema): Serializer {
  return body => {
    const outcome = schema['~standard'].validate(body)
    if (!isPromise(outcome) && outcome.issues === undefined) return JSON.stringify(outcome.value)
    throw new DispatcherError('INVALID_RESPONSE', 'The response does not meet its schema, or that schema is async.', {
      cause: outcome
    })
  }
}

function errorsOf(error: unknown): readonly SchemaError[] {
  const list = isObject(error) ? error.errors : error
  return Array.isArray(list) ? (list as SchemaError[]) : [{ message: messageOf(error) }]
}

function explaining<T>(what: string, { method, url }: SchemaOwner, compile: () => T): T {
  try {
    return compile()
  } catch (cause) {
    throw new ConfigurationError(
      'INVALID_SCHEMA',
      `The ${what} of ${method} ${url} does not compile: ${messageOf(cause)}`,
      { cause }
    )
  }
}

import type { FastifyBaseLogger, FastifyInstance, RouteShorthandOptions } from 'fastify'
import { MAX_FIELD_ERRORS } from '../binding/mismatch.js'
import type { Serializer } from '../dispatch/planning/handler-plan.js'
import type { FieldError, FieldErrors, SchemaError } from '../http/errors.js'
import { andThen, isPromise, type MaybePromise } from '../support/async.js'
import { ConfigurationError, DispatcherError, messageOf } from '../support/errors.js'
import { toJson } from '../support/json.js'
import { NONE } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { BranchFilter } from './branches.js'
import { ErrorFinder, toFieldError as fromSchemaError, type Place } from './every-error.js'
import type { SharedSchemas } from './json-schema.js'
import { outlinedPaths } from './met-branches.js'
import { withResponseData } from './response-data.js'
import { typeOfSchema } from './schema-types.js'
import {
  isStandardSchema,
  toFieldError as fromIssue,
  toJsonSchema,
  type StandardResult,
  type StandardSchema
} from './standard-schema.js'

/** Gives the value, as the schema may have changed it, and adds to `errors` if it is invalid. */
export type Validate = (value: unknown, errors: FieldErrors) => MaybePromise<unknown>

export interface FormValidator extends Validate {
  /** Whether it is a Standard Schema, which runs the application's code and leaves its input alone. */
  readonly isStandard: boolean
  /** For each path into a valid input, whether a branch that the input meets declares it. */
  judges(input: unknown, paths: ReadonlyArray<readonly string[]>): MaybePromise<boolean[]>
}

/** The mapping that a schema belongs to, as Fastify's compilers are told of it, and its own compilers. */
export interface SchemaOwner extends Pick<RouteShorthandOptions, 'validatorCompiler' | 'serializerCompiler'> {
  readonly method: string
  readonly url: string
}

type HostValidator = ((value: unknown, place?: Place) => unknown) & { errors?: readonly SchemaError[] | null }

export interface CompilerFacts {
  /** Whether the host has replaced Fastify's compilers. */
  readonly hasOwnValidator: boolean
  readonly hasOwnSerializer: boolean
  /** Whether a validator is Ajv's, and so takes a `Place`. */
  takesPlace(validate: object): boolean
}

/** Compiles schemas with the host's compilers, and so with its shared schemas, formats and options. */
export class SchemaCompiler {
  readonly shared: SharedSchemas
  readonly log: FastifyBaseLogger

  constructor(
    private readonly host: FastifyInstance,
    private readonly facts: CompilerFacts
  ) {
    this.shared = id => host.getSchema(id)
    this.log = host.log
  }

  validator(given: unknown, httpPart: string, owner: SchemaOwner, contentType?: string): Validate {
    const { method, url, validatorCompiler = this.host.validatorCompiler! } = owner
    const compile = (schema: unknown): HostValidator =>
      validatorCompiler({ schema: schema as object, httpPart, method, url, contentType }) as HostValidator
    if (isStandardSchema(given)) {
      const mayKnowIt = this.facts.hasOwnValidator || owner.validatorCompiler !== undefined
      return standardValidator(given, mayKnowIt ? reporterOf(() => compile(given)) : undefined)
    }
    const schema = toJsonSchema(given, 'input')!
    const finder = new ErrorFinder(part => {
      const validate = compile(part)
      if (!this.facts.takesPlace(validate)) {
        return value => (validate(value) === false ? (validate.errors ?? NONE) : NONE)
      }
      return (value, place) => (validate(value, place) === false ? (validate.errors ?? NONE) : NONE)
    }, this.shared)
    const validate = explaining(`${httpPart} schema`, owner, () => requireFunction(compile(schema)))
    return hostValidator(validate, this.facts.takesPlace(validate), (first, value) =>
      finder.isAlone(first, schema, value) ? NONE : finder.find(schema, value)
    )
  }

  /** As `validator`, but what it gives holds no member that is declared and has not been judged. */
  formValidator(given: unknown, owner: SchemaOwner): FormValidator {
    const validate = this.validator(given, 'body', owner)
    if (isStandardSchema(given)) {
      const judges: FormValidator['judges'] = (input, paths) => outlinedPaths(given, input, paths)
      return Object.assign(validate, { isStandard: true, judges })
    }
    const { method, url, validatorCompiler = this.host.validatorCompiler! } = owner
    const filter = BranchFilter.of(toJsonSchema(given, 'input')!, this.shared, schema =>
      validatorCompiler({ schema, httpPart: 'body', method, url })
    )
    const judges: FormValidator['judges'] = (input, paths) => filter?.judges(input, paths) ?? paths.map(() => true)
    const filtered: Validate = (input, errors) =>
      andThen(validate(input, errors), value => {
        if (errors.length === 0) filter!.strip(value)
        return value
      })
    return Object.assign(filter === undefined ? validate : filtered, { isStandard: false, judges })
  }

  serializer(given: unknown, owner: SchemaOwner, httpStatus: string, contentType?: string): Serializer {
    const { method, url, serializerCompiler } = owner
    const isHosted = this.facts.hasOwnSerializer || serializerCompiler !== undefined
    const parses = isStandardSchema(given) && !isHosted
    const schema = (isStandardSchema(given) ? given : toJsonSchema(given, 'output')) as object
    const serialize = parses
      ? standardSerializer(given)
      : explaining('response schema', owner, () =>
          (serializerCompiler ?? this.host.serializerCompiler!)({ schema, httpStatus, contentType, method, url })
        )
    const reader = `${isHosted ? 'hosted-' : ''}${isStandardSchema(given) ? 'parser' : 'serializer'}` as const
    return withResponseData(serialize, typeOfSchema(given, this.shared), reader)
  }
}

function hostValidator(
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

function standardValidator(schema: StandardSchema, report: Reporter | undefined): Validate {
  const conclude = ({ value, issues }: StandardResult, input: unknown, errors: FieldErrors): unknown => {
    if (issues === undefined) return value
    errors.push(...issues.slice(0, MAX_FIELD_ERRORS).map(issue => fromIssue(issue, input)))
    errors.reported = report?.(input)
    return input
  }
  return (input, errors) => {
    const result = schema['~standard'].validate(input)
    return isPromise(result) ? result.then(late => conclude(late, input, errors)) : conclude(result, input, errors)
  }
}

type Reporter = (value: unknown) => readonly SchemaError[] | undefined

/** A type provider's error handlers know only the errors of that provider's compiler, which may not take the schema. */
function reporterOf(compile: () => HostValidator): Reporter {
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

/** The schema's own parsing picks what is sent. A JSON Schema of it would miss its transforms. */
function standardSerializer(schema: StandardSchema): Serializer {
  return body => {
    const outcome = schema['~standard'].validate(body)
    if (isPromise(outcome)) outcome.then(undefined, () => {})
    else if (outcome.issues === undefined) return toJson(outcome.value)
    throw new DispatcherError('INVALID_RESPONSE', 'The response does not meet its schema, or that schema is async.', {
      cause: outcome
    })
  }
}

function errorsOf(error: unknown): readonly SchemaError[] {
  const list = isObject(error) ? error.errors : error
  return Array.isArray(list) ? (list as SchemaError[]) : [{ message: messageOf(error) }]
}

/** Fastify would let every value pass. */
function requireFunction(validate: HostValidator): HostValidator {
  if (typeof validate === 'function') return validate
  throw new TypeError('The validatorCompiler must return a function.')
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

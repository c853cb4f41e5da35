import type { FastifyBaseLogger, FastifyInstance, RouteShorthandOptions } from 'fastify'
import type { Serializer } from '../dispatch/planning/handler-plan.js'
import { andThen, type MaybePromise } from '../support/async.js'
import { ConfigurationError, messageOf } from '../support/errors.js'
import { NONE } from '../support/lists.js'
import { BranchFilter } from './branches.js'
import { ErrorFinder } from './every-error.js'
import type { SharedSchemas } from './json-schema.js'
import { outlinedPaths } from './met-branches.js'
import { jsonWriterOf } from './json-writer.js'
import { withResponseData, type Reader } from './response-data.js'
import { typeOfSchema } from './schema-types.js'
import { snapshot } from './snapshot.js'
import { isStandardSchema, toJsonSchema } from './standard-schema.js'
import { standardSerializer } from './standard-serializer.js'
import { hostValidator, reporterOf, standardValidator, type HostValidator, type Validate } from './validators.js'

export type { Validate }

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

export interface CompilerFacts {
  /** Whether the host has replaced Fastify's compilers. */
  readonly hasOwnValidator: boolean
  readonly hasOwnSerializer: boolean
  /** Whether responses go through fast-json-stringify as Fastify sets it up. Ask once the server is ready. */
  hasDefaultSerializer(): boolean
  /** Whether a validator is Ajv's, and so takes a `Place`. */
  takesPlace(validate: object): boolean
}

/** Compiles schemas with the host's compilers, and so with its shared schemas, formats and options. */
export class SchemaCompiler {
  readonly shared: SharedSchemas
  readonly log: FastifyBaseLogger
  private hasCompiled = false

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
    const filtered: Validate = (input, errors) => {
      const before = snapshot(input)
      return andThen(validate(input, errors), value => {
        if (errors.length === 0) filter!.strip(value, before, errors)
        return value
      })
    }
    return Object.assign(filter === undefined ? validate : filtered, { isStandard: false, judges })
  }

  serializer(given: unknown, owner: SchemaOwner, httpStatus: string, contentType?: string): Serializer {
    const { method, url, serializerCompiler } = owner
    const isHosted = this.facts.hasOwnSerializer || serializerCompiler !== undefined
    const preparing = (serialize: Serializer, reader: Reader, schema = given): Serializer =>
      withResponseData(serialize, typeOfSchema(schema, this.shared), reader)
    const compile = (schema: object): Serializer =>
      explaining('response schema', owner, () =>
        (serializerCompiler ?? this.host.serializerCompiler!)({ schema, httpStatus, contentType, method, url })
      )
    if (isStandardSchema(given)) {
      return isHosted ? preparing(compile(given), 'hosted-parser') : preparing(standardSerializer(given), 'parser')
    }
    const schema = toJsonSchema(given, 'output')!
    const real = (of: object): Serializer => preparing(compile(of), isHosted ? 'hosted-serializer' : 'serializer', of)
    const writer = !isHosted && this.facts.hasDefaultSerializer() ? jsonWriterOf(schema, this.shared) : undefined
    if (writer === undefined) return real(schema)
    // The first is compiled anyway, as that shows a mistake in any of the shared schemas.
    let serialize = writer.standsAlone && this.hasCompiled ? undefined : real(schema)
    this.hasCompiled = true
    const asItWas = serialize === undefined ? structuredClone(schema) : schema
    return body => writer.write(body) ?? (serialize ??= real(asItWas))(body)
  }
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

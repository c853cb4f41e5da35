import type { FastifyRequest, FastifySchema } from 'fastify'
import { missing } from '../binding/mismatch.js'
import type { BodyReader } from '../bodies/body-reader.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { HandlerTraits } from '../dispatch/planning/handler-plan.js'
import { UnsupportedMediaTypeError, type BindingError, type FieldErrors } from '../http/errors.js'
import { FORM, MULTIPART, parseContentType, type MediaType } from '../http/media-type.js'
import { andThen, firstAnswer, type MaybePromise } from '../support/async.js'
import { invalidOption } from '../support/check.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { bindingError } from './binding-errors.js'
import { ErrorAttacher } from './error-attacher.js'
import { headersValidator } from './header-schema.js'
import { ParameterJudge, ParameterSchema } from './parameter-judge.js'
import { PartJudge, type RequestPart } from './part-judge.js'
import { partsFor } from './part-readers.js'
import type { SchemaCompiler, SchemaOwner, Validate } from './schema-compiler.js'
import { typeOfSchema } from './schema-types.js'
import { isStandardSchema } from './standard-schema.js'

/** Fastify's route schema. Each part may also be a Standard Schema; other keys, such as `summary`, go to OpenAPI. */
export type RouteSchema = FastifySchema & Readonly<Record<string, unknown>>

interface Bodies {
  readonly reader: BodyReader
  /** Whether the schema takes a form or plain text of this type. */
  allows(type: MediaType): boolean
}

interface PartCheck {
  readonly judge: PartJudge
  /** For a part that was refused ahead of the guards. */
  earlyError(request: FastifyRequest): BindingError
  /** For a part that has not passed ahead of the guards. */
  check(request: FastifyRequest): MaybePromise<Error | undefined>
}

/** The schemas by media type, if a body or a response is given as `{ content: { 'type/subtype': { schema } } }`. */
export function contentOf(schema: unknown): Array<[string, unknown]> | undefined {
  if (isStandardSchema(schema) || !isObject(schema) || !isObject(schema.content)) return undefined
  return Object.entries(schema.content).map(([type, entry]) => {
    if (isObject(entry) && entry.schema !== undefined) return [type.toLowerCase(), entry.schema]
    throw invalidOption(`The content type '${type}' of a schema`, 'needs its schema, as in { schema: { type } }.')
  })
}

/** Nothing if the schema says nothing of the request. */
export function compileRequestCheck(
  schema: RouteSchema,
  compiler: SchemaCompiler,
  bodies: Bodies,
  owner: SchemaOwner,
  attaches: boolean
): Pick<HandlerTraits, 'judges' | 'check'> {
  const part = (key: 'params' | 'headers', source: string, given: unknown): PartCheck[] => {
    if (given === undefined) return []
    const validate =
      key === 'headers' ? headersValidator(given, compiler, owner) : compiler.validator(given, key, owner)
    const judge = new PartJudge(key, () => validate)
    return [
      {
        judge,
        earlyError: earlyErrorOf(judge, source, key),
        check: request => enforce(request, judge, source, validate, request[key])
      }
    ]
  }
  const query = schema.querystring ?? schema.query
  const parts = [
    ...part('params', 'path', schema.params),
    ...(schema.body === undefined ? [] : [bodyCheck(schema.body, compiler, bodies, owner)]),
    ...(query === undefined ? [] : [queryCheck(query, compiler, owner)]),
    ...part('headers', 'headers', schema.headers)
  ]
  if (parts.length === 0) return {}
  const judges = parts.map(({ judge }) => judge)
  const attacher = attaches
    ? new ErrorAttacher(request => parts.find(({ judge }) => judge.earlyErrors(request))?.earlyError(request))
    : undefined
  const checkRest = (request: FastifyRequest): MaybePromise<Error | undefined> => {
    attacher?.takeBack(request)
    return firstAnswer(parts, ({ judge, check }) => (judge.hasPassed(request) ? undefined : check(request)))
  }
  return {
    judges: [...judges, ...toList(attacher)],
    check(request) {
      for (const judge of judges) if (!judge.hasPassed(request)) return checkRest(request)
    }
  }
}

function queryCheck(given: unknown, compiler: SchemaCompiler, owner: SchemaOwner): PartCheck {
  const validate = compiler.validator(given, 'querystring', owner)
  const schema = new ParameterSchema(typeOfSchema(given, compiler.shared), validate)
  const validatorFor = (request: FastifyRequest): Validate => schema.validatorFor(request, 'query')
  const judge = new ParameterJudge('query', () => schema, validatorFor)
  return {
    judge,
    earlyError: earlyErrorOf(judge, 'query', 'query'),
    check: request => enforce(request, judge, 'query', validatorFor(request), request.query)
  }
}

function bodyCheck(
  schema: unknown,
  compiler: SchemaCompiler,
  { reader, allows }: Bodies,
  owner: SchemaOwner
): PartCheck {
  const content = contentOf(schema)
  const compile = (given: unknown, type?: string): ParameterSchema => {
    const validate = compiler.validator(given, 'body', owner, type)
    return new ParameterSchema(typeOfSchema(given, compiler.shared), validate)
  }
  const forAny = content === undefined ? compile(schema) : undefined
  const byType = new Map(content?.map(([type, each]) => [type, compile(each, type)]))
  const schemaOf = ({ headers }: FastifyRequest): ParameterSchema | undefined =>
    forAny ?? byType.get(parseContentType(headers['content-type'])?.essence ?? '') ?? byType.get('*/*')
  const validatorOf = (request: FastifyRequest): Validate | undefined =>
    schemaOf(request)?.validatorFor(request, 'body')
  // A client must not escape the schema of the form by sending another kind of body.
  const parameterSchemaOf = (request: FastifyRequest): ParameterSchema | undefined =>
    (exchangeOf(request).body?.fields === undefined ? (byType.get(FORM) ?? byType.get(MULTIPART)) : undefined) ??
    schemaOf(request)
  // A Buffer would pass for an object that has none of the schema's properties.
  const isOpaque = ({ headers }: FastifyRequest, kind = 'value'): boolean =>
    kind !== 'value' &&
    kind !== 'refused' &&
    content === undefined &&
    (kind === 'bytes' || !allows(parseContentType(headers['content-type'])!))

  const judge = new ParameterJudge('body', parameterSchemaOf, request => {
    const { body } = exchangeOf(request)
    const mustWait = body?.error !== undefined || body?.kind === 'multipart' || isOpaque(request, body?.kind)
    return mustWait ? undefined : validatorOf(request)
  })
  return {
    judge,
    earlyError: earlyErrorOf(judge, 'body', 'body'),
    check(request) {
      const { body } = exchangeOf(request)
      const validate = validatorOf(request)
      if (validate === undefined) throw new UnsupportedMediaTypeError([...byType.keys()])
      if (body?.error !== undefined) throw body.error
      if (isOpaque(request, body?.kind)) throw reader.unsupported()
      if (body?.kind !== 'multipart') return enforce(request, judge, 'body', validate, request.body)
      return request.dispatch.multipart().then(async form => {
        const parts = await partsFor(exchangeOf(request).plan!.handler, form, schemaOf(request)!.type)
        return enforce(request, judge, 'body', validate, parts)
      })
    }
  }
}

function enforce(
  request: FastifyRequest,
  judge: PartJudge,
  source: string,
  validate: Validate,
  input: unknown
): MaybePromise<Error | undefined> {
  return andThen(judge.judgeLate(request, validate, input), ({ errors }) => {
    if (errors.length === 0) return
    const error = errorOf(request, source, input, errors)
    if (exchangeOf(request).plan!.route.options.attachValidation !== true) return error
    request.validationError ??= error
  })
}

function earlyErrorOf(judge: PartJudge, source: string, key: RequestPart): PartCheck['earlyError'] {
  return request => errorOf(request, source, request[key], judge.earlyErrors(request)!)
}

function errorOf(request: FastifyRequest, source: string, input: unknown, errors: FieldErrors): BindingError {
  const { reported } = errors
  return bindingError(request, source, input === undefined ? Object.assign([missing('')], { reported }) : errors)
}

import type { FastifyRequest, FastifySchema } from 'fastify'
import { missing } from '../binding/convert.js'
import type { BodyReader } from '../bodies/body-reader.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { HandlerTraits } from '../dispatch/planning/handler-plan.js'
import { UnsupportedMediaTypeError } from '../http/errors.js'
import { parseContentType, type MediaType } from '../http/media-type.js'
import { andThen, firstAnswer, type MaybePromise } from '../support/async.js'
import { invalidOption } from '../support/check.js'
import { isObject } from '../support/objects.js'
import { bindingError } from './binding-errors.js'
import { withLowerCaseNames } from './header-schema.js'
import { PartJudge, type RequestPart } from './part-judge.js'
import type { SchemaCompiler, SchemaOwner, Validate } from './schema-compiler.js'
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
  owner: SchemaOwner
): Pick<HandlerTraits, 'judges' | 'check'> {
  const part = (key: RequestPart, source: string, given: unknown): PartCheck[] => {
    if (given === undefined) return []
    const validate = compiler.validator(given, key === 'query' ? 'querystring' : key, owner)
    const judge = new PartJudge(key, () => validate)
    return [{ judge, check: request => enforce(request, judge, source, validate, request[key]) }]
  }
  const parts = [
    ...part('params', 'path', schema.params),
    ...(schema.body === undefined ? [] : [bodyCheck(schema.body, compiler, bodies, owner)]),
    ...part('query', 'query', schema.querystring ?? schema.query),
    ...part('headers', 'headers', withLowerCaseNames(schema.headers))
  ]
  if (parts.length === 0) return {}
  const judges = parts.map(({ judge }) => judge)
  const checkRest = (request: FastifyRequest): MaybePromise<Error | undefined> =>
    firstAnswer(parts, ({ judge, check }) => (judge.hasPassed(request) ? undefined : check(request)))
  return {
    judges,
    check(request) {
      for (const judge of judges) if (!judge.hasPassed(request)) return checkRest(request)
    }
  }
}

function bodyCheck(
  schema: unknown,
  compiler: SchemaCompiler,
  { reader, allows }: Bodies,
  owner: SchemaOwner
): PartCheck {
  const content = contentOf(schema)
  const forAny = content === undefined ? compiler.validator(schema, 'body', owner) : undefined
  const byType = new Map(content?.map(([type, each]) => [type, compiler.validator(each, 'body', owner, type)]))
  const validatorOf = ({ headers }: FastifyRequest): Validate | undefined =>
    forAny ?? byType.get(parseContentType(headers['content-type'])?.essence ?? '') ?? byType.get('*/*')
  // A Buffer would pass for an object that has none of the schema's properties.
  const isOpaque = ({ headers }: FastifyRequest, kind = 'value'): boolean =>
    kind !== 'value' &&
    kind !== 'refused' &&
    content === undefined &&
    (kind === 'bytes' || !allows(parseContentType(headers['content-type'])!))

  const judge = new PartJudge('body', request => {
    const { body } = exchangeOf(request)
    const mustWait = body?.error !== undefined || body?.kind === 'multipart' || isOpaque(request, body?.kind)
    return mustWait ? undefined : validatorOf(request)
  })
  return {
    judge,
    check(request) {
      const { body } = exchangeOf(request)
      const validate = validatorOf(request)
      if (validate === undefined) throw new UnsupportedMediaTypeError([...byType.keys()])
      if (body?.error !== undefined) throw body.error
      if (isOpaque(request, body?.kind)) throw reader.unsupported()
      if (body?.kind !== 'multipart') return enforce(request, judge, 'body', validate, request.body)
      return request.dispatch.multipart().then(({ fields, files }) => {
        const uploads = Object.entries(files).map(([name, list]) => [name, list.length === 1 ? list[0] : list] as const)
        return enforce(request, judge, 'body', validate, { ...fields, ...Object.fromEntries(uploads) })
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
    const { reported } = errors
    const error = bindingError(
      request,
      source,
      input === undefined ? Object.assign([missing('')], { reported }) : errors
    )
    if (exchangeOf(request).plan!.route.options.attachValidation !== true) return error
    request.validationError ??= error
  })
}

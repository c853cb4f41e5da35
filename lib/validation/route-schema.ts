import type { FastifyRequest, FastifySchema } from 'fastify'
import type { BodyReader } from '../bodies/body-reader.js'
import { missing } from '../binding/convert.js'
import type { JsonSchema } from '../binding/converter.js'
import { exchangeOf } from '../dispatch/exchange.js'
import type { HandlerTraits, Serializer } from '../dispatch/handler-plan.js'
import { UnsupportedMediaTypeError, type FieldError } from '../http/errors.js'
import { parseContentType } from '../http/media-type.js'
import { andThen, inTurn, type MaybePromise } from '../support/async.js'
import { invalidOption } from '../support/check.js'
import { isObject, isPlainObject } from '../support/objects.js'
import { bindingError } from './binding-errors.js'
import type { SchemaCompiler, SchemaOwner, Validator } from './schema-compiler.js'
import { isStandardSchema } from './standard-schema.js'

/** Fastify's route schema. Each part may also be a Standard Schema; other keys, such as `summary`, go to OpenAPI. */
export type RouteSchema = FastifySchema & Readonly<Record<string, unknown>>

type RequestCheck = (request: FastifyRequest) => MaybePromise<void>

/** The schemas by media type, if a body or a response is given as `{ content: { 'type/subtype': { schema } } }`. */
export function contentOf(schema: unknown): Array<[string, unknown]> | undefined {
  if (isStandardSchema(schema) || !isObject(schema) || !isObject(schema.content)) return undefined
  return Object.entries(schema.content).map(([type, entry]) => [
    type.toLowerCase(),
    (entry as { schema: unknown }).schema
  ])
}

/** Undefined if the schema says nothing of the request. */
export function compileRequestCheck(
  schema: RouteSchema,
  compiler: SchemaCompiler,
  reader: BodyReader,
  owner: SchemaOwner
): RequestCheck | undefined {
  const part = (key: 'params' | 'query' | 'headers', source: string, given: unknown): RequestCheck[] => {
    if (given === undefined) return []
    const validate = compiler.validator(given, key === 'query' ? 'querystring' : key, owner)
    return [request => check(request, key, source, validate, request[key])]
  }
  const checks = [
    ...part('params', 'path', schema.params),
    ...(schema.body === undefined ? [] : [bodyCheck(schema.body, compiler, reader, owner)]),
    ...part('query', 'query', schema.querystring ?? schema.query),
    ...part('headers', 'headers', withLowerCaseNames(schema.headers))
  ]
  return checks.length <= 1 ? checks[0] : request => inTurn(checks, each => each(request))
}

export function compileSerializers(
  response: unknown,
  compiler: SchemaCompiler,
  owner: SchemaOwner
): HandlerTraits['serializerFor'] {
  if (response === undefined) return undefined
  const byStatus = new Map(
    Object.entries(response as object).map(([key, schema]): [string, Map<string, Serializer>] => {
      const status = key.toLowerCase()
      if (!/^([1-5](\d\d|xx)|default)$/.test(status)) {
        throw invalidOption(
          `The response schema of ${owner.method} ${owner.url}`,
          `has the key '${key}'. Nest it under a status: { 200: schema }.`
        )
      }
      const content = contentOf(schema)?.map(
        ([type, each]) => [type, compiler.serializer(each, owner, status, type)] as const
      )
      return [status, new Map(content ?? [['*/*', compiler.serializer(schema, owner, status)]])]
    })
  )
  return (status, contentType = 'application/json') => {
    const byType = byStatus.get(`${status}`) ?? byStatus.get(`${Math.floor(status / 100)}xx`) ?? byStatus.get('default')
    return byType?.get(parseContentType(contentType)?.essence ?? '') ?? byType?.get('*/*')
  }
}

function bodyCheck(schema: unknown, compiler: SchemaCompiler, reader: BodyReader, owner: SchemaOwner): RequestCheck {
  const content = contentOf(schema)
  const validators = new Map(
    (content ?? [['*/*', schema]]).map(([type, each]) => [type, compiler.validator(each, 'body', owner)])
  )
  return request => {
    const { body } = exchangeOf(request)
    const validate =
      validators.get(parseContentType(request.headers['content-type'])?.essence ?? '') ?? validators.get('*/*')
    if (validate === undefined) throw new UnsupportedMediaTypeError([...validators.keys()])
    if (body?.error !== undefined) throw body.error
    // A Buffer would pass for an object that has none of the schema's properties.
    if (body?.kind === 'bytes' && content === undefined) throw reader.unsupported()
    if (body?.kind !== 'multipart') return check(request, 'body', 'body', validate, request.body)
    return request.dispatch
      .multipart()
      .then(({ fields, files }) =>
        check(request, 'body', 'body', validate, {
          ...fields,
          ...Object.fromEntries(Object.entries(files).map(([name, list]) => [name, list.length === 1 ? list[0] : list]))
        })
      )
  }
}

function check(
  request: FastifyRequest,
  key: 'params' | 'query' | 'headers' | 'body',
  source: string,
  validate: Validator,
  input: unknown
): MaybePromise<void> {
  const errors: FieldError[] = []
  return andThen(validate(input, errors), value => {
    if (errors.length > 0) throw bindingError(request, source, input === undefined ? [missing('')] : errors)
    if (value !== request[key]) Object.assign(request, { [key]: value })
  })
}

/** Node gives header names in lower case. */
function withLowerCaseNames(schema: unknown): unknown {
  if (!isPlainObject(schema) || isStandardSchema(schema)) return schema
  const { properties, required, allOf, anyOf, oneOf } = schema as JsonSchema &
    Record<'allOf' | 'anyOf' | 'oneOf', unknown[] | undefined>
  return {
    ...schema,
    ...(isObject(properties) && {
      properties: Object.fromEntries(Object.entries(properties).map(([name, each]) => [name.toLowerCase(), each]))
    }),
    ...(Array.isArray(required) && { required: required.map(name => String(name).toLowerCase()) }),
    ...(allOf && { allOf: allOf.map(withLowerCaseNames) }),
    ...(anyOf && { anyOf: anyOf.map(withLowerCaseNames) }),
    ...(oneOf && { oneOf: oneOf.map(withLowerCaseNames) })
  }
}

import { errorCodes, type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify'
import type { Serializer } from '../../dispatch/planning/handler-plan.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { isPromise } from '../../support/async.js'
import { isObject } from '../../support/objects.js'
import { withLowerCaseNames } from '../../validation/header-schema.js'
import { contentOf } from '../../validation/route-schema.js'
import type { SchemaCompiler } from '../../validation/schema-compiler.js'
import { isStandardSchema, toJsonSchema, type StandardSchema } from '../../validation/standard-schema.js'
import type { MappedRoute } from './mapped-route.js'

type Validator = ((value: unknown) => unknown) & { errors?: unknown }
type Status = string | number

/** What Fastify compiles for a route, and gives out through its requests and replies. Each is made on first use. */
class RouteSchemas {
  private readonly parts = new Map<string, unknown>()
  private readonly responses = new Map<string, unknown>()
  private readonly validators = new WeakMap<object, Validator>()
  private readonly serializers = new WeakMap<object, Map<string, Serializer>>()

  constructor(
    private readonly options: MappedRoute['options'],
    private readonly app: FastifyInstance,
    private readonly compiler: SchemaCompiler,
    private readonly hostCompiles: boolean
  ) {}

  validatorOf(partOrSchema: unknown): unknown {
    if (typeof partOrSchema !== 'string') return this.validators.get(partOrSchema as object)
    const httpPart = partOrSchema === 'query' ? 'querystring' : partOrSchema
    const { body, params, headers, query, querystring = query } = this.options.schema ?? {}
    const schemas: Record<string, unknown> = { body, params, querystring, headers }
    if (!Object.hasOwn(schemas, httpPart) || schemas[httpPart] === undefined) return undefined
    return cached(this.parts, httpPart, () =>
      byType(httpPart === 'headers' ? withLowerCaseNames(headers) : schemas[httpPart], (schema, contentType) =>
        this.compileValidator(isStandardSchema(schema) ? schema : toJsonSchema(schema, 'input'), httpPart, contentType)
      )
    )
  }

  validator(schema: object, httpPart: string | null, request: FastifyRequest): Validator {
    return cached(this.validators, schema, () => this.compileValidator(schema, httpPart, undefined, request))
  }

  serializerOf(statusOrSchema: unknown, contentType?: string): unknown {
    if (isObject(statusOrSchema)) return this.serializers.get(statusOrSchema)?.values().next().value
    const status = String(statusOrSchema)
    const [, schema] =
      Object.entries(this.options.schema?.response ?? {}).find(([key]) => key.toLowerCase() === status) ?? []
    if (schema === undefined) return undefined
    const { url, method, serializerCompiler } = this.options
    const found = cached(this.responses, status, () =>
      byType(schema, (each, type) =>
        this.compiler.serializer(each, { url, method: String(method), serializerCompiler }, status, type)
      )
    )
    return typeof contentType === 'string' ? (found as Record<string, unknown>)[contentType] : found
  }

  serializer(
    schema: object,
    httpStatus: Status | null,
    contentType: string | null,
    { method, url }: FastifyRequest
  ): Serializer {
    const compile = this.options.serializerCompiler ?? this.app.serializerCompiler!
    const byUse = cached(this.serializers, schema, () => new Map<string, Serializer>())
    // A client may choose the type.
    const use = `${httpStatus}:${contentType}`
    if (byUse.size === 100 && !byUse.has(use)) byUse.delete(byUse.keys().next().value!)
    return cached(byUse, use, () => compile({ schema, method, url, httpStatus, contentType } as never))
  }

  private compileValidator(
    schema: unknown,
    httpPart: string | null,
    contentType?: string,
    request?: FastifyRequest
  ): Validator {
    const { validatorCompiler } = this.options
    if (isStandardSchema(schema) && validatorCompiler === undefined && !this.hostCompiles) {
      return standardValidator(schema)
    }
    const { method, url } = request ?? this.options
    return (validatorCompiler ?? this.app.validatorCompiler!)({
      schema,
      method,
      url,
      httpPart,
      ...(contentType && { contentType })
    } as never)
  }
}

/** Fastify's own methods would go by the catch-all's schemas and compilers. */
export function decorateSchemaMethods(
  app: FastifyInstance,
  compiler: SchemaCompiler,
  routeOf: (request: FastifyRequest) => MappedRoute | undefined,
  catchAll: MappedRoute
): void {
  const hostCompiles = app.validatorCompiler !== undefined
  const known = new WeakMap<MappedRoute, RouteSchemas>()
  const of = (request: FastifyRequest): RouteSchemas => {
    const route = (exchangeOf(request) && routeOf(request)) ?? catchAll
    return cached(known, route, () => new RouteSchemas(route.options, app, compiler, hostCompiles))
  }

  const ofRequests = {
    getValidationFunction(this: FastifyRequest, partOrSchema: unknown): unknown {
      return of(this).validatorOf(partOrSchema)
    },
    compileValidationSchema(this: FastifyRequest, schema: object, httpPart: string | null = null): Validator {
      return of(this).validator(schema, httpPart, this)
    },
    validateInput(this: FastifyRequest, input: unknown, schema: unknown, httpPart?: string): unknown {
      const part = typeof schema === 'string' ? schema : httpPart
      const own = part == null ? undefined : (of(this).validatorOf(part) as Validator | undefined)
      if (own !== undefined) return own(input)
      if (!isObject(schema)) throw new errorCodes.FST_ERR_REQ_INVALID_VALIDATION_INVOCATION(part)
      return of(this).validator(schema, part ?? null, this)(input)
    }
  }
  const ofReplies = {
    getSerializationFunction(this: FastifyReply, statusOrSchema: unknown, contentType?: string): unknown {
      return of(this.request).serializerOf(statusOrSchema, contentType)
    },
    compileSerializationSchema(
      this: FastifyReply,
      schema: object,
      status: Status | null = null,
      type: string | null = null
    ): Serializer {
      return of(this.request).serializer(schema, status, type, this.request)
    },
    serializeInput(this: FastifyReply, input: unknown, ...rest: [unknown, Status?, string?]): string {
      const [schema, status, type] = (typeof rest[0] === 'object' ? rest : [undefined, ...rest]) as typeof rest
      if (status == null) return of(this.request).serializer(schema as object, null, type ?? null, this.request)(input)
      const serialize = of(this.request).serializerOf(status, type) as Serializer | undefined
      if (serialize !== undefined) return serialize(input)
      throw type
        ? new errorCodes.FST_ERR_MISSING_CONTENTTYPE_SERIALIZATION_FN(status, type)
        : new errorCodes.FST_ERR_MISSING_SERIALIZATION_FN(status)
    }
  }
  // Fastify's own are read-only, so a plain function could not be put in their place.
  for (const [name, method] of Object.entries(ofRequests)) app.decorateRequest<unknown>(name, { getter: () => method })
  for (const [name, method] of Object.entries(ofReplies)) app.decorateReply(name, method as never)
}

function byType<T>(schema: unknown, compile: (schema: unknown, contentType?: string) => T): T | Record<string, T> {
  const content = contentOf(schema)
  return content ? Object.fromEntries(content.map(([type, each]) => [type, compile(each, type)])) : compile(schema)
}

/** It answers as Ajv's do. */
function standardValidator(schema: StandardSchema): Validator {
  const conclude = ({ issues }: { readonly issues?: unknown }): boolean => (validate.errors = issues ?? null) === null
  const validate: Validator = value => {
    const result = schema['~standard'].validate(value)
    return isPromise(result) ? result.then(conclude) : conclude(result)
  }
  return validate
}

function cached<Key, T>(
  cache: { get(key: Key): T | undefined; set(key: Key, value: T): unknown },
  key: Key,
  make: () => T
): T {
  const value = cache.get(key) ?? make()
  cache.set(key, value)
  return value
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import type { BodyReader } from '../bodies/body-reader.js'
import { bodilessOf, type Returned } from '../contracts/returns.js'
import type { CorsInterceptors } from '../cors/cors-interceptors.js'
import type { HandlerTraits } from '../dispatch/planning/handler-plan.js'
import type { HostRoute } from '../dispatch/planning/host-route.js'
import type { MediaType } from '../http/media-type.js'
import { positiveTypes } from '../mapping/expressions.js'
import type { PathPattern } from '../http/path-pattern.js'
import type { MappingInfo } from '../mapping/mapping-info.js'
import { ResponseSchemas } from '../validation/response-filter.js'
import { compileRequestCheck } from '../validation/route-schema.js'
import type { SchemaCompiler } from '../validation/schema-compiler.js'
import type { MappingOptions } from './route.js'

/** A route or a controller method as it was written, before anything is resolved or compiled. */
export interface Declaration {
  readonly name: string
  readonly info: MappingInfo
  readonly options: MappingOptions
  /** What `@Returns` or `returns` declares. Its schemas are in the options as well. */
  readonly returns?: Returned
  /** The status of a plain result, if one is declared. */
  readonly status?: number
}

export type Invoke = (request: FastifyRequest, reply: FastifyReply) => unknown

export interface EndpointTools {
  readonly prefix: string
  readonly schemas: SchemaCompiler
  readonly reader: BodyReader
  /** Under the option `strict`: the types of forms that a body schema takes although `consumes` does not name them. */
  readonly strictExcept?: readonly string[]
  readonly cors: CorsInterceptors
  routeOf(declaration: Declaration, pattern: PathPattern): HostRoute
}

/** Compiles the options that routes and controller methods share, as the host's hooks left them for each pattern. */
export function compileOptions(declaration: Declaration, tools: EndpointTools): HandlerTraits[] {
  const { name, info, options, returns, status } = declaration
  const cors = options.cors && tools.cors.forHandler(options.cors, info.patterns, info.conditions.methods, name)
  const consumes = positiveTypes(info.conditions.consumes)
  return info.patterns.map(pattern => {
    const route = tools.routeOf(declaration, pattern)
    const traits = compileRouteOptions(
      route,
      info.conditions.methods.join(',') || 'ALL',
      tools,
      consumes,
      bodilessOf(returns)
    )
    // Asking now brings the warning of a status without a schema forward to the start.
    if (status !== undefined) traits.filter?.forBody(status, undefined)
    return { ...traits, name, config: options.config, timeout: options.timeout ?? traits.timeout, cors }
  })
}

export function compileRouteOptions(
  route: HostRoute,
  method: string,
  { schemas, reader, strictExcept }: Pick<EndpointTools, 'schemas' | 'reader' | 'strictExcept'>,
  consumes: readonly MediaType[] = [],
  bodiless: readonly string[] = []
): HandlerTraits {
  const { url, schema = {}, validatorCompiler, serializerCompiler, handlerTimeout } = route.options
  const owner = { method, url, validatorCompiler, serializerCompiler }
  const allows = (type: MediaType): boolean =>
    strictExcept === undefined || strictExcept.includes(type.essence) || consumes.some(each => each.includes(type))
  return {
    ...compileRequestCheck(schema, schemas, { reader, allows }, owner, route.options.attachValidation === true),
    route,
    timeout: handlerTimeout,
    filter:
      schema.response === undefined && bodiless.length === 0
        ? undefined
        : new ResponseSchemas(schema.response ?? {}, schemas, owner, bodiless)
  }
}

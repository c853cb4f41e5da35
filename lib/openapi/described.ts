import type { Converter, JsonSchema } from '../binding/converter.js'
import type { InterceptorDescription } from '../contracts/interceptor.js'
import type { HostRoute } from '../dispatch/planning/host-route.js'
import type { ExceptionHandlerOptions } from '../exceptions/exception-handlers.js'
import type { Declaration } from '../handlers/declaration.js'
import type { PathPattern } from '../http/path-pattern.js'
import type { ApiVersionOptions } from '../mapping/api-version.js'
import type { Class } from '../support/objects.js'
import type { SharedSchemas } from '../validation/json-schema.js'
import type { RouteSchema } from '../validation/route-schema.js'

/** What a dispatcher tells of itself. */
export interface Described {
  readonly prefix: string
  readonly declarations: readonly Declaration[]
  readonly converters: readonly Converter[]
  readonly apiVersion: ApiVersionOptions | undefined
  readonly shared: SharedSchemas
  readonly problemDetails: boolean
  /** In the order in which they are asked. */
  readonly advice: readonly Class[]
  readonly exceptionHandlers: readonly ExceptionHandlerOptions[]
  routeOf(declaration: Declaration, pattern: PathPattern): HostRoute
  /** Those that can apply to this method of the mapping with this pattern. */
  interceptorsOf(pattern: PathPattern, method: string): readonly Applying[]
  resolveSetting(this: void, text: string): string
  warn(message: string): void
}

/** An interceptor that can apply to an operation. */
export interface Applying {
  readonly interceptor: object
  readonly openApi: InterceptorDescription | undefined
  /** False if that depends on the path's variables. */
  readonly always: boolean
}

/** How the host wants a mapping described. */
export interface Presentation {
  readonly schema: RouteSchema
  /** In Fastify's spelling, if it is to be listed under another. */
  readonly url: string | undefined
}

export interface Parameter {
  readonly name: string
  readonly in: string
  required: boolean
  readonly schema: JsonSchema
  readonly description?: unknown
}

export type Content = Record<string, { schema: JsonSchema }>
export type Responses = Record<string, { description: string; content?: Content }>
export type Security = NonNullable<InterceptorDescription['security']>

export interface Operation {
  operationId?: string
  parameters: Parameter[]
  requestBody?: { required: boolean; content: Content }
  responses: Responses
  security?: Security
}

export function toContent(schemas: Iterable<readonly [string, JsonSchema]>): Content {
  return Object.fromEntries([...schemas].map(([type, schema]) => [type, { schema }]))
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import { corsOptions, type CorsOptions } from '../cors/cors-policy.js'
import type { HandlerConfig } from '../dispatch/handler-plan.js'
import type { MappingConditions } from '../mapping/conditions.js'
import { aDuration, aFunction, anObject, aString, satisfies, strings } from '../support/check.js'
import type { OneOrMany } from '../support/lists.js'
import type { RouteSchema } from '../validation/route-schema.js'
import { HOOK_CHECKS, mappingShape, routeOptionsCheck, type RouteHooks } from './route-options.js'

/** What a route and a controller's mapping decorator both take. */
export interface MappingOptions extends MappingConditions, RouteHooks {
  /** Patterns, relative to the prefix. */
  readonly path?: OneOrMany<string>
  /** What logs, tables and `explain` call the handler. */
  readonly name?: string
  readonly schema?: RouteSchema
  /** The application's own settings, for interceptors and the host's hooks. */
  readonly config?: HandlerConfig
  /** The milliseconds that an async handler has before a 503. It replaces `asyncTimeout`; 0 means no limit. */
  readonly timeout?: number
  readonly cors?: CorsOptions
  /** In bytes, in place of the dispatcher's. */
  readonly bodyLimit?: number
  /** The route options of other plugins, such as `helmet` or `compress`. */
  readonly routeOptions?: Readonly<Record<string, unknown>>
}

/** A handler, and the requests that it takes. */
export interface Route<Params = Record<string, string>> extends MappingOptions {
  readonly path: OneOrMany<string>
  /** Gives a body, a `ResponseEntity`, a `ModelAndView`, nothing, or `reply`; or a promise of one. */
  handler(request: FastifyRequest<{ Params: Params }>, reply: FastifyReply): unknown
}

type NameOf<Variable extends string> = Variable extends `*${infer Name}`
  ? Name
  : Variable extends `${infer Name}:${string}`
    ? Name
    : Variable

type VariablesOf<Path extends string> = Path extends `${string}{${infer Variable}}${infer Rest}`
  ? Exclude<NameOf<Variable>, `${number}${string}`> | VariablesOf<Rest>
  : never

/** The variables of a path pattern, as an object type. */
export type PathVariables<Path extends string> = string extends Path
  ? Record<string, string>
  : Path extends string
    ? Record<VariablesOf<Path>, string>
    : never

/**
 * Types `request.params` from the path. It returns the route as it is.
 *
 * @example
 * route({ method: 'GET', path: '/books/{id}', handler: request => books.get(request.params.id) })
 */
export function route<const Path extends string>(
  definition: Route<PathVariables<Path>> & { readonly path: OneOrMany<Path> }
): Route {
  return definition as Route
}

export const MAPPING_CHECKS = {
  path: strings,
  method: strings,
  params: strings,
  headers: strings,
  consumes: strings,
  produces: strings,
  version: aString,
  name: aString,
  schema: anObject,
  config: anObject,
  timeout: aDuration,
  cors: corsOptions,
  bodyLimit: satisfies('a whole number from 1', value => Number.isSafeInteger(value) && Number(value) > 0),
  routeOptions: routeOptionsCheck,
  ...HOOK_CHECKS
}

export const aRoute = mappingShape<Route>({ ...MAPPING_CHECKS, handler: aFunction }, ['path', 'handler'])

import type { FastifyReply, FastifyRequest } from 'fastify'
import { returnsCheck, type Returned } from '../contracts/returns.js'
import { corsOptions, type CorsOptions } from '../cors/cors-policy.js'
import type { HandlerConfig } from '../dispatch/planning/handler-plan.js'
import type { MappingConditions } from '../mapping/conditions.js'
import { aDuration, aFunction, anObject, aString, satisfies, strings } from '../support/check.js'
import type { OneOrMany } from '../support/lists.js'
import type { RouteSchema } from '../validation/route-schema.js'
import type { Flat, Output } from '../validation/schema-output.js'
import type { RouteResult } from './result-types.js'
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

/** A handler, and the requests that it takes. `_Path` is for `urlFor` alone: routes of any path fit one list. */
// eslint-disable-next-line @typescript-eslint/no-unused-vars
export interface Route<Params = Record<string, string>, _Path extends string = string> extends MappingOptions {
  readonly path: OneOrMany<string>
  /** The schema of each answer, or null for no body, as `@Returns` declares them. `route()` checks the handler by it. */
  readonly returns?: Returned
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

type Part<Schema, Name extends string> = Schema extends Record<Name, infer Part> ? Output<Part> : unknown

type BodyOf<Schema> = Schema extends { body: { content: infer Content } }
  ? Part<Content[keyof Content], 'schema'>
  : Part<Schema, 'body'>

/** A Standard Schema's result replaces the variables. A JSON Schema changes those that it names, and a path has them all. */
type ParamsOf<Variables, Schema, Typed = Part<Schema, 'params'>> = unknown extends Typed
  ? Variables
  : Schema extends { params: { '~standard': unknown } }
    ? Typed
    : Flat<Omit<Variables, keyof Typed> & Typed & Required<Pick<Typed, keyof Typed & keyof Variables>>>

/** Fastify's route generics, from a path and a route schema. */
interface GenericsOf<Path extends string, Schema> {
  Params: ParamsOf<PathVariables<Path>, Schema>
  Querystring: Part<Schema, 'querystring'> & Part<Schema, 'query'>
  Headers: Part<Schema, 'headers'>
  Body: BodyOf<Schema>
}

/**
 * Types `request.params` from the path, and `params`, `query`, `headers` and `body` from the schema. With `returns`,
 * it checks the handler's result too. It returns the route as it is.
 *
 * @example
 * route({ method: 'GET', path: '/books/{id}', handler: request => books.get(request.params.id) })
 */
export function route<
  const Path extends string,
  const Schema extends RouteSchema = RouteSchema,
  const Answers extends Returned = Record<never, never>,
  const Result = unknown,
  const Promised = never
>(
  definition: Omit<MappingOptions, 'path' | 'schema'> & {
    readonly path: OneOrMany<Path>
    readonly schema?: Schema
    readonly returns?: Answers
    handler(
      request: FastifyRequest<GenericsOf<Path, Schema>>,
      reply: FastifyReply
    ): RouteResult<Result, Promised, Answers>
  }
): Route<Record<string, string>, Path> {
  return definition as unknown as Route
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

export const aRoute = mappingShape<Route>({ ...MAPPING_CHECKS, returns: returnsCheck, handler: aFunction }, [
  'path',
  'handler'
])

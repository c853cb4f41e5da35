import type { FastifyInstance, RouteOptions } from 'fastify'
import type { HostRoute } from '../../dispatch/planning/host-route.js'
import { addDispatchers, type OpenApiDocument } from '../../openapi/document.js'
import type { Described, Presentation } from '../../openapi/described.js'
import { invalidOption } from '../../support/check.js'
import { toList } from '../../support/lists.js'
import type { RouteSchema } from '../../validation/route-schema.js'

type Transform = (route: { schema: unknown; url: string; route: object; openapiObject: object }) => {
  readonly schema?: RouteSchema
  readonly url?: string
}

/** The options of @fastify/swagger that decide whether a route is listed, and how. */
interface SwaggerOptions {
  readonly hiddenTag?: string
  readonly hideUntagged?: boolean
  readonly transform?: unknown
}

/** By server, which all the contexts of one application share. */
const dispatchers = new WeakMap<object, Array<() => Described>>()
/** The servers that have an `openApiTransform`, or have been warned that they lack one. */
const settled = new WeakSet<object>()

export function offerToOpenApi(app: FastifyInstance, describe: () => Described): void {
  dispatchers.set(app.server, [...(dispatchers.get(app.server) ?? []), describe])
  app.addHook('onReady', async () => {
    if (settled.has(app.server) || !app.hasPlugin('@fastify/swagger')) return
    settled.add(app.server)
    app.log.warn(
      "@fastify/swagger lists none of a dispatcher's mappings by itself. Give it the option " +
        'transformObject: openApiTransform(app). If a function of your own calls that, make it outside the function.'
    )
  })
}

/** @fastify/swagger keeps the options that its `onRoute` hook was given, and reads them only for the document. */
export function hideFromSwagger(route: RouteOptions): void {
  const swaggerTransform = (): object => ({ schema: { hide: true } })
  route.config = Object.defineProperty({ ...route.config }, 'swaggerTransform', { value: swaggerTransform })
}

/**
 * Adds every dispatcher's routes and controller methods to the document of @fastify/swagger. It heeds swagger's
 * `hiddenTag`, `hideUntagged` and `transform`. If you call it from a function of your own, pass those as `options`.
 *
 * @example
 * await app.register(swagger, { openapi: { info }, transformObject: openApiTransform(app) })
 */
export function openApiTransform(
  app: Pick<FastifyInstance, 'getSchema'> & { readonly server: object },
  options?: SwaggerOptions
): (documents: object) => object {
  settled.add(app.server)
  // @fastify/swagger calls this as a method of its options.
  return function (this: SwaggerOptions | undefined, documents) {
    const document = (documents as { openapiObject?: OpenApiDocument }).openapiObject
    if (document === undefined) {
      throw invalidOption('openApiTransform', 'writes OpenAPI 3. Give @fastify/swagger the option openapi: {}.')
    }
    const described = toList(dispatchers.get(app.server)).map(describe => describe())
    addDispatchers(document, described, route => present(route, { ...this, ...options }, document))
    return document
  }
}

/** As @fastify/swagger does for the host's routes. */
function present({ options: route }: HostRoute, swagger: SwaggerOptions, document: object): Presentation | undefined {
  const { hiddenTag = 'X-HIDDEN', hideUntagged = false } = swagger
  const { swaggerTransform: transform = swagger.transform } = (route.config ?? {}) as { swaggerTransform?: unknown }
  const given = { schema: route.schema && { ...route.schema }, url: route.url, route, openapiObject: document }
  const { schema = given.schema ?? {}, url = route.url } = transform ? (transform as Transform)(given) : {}
  const tags = toList(schema.tags)
  if (schema.hide || tags.includes(hiddenTag) || (hideUntagged && tags.length === 0)) return undefined
  return { schema, url: url === route.url ? undefined : url }
}

import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { JsonParser } from '../bodies/json-parser.js'
import type { HostHooks } from '../dispatch/runtime.js'
import { FORM, MULTIPART } from '../http/media-type.js'
import { PathReader, type PathOptions } from '../http/request-path.js'
import type { Host } from '../setup/host.js'
import { invalidOption } from '../support/check.js'
import { SchemaCompiler } from '../validation/schema-compiler.js'
import { gate } from './gate/gate.js'
import { hasDefaultSerializer } from './internals/contexts.js'
import { headersOf, pendingCookies, setTrailers, toBytes, trailersOf } from './replies/held-replies.js'
import { finishInclude } from './replies/sending-hooks.js'
import { forwardedPrefixReader } from './entry/forwarded-prefix.js'
import type { RouteReview } from './routes/route-review.js'
import { ShownRoutes } from './routes/shown-routes.js'

export function describeHost(app: FastifyInstance, review: RouteReview): Host & { readonly routes: ShownRoutes } {
  const prefix = app.prefix.replace(/(?<!\/)\/+$/, '')
  if (/[:*{}]/.test(prefix)) {
    throw invalidOption(`The prefix '${prefix}'`, 'must be plain text. Put variables in the patterns.')
  }
  const methods = app.supportedMethods
  return {
    server: app,
    log: app.log,
    paths: new PathReader(prefix, pathOptionsOf(app)),
    methods,
    schemas: new SchemaCompiler(app, {
      // Fastify makes its own only as the server gets ready.
      hasOwnValidator: app.validatorCompiler !== undefined,
      hasOwnSerializer: app.serializerCompiler !== undefined,
      hasDefaultSerializer: () => hasDefaultSerializer(app),
      takesPlace: validate => 'schemaEnv' in validate
    }),
    parseJson: jsonParserOf(app),
    routes: new ShownRoutes(app, review, prefix, methods),
    hooks: { gate, finishInclude, toBytes, headersOf, pendingCookies, trailersOf, setTrailers } as HostHooks,
    parsedTypes: [FORM, MULTIPART].filter(type => app.hasContentTypeParser(type)),
    forwardedPrefixReader: () => forwardedPrefixReader(app),
    hasSessions: () => app.hasRequestDecorator('session'),
    hasTemplates: () => app.hasReplyDecorator('viewAsync')
  }
}

function jsonParserOf(app: FastifyInstance): JsonParser {
  const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = app.initialConfig
  const parse = app.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning)
  return text => {
    let parsed: unknown
    let failure: Error | null | undefined
    // It calls back at once, and has no use for the request.
    void parse(undefined as unknown as FastifyRequest, text, (error, value: unknown) => {
      failure = error
      parsed = value
    })
    if (failure != null) throw failure
    return parsed
  }
}

/** Each option may be given in `routerOptions` or, in the older style, at the top. Both places show a default. */
function pathOptionsOf({ initialConfig }: FastifyInstance): PathOptions {
  const given = (name: keyof PathOptions, value: boolean): boolean =>
    initialConfig[name] === value || (initialConfig.routerOptions as Partial<PathOptions> | undefined)?.[name] === value
  return {
    caseSensitive: !given('caseSensitive', false),
    ignoreTrailingSlash: given('ignoreTrailingSlash', true),
    ignoreDuplicateSlashes: given('ignoreDuplicateSlashes', true),
    useSemicolonDelimiter: given('useSemicolonDelimiter', true)
  }
}

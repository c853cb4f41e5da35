import type { FastifyInstance, FastifyRequest } from 'fastify'
import type { JsonParser } from '../bodies/message-converter.js'
import { PathReader, type PathOptions } from '../http/request-path.js'
import { invalidOption } from '../support/check.js'
import { SchemaCompiler } from '../validation/schema-compiler.js'

/** What a dispatcher takes from the Fastify context that it lives in. */
export interface Host {
  readonly app: FastifyInstance
  readonly paths: PathReader
  /** The methods that the server had when the catch-all route was added. */
  readonly methods: readonly string[]
  /** Usable once the server is ready: Fastify makes its compilers just before. */
  readonly schemas: SchemaCompiler
  /** With the host's policy on prototype poisoning. */
  readonly parseJson: JsonParser
}

export function describeHost(app: FastifyInstance): Host {
  const prefix = app.prefix.replace(/\/+$/, '')
  if (/[:*{}]/.test(prefix)) {
    throw invalidOption(`The prefix '${prefix}'`, 'must be plain text. Put variables in the patterns.')
  }
  const { onProtoPoisoning = 'error', onConstructorPoisoning = 'error' } = app.initialConfig
  const parse = app.getDefaultJsonParser(onProtoPoisoning, onConstructorPoisoning)
  return {
    app,
    paths: new PathReader(prefix, pathOptionsOf(app)),
    methods: app.supportedMethods,
    schemas: new SchemaCompiler(app, app.serializerCompiler !== undefined),
    parseJson(text) {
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

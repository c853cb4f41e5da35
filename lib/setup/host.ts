import type { FastifyBaseLogger } from 'fastify'
import type { JsonParser } from '../bodies/json-parser.js'
import type { HostRoute } from '../dispatch/planning/host-route.js'
import type { Declaration } from '../handlers/declaration.js'
import type { HostHooks, Runtime } from '../dispatch/runtime.js'
import type { PathPattern } from '../http/path-pattern.js'
import type { PathReader } from '../http/request-path.js'
import type { SchemaCompiler } from '../validation/schema-compiler.js'

/** What a dispatcher takes from the service that it lives in. */
export interface Host {
  /** For `request.server`. */
  readonly server: object
  readonly log: FastifyBaseLogger
  readonly paths: PathReader
  /** The methods that the server had when the dispatcher was registered. */
  readonly methods: readonly string[]
  /** Usable once the server is ready: Fastify makes its compilers just before. */
  readonly schemas: SchemaCompiler
  /** With the host's policy on prototype poisoning. */
  readonly parseJson: JsonParser
  readonly routes: HostRoutes
  readonly hooks: HostHooks
  /** The types of forms that the host has parsers for. */
  readonly parsedTypes: readonly string[]
  /** Throws unless the host trusts a proxy. */
  forwardedPrefixReader(): Runtime['forwardedPrefix']
  hasSessions(): boolean
  hasTemplates(): boolean
}

/** Shows mappings to the host. Each is shown once, however often it is asked for. */
export interface HostRoutes {
  /** For a handler that has no pattern, and for a request that has no handler. */
  readonly catchAll: HostRoute
  of(declaration: Declaration, pattern: PathPattern): HostRoute
  /** For a handler that is mapped by pattern alone. */
  ofPattern(pattern: PathPattern, isReadOnly: boolean): HostRoute
  /** Names the mappings, since the last call, that the host has had no chance to guard. */
  warnOfLate(): void
  /** Throws if the host has a wildcard route that `cause`, by taking every request, would hide. */
  requireNoWildcard(cause: string): void
}

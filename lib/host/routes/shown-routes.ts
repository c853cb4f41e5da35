import { isDeepStrictEqual } from 'node:util'
import type { FastifyInstance, RouteOptions } from 'fastify'
import type { Declaration } from '../../handlers/declaration.js'
import { NATIVE_ONLY, nativeOnly, PHASES } from '../../handlers/route-options.js'
import type { MappingOptions } from '../../handlers/route.js'
import type { PathPattern } from '../../http/path-pattern.js'
import type { HostRoutes } from '../../setup/host.js'
import { ConfigurationError } from '../../support/errors.js'
import { unique } from '../../support/lists.js'
import { withoutUndefined } from '../../support/objects.js'
import { codeOf } from '../internals/contexts.js'
import { MappedRoute, type ShownOptions } from './mapped-route.js'
import { isShownHandler, shownHandler } from './shown-handler.js'
import { GUARDING, hooksIn, SENDING, setOf, type Hook, type Phases } from './route-hooks.js'
import type { RouteReview, Shown } from './route-review.js'
import { urlOf } from './route-url.js'
import { schemaWarningsOf } from './schema-warnings.js'

/** What Fastify itself adds to the options before the hooks see them. */
const ADDED = ['url', 'path', 'routePath', 'prefix', 'logSerializers', 'isGeneratedHeadRoute']
/** The catch-all has these from the dispatcher, and not from the host's hooks. */
const OF_THE_LANES = ['exposeHeadRoute', 'prefixTrailingSlash']

/** Shows each mapping to the host as a route, and keeps what the host makes of it. */
export class ShownRoutes implements HostRoutes {
  catchAll!: MappedRoute
  /** The phases in which any mapping has hooks. */
  phasesInUse: Phases = 0
  /** Those in which the host has attached hooks that the answer to a forward must pass, whichever mapping forwards. */
  phasesOfTargets: Phases = 0
  hasOwnBodyLimits = false
  /** With the options that the host's hooks were given. Undefined once the server is ready. */
  private unsealed: Array<readonly [MappedRoute, object | undefined]> | undefined = []
  private readonly byPattern = new WeakMap<PathPattern, MappedRoute>()
  private readonly firstWith = new WeakMap<Hook, MappedRoute>()
  private readonly byText = new Map<string, MappedRoute>()
  private hostChangesRoutes = false
  private late: Array<{ title: string; needsPlugins: boolean }> = []
  private wildcards: readonly string[] | undefined = undefined

  constructor(
    private readonly app: FastifyInstance,
    private readonly review: RouteReview,
    private readonly prefix: string,
    private readonly methods: readonly string[]
  ) {}

  /** The methods for which the host has a wildcard route of its own in the catch-all's place. Ask once it is ready. */
  get hostWildcards(): readonly string[] {
    const urls = this.prefix === '' ? ['/*', '*'] : [`${this.prefix}/*`]
    return (this.wildcards ??= this.methods.filter(method => urls.some(url => this.app.hasRoute({ method, url }))))
  }

  showCatchAll(offered: RouteOptions): RouteOptions {
    const { options, live } = this.review.show(offered)
    this.catchAll = this.note(new MappedRoute(options as ShownOptions, this.app), live)
    return options
  }

  /** The server is ready, so no plugin attaches a hook any more. */
  seal(): void {
    const unsealed = this.unsealed ?? []
    this.unsealed = undefined
    for (const [route, live] of unsealed) this.note(route, live)
  }

  of({ name, info, options }: Declaration, pattern: PathPattern): MappedRoute {
    const route = this.byPattern.get(pattern) ?? this.make(name, pattern, info.conditions.methods, options)
    this.byPattern.set(pattern, route)
    return route
  }

  ofPattern(pattern: PathPattern, isReadOnly: boolean): MappedRoute {
    const key = `${isReadOnly} ${pattern.text}`
    const route = this.byText.get(key) ?? this.make(pattern.text, pattern, isReadOnly ? ['GET'] : [], {})
    this.byText.set(key, route)
    return route
  }

  warnOfLate(): void {
    const titles = this.late.filter(each => this.hostChangesRoutes || each.needsPlugins).map(({ title }) => title)
    this.late = []
    if (titles.length === 0) return
    this.app.log.warn(
      `Mapped too late for the host's onRoute hooks: ${unique(titles).join(', ')}. Each runs its own hooks, and those ` +
        "that the host gave the catch-all route, but none given by URL, method or config. To have those, list it in the plugin's options."
    )
  }

  requireNoWildcard(cause: string): void {
    const method = this.hostWildcards.find(each => each !== 'OPTIONS')
    if (method === undefined) return
    throw new ConfigurationError(
      'COLLISION',
      `The host has the route ${method} ${this.prefix}/*, which no request would reach: ${cause} needs them all. ` +
        'Give one of the two a prefix or, if the route is from @fastify/static, set its option wildcard: false.'
    )
  }

  private make(name: string, pattern: PathPattern, named: readonly string[], declared: MappingOptions): MappedRoute {
    const methods = named.length > 0 ? named : this.methods.filter(each => each !== 'OPTIONS' && each !== 'TRACE')
    const offer = (): RouteOptions => toRouteOptions(name, urlOf(pattern), methods, declared)
    const shown = this.show(offer)
    const options = shown?.options ?? this.inherit(offer(), name, declared)
    for (const warning of schemaWarningsOf(name, { ...declared.schema, ...options.schema }, this.app)) {
      this.app.log.warn(warning)
    }
    const { catchAll } = this
    const foreign = NATIVE_ONLY.find(key => {
      const value: unknown = Reflect.get(options, key)
      return (
        value !== undefined &&
        !OF_THE_LANES.includes(key) &&
        !isDeepStrictEqual(value, Reflect.get(catchAll.options, key))
      )
    })
    if (foreign !== undefined) throw nativeOnly(`After the host's onRoute hooks, the mapping '${name}'`, foreign)
    return this.note(new MappedRoute(options as ShownOptions, this.app, declared, catchAll), shown?.live)
  }

  /** Undefined once the server has started. */
  private show(offer: () => RouteOptions): Shown | undefined {
    try {
      const shown = this.review.show(offer())
      this.hostChangesRoutes ||=
        this.review.hostHasHooks && differs(offer(), shown.options, this.catchAll.options.logLevel)
      return shown
    } catch (error) {
      if (/^FST_ERR_INSTANCE_ALREADY_(LISTENING|STARTED)$/.test(String(codeOf(error)))) return undefined
      if (codeOf(error) !== 'FST_ERR_ROUTE_BODY_VALIDATION_SCHEMA_NOT_SUPPORTED') throw error
    }
    // Fastify refuses a body schema beside a method that has no body. A mapping may have both.
    const { body, ...schema } = offer().schema!
    const { options, live } = this.show(() => ({ ...offer(), schema: { ...schema } }))!
    return { options: { ...options, schema: { ...options.schema, body } }, live }
  }

  /** What the host gave the catch-all is the nearest to what it would have given this mapping. */
  private inherit(own: RouteOptions, name: string, declared: MappingOptions): RouteOptions {
    const { exposeHeadRoute, prefixTrailingSlash, schema: { hide, ...schema } = {}, ...shared } = this.catchAll.options
    const url = this.prefix !== '' && own.url === '/' ? this.prefix : this.prefix + own.url
    this.late.push({
      title: `${String(own.method)} ${url} ('${name}')`,
      needsPlugins: Object.keys(declared.routeOptions ?? {}).length > 0
    })
    return {
      ...shared,
      ...own,
      ...Object.fromEntries(PHASES.map(phase => [phase, hooksIn([own[phase], shared[phase]])])),
      url,
      config: { ...shared.config, ...own.config },
      schema: Object.keys(schema).length > 0 ? { ...schema, ...own.schema } : own.schema,
      handler: this.catchAll.around === undefined ? own.handler : shared.handler
    }
  }

  private note(route: MappedRoute, live: object | undefined): MappedRoute {
    if (this.unsealed !== undefined) {
      this.unsealed.push([route, live])
      return route
    }
    route.seal(live)
    for (const { fn } of GUARDING.flatMap(phase => route.hooks[phase])) {
      const first = this.firstWith.get(fn) ?? route
      this.firstWith.set(fn, first)
      if (first !== route) first.sharesGuards = route.sharesGuards = true
    }
    this.hasOwnBodyLimits ||= route.bodyLimit !== undefined
    this.phasesInUse |= route.phases
    this.phasesOfTargets |= setOf(SENDING.filter(phase => route.attachedTo(phase) > 0))
    return route
  }
}

/** Hooks change what they are shown in place, so each call gives new copies. */
function toRouteOptions(name: string, url: string, methods: readonly string[], declared: MappingOptions): RouteOptions {
  const { schema = {}, config, bodyLimit, routeOptions } = declared
  const hooks = PHASES.map(phase => [phase, hooksIn(declared[phase])] as const).filter(([, list]) => list.length > 0)
  return withoutUndefined({
    ...routeOptions,
    ...Object.fromEntries(hooks),
    url,
    method: methods.length === 1 ? methods[0]! : [...methods],
    schema:
      Object.keys(schema).length === 0
        ? undefined
        : withoutUndefined({ ...schema, querystring: schema.querystring ?? schema.query }),
    config: Reflect.ownKeys(config ?? {}).length === 0 ? undefined : { ...config },
    bodyLimit,
    handler: shownHandler(name)
  })
}

function differs(offered: RouteOptions, shown: RouteOptions, logLevel: string | undefined): boolean {
  const before = { attachValidation: false, logLevel, ...offered }
  return (
    !isShownHandler(shown.handler) ||
    unique([...Object.keys(before), ...Object.keys(shown)]).some(
      key =>
        key !== 'handler' &&
        !ADDED.includes(key) &&
        !isDeepStrictEqual(Reflect.get(before, key), Reflect.get(shown, key))
    )
  )
}

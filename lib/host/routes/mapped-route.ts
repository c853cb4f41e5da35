import type { FastifyInstance, FastifyRequest, RouteOptions } from 'fastify'
import type { HostRoute } from '../../dispatch/planning/host-route.js'
import { PHASES, type Phase, type RouteHooks } from '../../handlers/route-options.js'
import { aDuration, aFunction, invalidOption } from '../../support/check.js'
import { messageOf } from '../../support/errors.js'
import { NONE } from '../../support/lists.js'
import { withoutUndefined } from '../../support/objects.js'
import { hooksIn, setOf, type Phases, type RouteHook } from './route-hooks.js'
import { isShownHandler, wrapped } from './shown-handler.js'

export type ShownOptions = HostRoute['options'] & Pick<RouteOptions, 'method' | 'handler'>

interface Logging {
  readonly level?: string
  readonly serializers?: Record<string, (value: unknown) => string>
}

/** Fastify reads these only as the server gets ready, so a plugin may set them on options that it has collected. */
const READ_LATE = [...PHASES, 'validatorCompiler', 'serializerCompiler', 'errorHandler'] as const
const NO_HOOKS = Object.fromEntries(PHASES.map(phase => [phase, NONE])) as Record<Phase, readonly never[]>

/** A mapping as a route of the host: what its hooks see of it, and what they have attached to it. */
export class MappedRoute implements HostRoute {
  hooks: Readonly<Record<Phase, readonly RouteHook[]>> = NO_HOOKS
  /** Those in which it has hooks. */
  phases: Phases = 0
  /** Whether another mapping has one of its guards too. */
  sharesGuards = false
  /** The request decorators' own: its `routeOptions` in the lane that it took last. */
  described: { readonly lane: number; readonly options: FastifyRequest['routeOptions'] } | undefined = undefined
  readonly around: HostRoute['around']
  /** For the request's logger, where the mapping logs otherwise than the catch-all. */
  readonly logging: Logging | undefined
  readonly bodyLimit: number | undefined
  /** Where it differs from the catch-all's, which Fastify enforces. */
  readonly handlerTimeout: number | undefined
  private readonly config: object
  private configOfHead: object | undefined = undefined

  /** `declared` has the hooks that the application gave the mapping. `catchAll` is missing for the catch-all itself. */
  constructor(
    readonly options: ShownOptions,
    private readonly app: FastifyInstance,
    private readonly declared: RouteHooks = {},
    catchAll?: MappedRoute
  ) {
    const { url, method, handler, bodyLimit, handlerTimeout } = options
    if (handlerTimeout !== undefined) aDuration(handlerTimeout, `The handlerTimeout of ${url}`)
    this.around = isShownHandler(handler) ? undefined : wrapped(handler.bind(app))
    this.logging = catchAll && loggingOf(options as RouteOptions, catchAll.options.logLevel, app)
    this.bodyLimit = bodyLimit
    this.handlerTimeout = handlerTimeout === (catchAll ?? this).options.handlerTimeout ? undefined : handlerTimeout
    this.config = { ...options.config, url, method }
  }

  /** Fixes its hooks. `live` is the object that the host's `onRoute` hooks were given. */
  seal(live: object = this.options): void {
    for (const key of READ_LATE) if (key in live) Reflect.set(this.options, key, Reflect.get(live, key))
    const used = PHASES.filter(phase => hooksIn(this.options[phase]).length > 0)
    const listOf = (phase: Phase): RouteHook[] =>
      hooksIn(this.options[phase]).map(fn => {
        aFunction(fn, `A ${phase} hook of ${this.options.url}`)
        return { fn, phase, route: this, server: this.app }
      })
    this.hooks = { ...NO_HOOKS, ...Object.fromEntries(used.map(phase => [phase, listOf(phase)])) }
    this.phases = setOf(used)
  }

  /** Its part of `request.routeOptions`. */
  describe(requestMethod: string): Pick<ShownOptions, 'url' | 'method'> {
    const { url, method, schema, handler, bodyLimit, handlerTimeout, logLevel, attachValidation = false } = this.options
    const own = { url, method, schema, handler, attachValidation, config: this.config }
    const isByGet = requestMethod === 'HEAD' && ![method].flat().includes('HEAD')
    return {
      ...own,
      ...(isByGet && { method: 'HEAD', config: (this.configOfHead ??= { ...this.config, method: 'HEAD' }) }),
      ...(bodyLimit !== undefined && { bodyLimit }),
      ...(handlerTimeout !== undefined && { handlerTimeout }),
      ...(logLevel && { logLevel })
    }
  }

  /** How many of this phase's hooks the host's plugins have attached. */
  attachedTo(phase: Phase): number {
    return this.hooks[phase].length - hooksIn(this.declared[phase]).length
  }

  /** Whether the application has given it a hook for this phase that `other` does not have. */
  hasOwnBeyond(other: MappedRoute | undefined, phase: Phase): boolean {
    return hooksIn(this.declared[phase]).some(hook => !hooksIn(other?.declared[phase]).includes(hook))
  }
}

/** Each request makes such a logger outside Fastify's error handling, so one is made here first. */
function loggingOf(options: RouteOptions, usualLevel: string | undefined, app: FastifyInstance): Logging | undefined {
  const { url, logLevel: level, logSerializers: serializers } = options as RouteOptions & { logSerializers?: object }
  if (level === usualLevel && Object.keys(serializers ?? {}).length === 0) return undefined
  const logging = withoutUndefined({ level: level || undefined, serializers }) as Logging
  try {
    app.log.child({}, logging)
  } catch (cause) {
    throw invalidOption(`The logLevel or logSerializers of ${url}`, `cannot be used: ${messageOf(cause)}`)
  }
  return logging
}

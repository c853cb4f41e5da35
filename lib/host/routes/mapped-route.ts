import type { FastifyInstance, FastifyReply, FastifyRequest, RouteOptions } from 'fastify'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import type { HostRoute } from '../../dispatch/planning/host-route.js'
import { PHASES, type Phase, type RouteHooks } from '../../handlers/route-options.js'
import { DispatcherError } from '../../support/errors.js'
import { withoutUndefined } from '../../support/objects.js'
import { LANE, laneOf, type Lane } from '../entry/lanes.js'
import { HookList, hooksIn } from './route-hooks.js'
import { isShownHandler, wrapped } from './shown-handler.js'

export type ShownOptions = HostRoute['options'] & Pick<RouteOptions, 'method' | 'handler'>

/** A mapping as a route of the host: what its hooks see of it, and what they have attached to it. */
export class MappedRoute implements HostRoute {
  readonly hooks: Readonly<Record<Phase, HookList>>
  readonly lane: Lane
  /** For a request whose handler is certain, in a host whose hooks need no company. */
  readonly leanLane: Lane
  readonly around: HostRoute['around']
  /** For the request's logger, where the mapping logs otherwise than the catch-all. */
  readonly logging: { level?: string; serializers?: Record<string, (value: unknown) => string> } | undefined
  private readonly config: object

  /** `declared` has the hooks that the application gave the mapping. `catchAll` is missing for the catch-all itself. */
  constructor(
    readonly options: ShownOptions,
    app: FastifyInstance,
    private readonly declared: RouteHooks = {},
    private readonly catchAll?: MappedRoute
  ) {
    const lists = PHASES.map(phase => [phase, new HookList(phase, hooksIn(options[phase]), app)] as const)
    this.hooks = Object.fromEntries(lists) as Record<Phase, HookList>
    this.around = isShownHandler(options.handler) ? undefined : wrapped(options.handler.bind(app))
    const { logLevel: level, logSerializers: serializers } = options as RouteOptions
    const logsAlike = level === catchAll?.options.logLevel && Object.keys(serializers ?? {}).length === 0
    this.logging =
      catchAll === undefined || logsAlike ? undefined : withoutUndefined({ level: level || undefined, serializers })
    // The reply gets its logger in the onRequest phase.
    const uses = (phase: Phase): boolean =>
      this.hooks[phase].hooks.length > 0 || (phase === 'onRequest' && this.logging !== undefined)
    this.lane = laneOf(uses, options.bodyLimit !== undefined, LANE.direct)
    this.leanLane = laneOf(uses, options.bodyLimit !== undefined, LANE.bare)
    this.config = { ...options.config, url: options.url, method: options.method }
  }

  /** Its part of `request.routeOptions`. */
  describe(requestMethod: string): object {
    const { url, method, schema, handler, bodyLimit, logLevel, attachValidation = false } = this.options
    const own = { url, method, schema, handler, attachValidation, config: this.config }
    const isByGet = requestMethod === 'HEAD' && ![method].flat().includes('HEAD')
    return {
      ...own,
      ...(isByGet && { method: 'HEAD', config: { ...this.config, method: 'HEAD' } }),
      ...(bodyLimit !== undefined && { bodyLimit }),
      ...(logLevel && { logLevel })
    }
  }

  /** Whether the application has given it a hook for this phase that `other` does not have. */
  hasOwnBeyond(other: MappedRoute | undefined, phase: Phase): boolean {
    return hooksIn(this.declared[phase]).some(hook => !hooksIn(other?.declared[phase]).includes(hook))
  }

  async enter(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    const exchange = exchangeOf(request)
    const first = exchange.includedBy === undefined ? (exchange as { route?: MappedRoute }).route : undefined
    const missed = (['preParsing', 'preSerialization', 'onSend'] as const).find(each => this.hasOwnBeyond(first, each))
    if (missed !== undefined) {
      throw new DispatcherError(
        'HOOK_MISSED',
        `A forward or an include cannot run the ${missed} hook of ${this.options.url}. Redirect to it instead.`
      )
    }
    for (const phase of ['onRequest', 'preValidation', 'preHandler'] as const) {
      // What the host gives every route has run for this request already.
      const list = this.hooks[phase].without((this.catchAll ?? this).hooks[phase])
      if (list.hooks.length === 0 || exchange.answered) continue
      await new Promise<void>((resolve, reject) => {
        list.run(request, reply, undefined, error => (error ? reject(error) : resolve()))
        reply.then(resolve, reject)
      })
    }
  }
}

import type { FastifyInstance, RouteOptions } from 'fastify'
import { ConfigurationError } from '../../support/errors.js'
import { hooksOf } from '../internals/contexts.js'
import { requireDetail } from '../internals/self-check.js'
import { hideFromSwagger } from './swagger.js'

const REVIEWED = Symbol('fastify-dispatcher.reviewed')
const WITHDRAWN = new Error('The route is withdrawn')

type Reviewed = RouteOptions & { [REVIEWED]?: 'offered' | 'seen above' }

/** What the route under review is to become, once the host's hooks have had it. */
type Finish = (route: Reviewed) => void

export interface Shown {
  /** As the hooks left them. */
  readonly options: RouteOptions
  /** The object that they were given, and may have kept. */
  readonly live: RouteOptions
}

/** For the parent of the review's context. It proves that the hooks of parents have their say first. */
export function markReviews(parent: FastifyInstance): void {
  parent.addHook('onRoute', (route: Reviewed) => {
    if (REVIEWED in route) route[REVIEWED] = 'seen above'
  })
}

/**
 * Puts routes before the host's `onRoute` hooks, and has the last word on each. Fastify runs those hooks only within
 * `route()`, in the order that they were added, on the options that it goes on to use.
 */
export class RouteReview {
  private current: { readonly key: string; readonly finish: Finish } | undefined = undefined

  constructor(private readonly app: FastifyInstance) {
    app.addHook('onRoute', route => {
      if (!(REVIEWED in route)) return
      if (keyOf(route.method, route.url) === this.current?.key) this.current.finish(route as Reviewed)
      // A hook has copied the route to another place, where no mapping would answer.
      else route.method = []
    })
  }

  /** Whether there may be hooks besides the review's own two. */
  get hostHasHooks(): boolean {
    return hooksOf(this.app, 'onRoute')?.length !== 2
  }

  /** Gives the options as the hooks left them, and adds nothing to the router. */
  show(options: RouteOptions): Shown {
    let shown: Shown | undefined
    let isWithdrawn = false
    try {
      this.offer(options, live => {
        if (live[REVIEWED] === 'seen above') shown = { options: { ...live }, live }
        hideFromSwagger(live)
        throw WITHDRAWN
      })
    } catch (error) {
      if (error !== WITHDRAWN) throw error
      isWithdrawn = true
    }
    requireDetail(this.app, 'An `onRoute` hook can withdraw a route', isWithdrawn && shown !== undefined)
    return shown!
  }

  /** Adds a route of the dispatcher's own, with `changes`. The host's hooks are spared it, where their list is found. */
  add(options: RouteOptions, changes: object): void {
    const hooks = hooksOf(this.app, 'onRoute') ?? []
    const theirs = hooks.splice(0, hooks.length - 1)
    try {
      this.offer(options, route => hideFromSwagger(Object.assign(route, changes)))
    } finally {
      hooks.unshift(...theirs)
    }
  }

  private offer(options: RouteOptions, finish: Finish): void {
    const url = this.app.prefix.replace(/\/$/, '') + options.url
    const isBarePrefix = options.url === '/' && this.app.prefix !== ''
    const key = keyOf(options.method, isBarePrefix ? this.app.prefix : url)
    let isFinished = false
    this.current = {
      key,
      finish(route) {
        isFinished = true
        finish(route)
      }
    }
    try {
      this.app.route({ ...options, [REVIEWED]: 'offered' } as Reviewed)
    } finally {
      this.current = undefined
    }
    if (isFinished) return
    throw new ConfigurationError(
      'INVALID_MAPPING',
      `An onRoute hook has changed the method or the URL of ${key}, which a dispatcher cannot follow. Use a native route for it.`
    )
  }
}

function keyOf(method: string | readonly string[], url: string): string {
  return `${String(method)} ${url}`
}

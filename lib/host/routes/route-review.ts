import type { FastifyInstance, RouteOptions } from 'fastify'
import { ConfigurationError } from '../../support/errors.js'
import { hideFromSwagger } from './swagger.js'

const REVIEWED = Symbol('fastify-dispatcher.reviewed')
const WITHDRAWN = new Error('The route is withdrawn')

/** What the route under review is to become, once the host's hooks have had it. */
type Finish = (route: RouteOptions) => void

/**
 * Puts routes before the host's `onRoute` hooks, and has the last word on each. Fastify runs those hooks only within
 * `route()`, in the order that they were added, on the options that it goes on to use.
 */
export class RouteReview {
  private current: { readonly key: string; readonly finish: Finish } | undefined = undefined

  constructor(private readonly app: FastifyInstance) {
    app.addHook('onRoute', route => {
      if (!(REVIEWED in route)) return
      if (keyOf(route.method, route.url) === this.current?.key) this.current.finish(route)
      // A hook has copied the route to another place, where no mapping would answer.
      else route.method = []
    })
  }

  /** Adds the route, as `finish` leaves it. */
  add(options: RouteOptions, finish: Finish): void {
    const url = this.app.prefix.replace(/\/$/, '') + options.url
    const isBarePrefix = options.url === '/' && this.app.prefix !== ''
    const key = keyOf(options.method, isBarePrefix ? this.app.prefix : url)
    let isFinished = false
    this.current = {
      key,
      finish(route) {
        isFinished = true
        finish(route)
        hideFromSwagger(route)
      }
    }
    try {
      this.app.route({ ...options, [REVIEWED]: true } as RouteOptions)
    } finally {
      this.current = undefined
    }
    if (isFinished) return
    throw new ConfigurationError(
      'INVALID_MAPPING',
      `An onRoute hook has changed the method or the URL of ${key}, which a dispatcher cannot follow. Use a native route for it.`
    )
  }

  /** Gives the options as the hooks left them, and adds nothing to the router. */
  show(options: RouteOptions): RouteOptions {
    let shown!: RouteOptions
    try {
      this.add(options, route => {
        shown = { ...route }
        hideFromSwagger(route)
        throw WITHDRAWN
      })
    } catch (error) {
      if (error !== WITHDRAWN) throw error
    }
    return shown
  }
}

function keyOf(method: string | readonly string[], url: string): string {
  return `${String(method)} ${url}`
}

import type { FastifyInstance } from 'fastify'
import { ConfigurationError } from '../support/errors.js'
import { toList } from '../support/lists.js'
import type { Dispatcher } from '../setup/dispatcher.js'

/** By server, which all the contexts of one application share. */
const registries = new WeakMap<object, Registry>()

/** `app.dispatchers`. Only this module can add to it. */
class Registry extends Map<string, Dispatcher> {
  override set(): never {
    throw readOnly()
  }
  override delete(): never {
    throw readOnly()
  }
  override clear(): never {
    throw readOnly()
  }
}

export function publish(app: FastifyInstance, dispatcher: Dispatcher): void {
  const registry = registries.get(app.server) ?? new Registry()
  for (const other of registry.values()) {
    if (other.name === dispatcher.name) {
      throw collision(`Two dispatchers have the name '${other.name}'. Give each its own name option.`)
    }
    if (other.prefix === dispatcher.prefix) {
      throw collision(
        `The dispatchers '${other.name}' and '${dispatcher.name}' have the same prefix, '${other.prefix}/'. Give each its own.`
      )
    }
  }
  registries.set(app.server, registry)
  Map.prototype.set.call(registry, dispatcher.name, dispatcher)
  if (!app.hasDecorator('dispatchers')) app.decorate('dispatchers', registry)
}

/** The methods that the catch-all takes. It leaves OPTIONS to a plugin that already has it, such as @fastify/cors. */
export function claimMethods(app: FastifyInstance, url: string): string[] {
  const isTaken = (method: string): boolean =>
    app.hasRoute({ method, url }) || (url === '/*' && app.hasRoute({ method, url: '*' }))
  const taken = app.supportedMethods.find(method => method !== 'OPTIONS' && isTaken(method))
  if (taken !== undefined) {
    throw collision(`The host already has the route ${taken} ${url}, which the dispatcher needs. ${WILDCARD_FIX}`)
  }
  return app.supportedMethods.filter(method => !isTaken(method))
}

/** Explains a later claim to the same route, where Fastify would only call it a duplicate. */
export function guardRoute(app: FastifyInstance, url: string, methods: readonly string[]): void {
  app.addHook('onRoute', function (route) {
    const isSame = (route.url === '*' ? '/*' : route.url) === url && Object.keys(route.constraints ?? {}).length === 0
    const method = isSame ? toList<string>(route.method).find(each => methods.includes(each)) : undefined
    if (method === undefined) return
    if (this !== app || !this.pluginName.endsWith('@fastify/cors')) {
      const fix =
        method === 'OPTIONS'
          ? 'Register its plugin before the dispatcher, or give the dispatcher a prefix.'
          : WILDCARD_FIX
      throw collision(`The route ${method} ${url} is the dispatcher's catch-all. ${fix}`)
    }
    // @fastify/cors answers in a hook, and has this route only so that the hook runs. The catch-all does that for it.
    route.method = []
  })
}

const WILDCARD_FIX = 'Give one of the two a prefix or, if the other is @fastify/static, set its option wildcard: false.'

function collision(message: string): ConfigurationError {
  return new ConfigurationError('COLLISION', message)
}

function readOnly(): TypeError {
  return new TypeError('app.dispatchers is read-only.')
}

import type { FastifyInstance } from 'fastify'
import { ConfigurationError } from '../../support/errors.js'
import type { Dispatcher } from '../../setup/dispatcher.js'

/** By server, which all the contexts of one application share. */
const registries = new WeakMap<object, Registry>()
const unnamedIn = new WeakSet<FastifyInstance>()
const DEFAULT_NAME = 'dispatcher'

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

/**
 * The first dispatcher without a name is `dispatcher`. Those of other plugins, which cannot know of each other, are
 * named by their prefix.
 */
export function nameFor(app: FastifyInstance, given: string | undefined, prefix: string): string {
  if (given !== undefined) return given
  const isSecondHere = unnamedIn.has(app) && !app.pluginName.includes('autoload')
  unnamedIn.add(app)
  return isSecondHere || registries.get(app.server)?.has(DEFAULT_NAME) !== true ? DEFAULT_NAME : prefix || '/'
}

function collision(message: string): ConfigurationError {
  return new ConfigurationError('COLLISION', message)
}

function readOnly(): TypeError {
  return new TypeError('app.dispatchers is read-only.')
}

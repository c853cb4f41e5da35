import type { FastifyInstance } from 'fastify'
import type { Dispatcher } from '../../setup/dispatcher.js'
import { ConfigurationError } from '../../support/errors.js'
import { rootOf } from '../internals/contexts.js'

const DEFAULT_NAME = 'dispatcher'
const unnamedIn = new WeakSet<FastifyInstance>()

/** By server, which all the contexts of one application share. So do all copies of this package. */
const registries = ((globalThis as Record<symbol, unknown>)[Symbol.for('fastify-dispatcher.registries')] ??=
  new WeakMap()) as WeakMap<object, Registry>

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
  for (const context of [rootOf(app), app]) {
    if (!context.hasDecorator('dispatchers')) context.decorate('dispatchers', registry)
  }
}

export function prefixesOf(app: FastifyInstance): string[] {
  return [...(registries.get(app.server)?.values() ?? [])].map(({ prefix }) => prefix)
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

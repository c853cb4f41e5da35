import { isMissingProperty, type Environment } from '../context/environment.js'
import { hasPlaceholder } from '../context/placeholders.js'
import { parsePattern } from '../http/pattern-parser.js'
import { invalidOption } from '../support/check.js'
import { messageOf } from '../support/errors.js'

export type Resolve = (text: string) => string

/**
 * Resolves the placeholders of mapped paths. The host is shown a path at registration, before initializers have had
 * their say on properties, so each is resolved again at the start and compared.
 */
export class PathPlaceholders {
  private readonly shown = new Map<string, string | undefined>()

  constructor(private readonly hasRouteHooks: boolean) {}

  /** Throws for a missing property, unless the path is also a pattern as it is written. */
  atRegistration(environment: Environment): Resolve {
    return path => {
      if (!hasPlaceholder(path)) return path
      if (!this.shown.has(path)) this.shown.set(path, undefined)
      const resolved = resolvePath(path, environment, () => {})
      this.shown.set(path, this.shown.get(path) ?? resolved)
      return resolved
    }
  }

  /** `onUnresolved` hears of a path that stays as it is written. */
  atStart(environment: Environment, onUnresolved: (problem: string) => void): Resolve {
    return path => {
      if (!hasPlaceholder(path)) return path
      const resolved = resolvePath(path, environment, onUnresolved)
      if (!this.hasRouteHooks || !this.shown.has(path) || this.shown.get(path) === resolved) return resolved
      throw invalidOption(
        `The path '${path}'`,
        `has become '${resolved}' since the plugin was registered, too late for the host's onRoute hooks to guard it. ` +
          'Set its properties beforehand: in initParameters, in ApplicationProperties or as environment variables.'
      )
    }
  }
}

/** `/price/${amount}` is also a dollar sign and a variable. That is what it stays while there is no such property. */
export function resolvePath(path: string, environment: Environment, onUnresolved: (problem: string) => void): string {
  try {
    return asPath(path, environment.resolvePlaceholders(path))
  } catch (error) {
    if (!isMissingProperty(error) || !isPattern(path)) throw error
    onUnresolved(
      `The path '${path}' has a placeholder without a value. ${messageOf(error)} ` +
        'For a dollar sign before a path variable, put a backslash before it.'
    )
    return path
  }
}

/** Values make no empty segment, so `${base}/x` means what a class's `${base}` and its method's `/x` do. */
export function asPath(written: string, resolved: string): string {
  return resolved === written ? written : resolved.replace(/(?<!:)\/{2,}/g, '/')
}

/** Gives nothing where a property is missing, since an initializer may yet supply it. */
export function ifResolvable<T>(make: () => readonly T[]): readonly T[] {
  try {
    return make()
  } catch (error) {
    if (isMissingProperty(error)) return []
    throw error
  }
}

function isPattern(path: string): boolean {
  try {
    return parsePattern(`/${path}`).length > 0
  } catch {
    return false
  }
}

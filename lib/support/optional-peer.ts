import { createRequire } from 'node:module'
import { ConfigurationError } from './errors.js'

const load = createRequire(__filename)

/** Loads a package that only one feature needs. */
export function optionalPeer<T>(name: string, feature: string): T {
  try {
    return load(name) as T
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause
    throw new ConfigurationError('MISSING_DEPENDENCY', `${feature} need ${name}. Run: npm install ${name}`, { cause })
  }
}

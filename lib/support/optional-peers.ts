/* eslint-disable @typescript-eslint/no-require-imports */
import { ConfigurationError } from './errors.js'

// Packages that only one feature needs. A bundler takes a plain require() along if the package is there, and does not
// mind its absence if the call stands in a try block.

export function requireBusboy(): unknown {
  try {
    return require('@fastify/busboy')
  } catch (cause) {
    throw missing('@fastify/busboy', 'Uploads', cause)
  }
}

export function requireSend(): unknown {
  try {
    return require('@fastify/send')
  } catch (cause) {
    throw missing('@fastify/send', 'Static resources', cause)
  }
}

/** Only for speed, so it may be absent. */
export function findZodCore(): unknown {
  try {
    return require('zod/v4/core')
  } catch {
    return undefined
  }
}

function missing(name: string, feature: string, cause: unknown): unknown {
  if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') return cause
  return new ConfigurationError('MISSING_DEPENDENCY', `${feature} need ${name}. Run: npm install ${name}`, { cause })
}

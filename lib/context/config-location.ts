import { isAbsolute, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { ConfigurationError, messageOf } from '../support/errors.js'
import { isObject } from '../support/objects.js'

/** The default export of a module, given by a file URL or by a path from the working directory. */
export async function importConfiguration(location: string): Promise<unknown> {
  const url = location.startsWith('file:')
    ? location
    : pathToFileURL(isAbsolute(location) ? location : resolve(location)).href
  let exported: unknown
  try {
    exported = ((await import(url)) as { default?: unknown }).default
  } catch (cause) {
    throw new ConfigurationError(
      'CONFIG_LOCATION',
      `Cannot load '${location}' of contextConfigLocation: ${messageOf(cause)}`,
      { cause }
    )
  }
  // TypeScript compiled to CommonJS keeps its default export one level down.
  if (isObject(exported) && exported.__esModule === true) exported = exported.default
  if (isObject(exported) || typeof exported === 'function') return exported
  throw new ConfigurationError(
    'CONFIG_LOCATION',
    `The module '${location}' of contextConfigLocation needs a default export: ` +
      'an object of options, an initializer function or a configurer class.'
  )
}

import { hasPlaceholder } from '../context/placeholders.js'
import type { MappedInterceptor } from '../contracts/interceptor.js'
import type { Declaration } from '../handlers/declaration.js'
import { PathPattern } from '../http/path-pattern.js'
import { invalidOption, nearest } from '../support/check.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { isStandardSchema } from '../validation/standard-schema.js'
import type { Setup } from './configuration.js'
import { pathsIn } from './request-matchers.js'

const SCHEMA_PARTS = ['body', 'querystring', 'query', 'params', 'headers', 'response']

/** A warning for each option that is well-formed, and yet can have no effect beside the others. */
export function idleOptionsOf({ options, config, host }: Setup): string[] {
  const { messages, themes, flash, multipart } = options
  const records = [
    ['messages', messages],
    ['themes', themes],
    ...config.urlMap.map(({ handlers }) => ['urlMap.handlers', handlers] as const)
  ] as const
  return [
    ...records.flatMap(([name, value]) =>
      idle(value instanceof Map, `The option ${name}`, 'Give an object in place of the Map.')
    ),
    ...[
      isObject(multipart) && multipart.location,
      ...config.viewControllers.flatMap(({ view, redirect }) => [view, redirect])
    ].flatMap(text =>
      idle(typeof text === 'string' && hasPlaceholder(text), `The placeholder in '${String(text)}'`, 'Write its value.')
    ),
    ...idle(
      flash !== undefined && !host.hasSessions(),
      'The option flash',
      'Register @fastify/session before the dispatcher.'
    ),
    ...config.viewControllers.flatMap(({ path, view, redirect }) =>
      idle(
        view !== undefined && redirect !== undefined,
        `The view of the view controller '${path}'`,
        'Keep view or redirect.'
      )
    ),
    ...config.resources.flatMap(({ path, cachePeriod, cacheControl }) =>
      idle(
        cachePeriod !== undefined && cacheControl !== undefined,
        `The cachePeriod of the resources '${String(path)}'`,
        'Put its max-age in cacheControl.'
      )
    ),
    ...config.exceptionHandlers.flatMap(({ error, when }, index) =>
      idle(
        (toList(error).length === 0 && when === undefined) || toList(error).some(each => each.prototype === undefined),
        `The error of exceptionHandlers[${index}]`,
        'Name a class of errors.'
      )
    )
  ]
}

/** The same for the mappings' options, and for the patterns that are meant to match them. */
export function idleMappingOptionsOf(declarations: readonly Declaration[], setup: Setup): string[] {
  const { options } = setup
  return [
    ...prefixedPatternsOf(declarations, setup),
    ...declarations.flatMap(({ name, info, options: { schema, params, headers } }) => [
      ...idle(
        info.conditions.methods.join() === 'TRACE' && options.dispatchTraceRequest !== true,
        `The mapping of '${name}' to TRACE`,
        'Set the option dispatchTraceRequest.'
      ),
      ...[...toList(params), ...toList(headers)].flatMap(condition =>
        idle(
          hasPlaceholder(condition),
          `The placeholder in the condition '${condition}' of '${name}'`,
          'Write its value.'
        )
      ),
      ...idleSchemaPartsOf(schema ?? {}, name)
    ])
  ]
}

/** Patterns that start with the prefix, where no mapping does. Throws for an include that misses what it is meant to guard. */
function prefixedPatternsOf(declarations: readonly Declaration[], { config, host }: Setup): string[] {
  const { prefix, options } = host.paths
  const isPrefixed = (text: string): boolean => prefix !== '' && `${text}/`.startsWith(`${prefix}/`)
  const mapped = declarations.flatMap(({ info }) => info.patterns)
  if (mapped.some(({ text }) => isPrefixed(text))) return []
  const meant = (text: string): string => text.slice(prefix.length) || '/'
  const problemOf = (text: string): string =>
    `is relative to the prefix, and so matches no mapping. Write '${meant(text)}'.`
  const interceptors = config.interceptors.filter(
    each => isObject(each) && 'interceptor' in each
  ) as MappedInterceptor[]
  for (const { interceptor, include } of interceptors) {
    const mayGuard = !isObject(interceptor) || interceptor.preHandle !== undefined
    const missed = pathsIn(include).find(text => {
      if (!mayGuard || !isPrefixed(text) || hasPlaceholder(text)) return false
      const [asWritten, asMeant] = [new PathPattern(text, options), new PathPattern(meant(text), options)]
      return mapped.every(each => each.isDisjointFrom(asWritten)) && mapped.some(each => asMeant.covers(each))
    })
    if (missed !== undefined) throw invalidOption(`The include '${missed}'`, problemOf(missed))
  }
  return [
    ...interceptors.flatMap(({ include, exclude }) => [pathsIn(include), pathsIn(exclude)]),
    ...config.cors.map(({ path }) => path)
  ]
    .flatMap(each => toList(each))
    .filter(isPrefixed)
    .map(text => `The pattern '${text}' ${problemOf(text)}`)
}

/** Any other key goes to OpenAPI, where a misspelt part would validate nothing. */
function idleSchemaPartsOf(schema: Readonly<Record<string, unknown>>, name: string): string[] {
  if (isStandardSchema(schema) || 'properties' in schema || schema.type === 'object') {
    return idle(true, `The schema of '${name}'`, 'Put it under a part, as in { body: schema }.')
  }
  return [
    ...idle(
      schema.query !== undefined && schema.querystring !== undefined && schema.query !== schema.querystring,
      `The schema.query of '${name}'`,
      'Keep query or querystring.'
    ),
    ...Object.keys(schema).flatMap(key => {
      const part = nearest(key, SCHEMA_PARTS)
      return idle(
        part !== undefined && schema[part] === undefined && part !== key,
        `The schema.${key} of '${name}'`,
        `Did you mean '${part}'?`
      )
    })
  ]
}

export function idle(isIdle: boolean, setting: string, fix: string): string[] {
  return isIdle ? [`${setting} has no effect. ${fix}`] : []
}

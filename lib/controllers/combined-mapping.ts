import { PHASES } from '../handlers/route-options.js'
import type { MappingOptions } from '../handlers/route.js'
import { toList } from '../support/lists.js'
import { isObject, withoutUndefined } from '../support/objects.js'
import type { RouteSchema } from '../validation/route-schema.js'

/** Paths join; methods, params, headers and hooks add up; objects of options merge; otherwise the method's wins. */
export function combine(outer: MappingOptions, inner: MappingOptions): MappingOptions & { path: string[] } {
  const both = (key: keyof MappingOptions): unknown[] => [
    ...toList<unknown>(outer[key]),
    ...toList<unknown>(inner[key])
  ]
  const pathsOf = ({ path }: MappingOptions): readonly string[] => (toList(path).length === 0 ? [''] : toList(path))
  return {
    ...outer,
    ...withoutUndefined(inner),
    path: pathsOf(outer).flatMap(start => pathsOf(inner).map(end => joinPaths(start, end))),
    ...Object.fromEntries((['method', 'params', 'headers', ...PHASES] as const).map(key => [key, both(key)])),
    routeOptions: { ...outer.routeOptions, ...inner.routeOptions },
    config: { ...outer.config, ...inner.config },
    schema: mergeSchemas(outer.schema, inner.schema)
  }
}

/** A subclass's mapping says which requests it takes. How they are treated, it adds to its base's. */
export function inheritClassMapping(base: MappingOptions, heir: MappingOptions): MappingOptions {
  return {
    ...inheritMethodMapping(base, heir),
    schema: mergeSchemas(base.schema, heir.schema),
    timeout: heir.timeout ?? base.timeout,
    bodyLimit: heir.bodyLimit ?? base.bodyLimit,
    cors: heir.cors ?? base.cors
  }
}

/** A method that is mapped anew may take and give other things, so it keeps only what guards it. */
export function inheritMethodMapping(base: MappingOptions, heir: MappingOptions): MappingOptions {
  const hooks = PHASES.map(phase => {
    const own = toList<unknown>(heir[phase])
    return [phase, [...toList<unknown>(base[phase]).filter(hook => !own.includes(hook)), ...own]] as const
  })
  return {
    ...heir,
    ...Object.fromEntries(hooks),
    config: { ...base.config, ...heir.config },
    routeOptions: { ...base.routeOptions, ...heir.routeOptions }
  }
}

/** Each part is the inner schema's if that has it, and the response goes status by status. */
function mergeSchemas(outer: RouteSchema = {}, inner: RouteSchema = {}): RouteSchema {
  const { query, querystring, ...rest } = outer
  const hasQuery = (inner.query ?? inner.querystring) !== undefined
  const merged = { ...(hasQuery ? rest : outer), ...withoutUndefined(inner) }
  if (!isObject(outer.response) || !isObject(inner.response)) return merged
  const replaced = Object.keys(inner.response).map(status => status.toLowerCase())
  const kept = Object.entries(outer.response).filter(
    ([status]) => !replaced.includes(status.toLowerCase()) && !replaced.includes(`${status[0]}xx`)
  )
  return { ...merged, response: { ...Object.fromEntries(kept), ...inner.response } }
}

/** The method's path takes the place of a final `/*` of the class's. */
function joinPaths(start: string, end: string): string {
  return end === '' ? start : `${start.replace(/\/\*?$/, '')}/${end.replace(/^\//, '')}`
}

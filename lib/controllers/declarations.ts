import { combine as combineCors } from '../cors/cors-policy.js'
import type { Declaration } from '../handlers/declaration.js'
import { PHASES } from '../handlers/route-options.js'
import type { MappingOptions } from '../handlers/route.js'
import type { PathOptions } from '../http/request-path.js'
import { MappingInfo } from '../mapping/mapping-info.js'
import { invalidOption } from '../support/check.js'
import { toList } from '../support/lists.js'
import { nameOf, withoutUndefined, type Class } from '../support/objects.js'
import { HandlerMethod } from './handler-method.js'
import { facts, methodsWith } from './metadata.js'

export interface MethodDeclaration extends Declaration {
  /** The class or the instance, as it was listed. */
  readonly controller: object
  readonly methodName: string
}

export function classOf(controller: object): Class {
  return (typeof controller === 'function' ? controller : controller.constructor) as Class
}

/** Reads a controller's mappings from what its decorators recorded. */
export function declareController(controller: object, paths: PathOptions): MethodDeclaration[] {
  const type = classOf(controller)
  const prototype = type.prototype as object
  if (facts.controller.get(type) === undefined && facts.advice.get(type) === undefined) {
    throw invalidOption(
      `The controller ${nameOf(type)}`,
      'needs @Controller(), @RestController() or @ControllerAdvice() on its class.'
    )
  }
  return methodsWith(facts.mappings, type).flatMap(methodName => {
    const { name, parameters } = new HandlerMethod(type, methodName)
    const bodyRequired = !parameters.some(
      ({ annotation }) => annotation?.kind === 'RequestBody' && annotation.options.required === false
    )
    const crossOrigins = [facts.cors.get(type), facts.cors.get(prototype, methodName)]
    return (facts.mappings.get(type) ?? [{}]).flatMap(outer =>
      facts.mappings.get(prototype, methodName)!.map(inner => {
        const cors = [outer.cors, inner.cors, ...crossOrigins].filter(each => each !== undefined)
        const options = { ...combine(outer, inner), cors: cors.length === 0 ? undefined : cors.reduce(combineCors) }
        return {
          name: inner.name ?? name,
          info: new MappingInfo(options, paths, name, bodyRequired),
          options,
          controller,
          methodName
        }
      })
    )
  })
}

/** Paths join; methods, params, headers and hooks add up; objects of options merge; otherwise the method's wins. */
function combine(outer: MappingOptions, inner: MappingOptions): MappingOptions & { path: string[] } {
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
    schema: { ...outer.schema, ...inner.schema }
  }
}

/** The method's path takes the place of a final `/*` of the class's. */
function joinPaths(start: string, end: string): string {
  return end === '' ? start : `${start.replace(/\/\*?$/, '')}/${end.replace(/^\//, '')}`
}

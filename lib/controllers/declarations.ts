import { combine as combineCors } from '../cors/cors-policy.js'
import type { Declaration } from '../handlers/declaration.js'
import { withReturns } from '../handlers/returns.js'
import type { MappingOptions } from '../handlers/route.js'
import type { PathOptions } from '../http/request-path.js'
import { MappingInfo } from '../mapping/mapping-info.js'
import { invalidOption } from '../support/check.js'
import { toList } from '../support/lists.js'
import { nameOf, type Class } from '../support/objects.js'
import { combine, inheritClassMapping, inheritMethodMapping } from './combined-mapping.js'
import { HandlerMethod } from './handler-method.js'
import { facts, methodsWith } from './metadata.js'
import { returnsOfClass, returnsOfMethod, statusOfMethod } from './returns.js'

export interface MethodDeclaration extends Declaration {
  /** The class or the instance, as it was listed. */
  readonly controller: object
  readonly methodName: string
}

export function classOf(controller: object): Class {
  return (typeof controller === 'function' ? controller : controller.constructor) as Class
}

/** Reads a controller's mappings from what its decorators recorded. `resolve` replaces a path's placeholders. */
export function declareController(
  controller: object,
  paths: PathOptions,
  resolve: (path: string) => string
): MethodDeclaration[] {
  const type = classOf(controller)
  const prototype = type.prototype as object
  if (facts.controller.get(type) === undefined && facts.advice.get(type) === undefined) {
    throw invalidOption(
      `The controller ${nameOf(type)}`,
      'needs @Controller(), @RestController() or @ControllerAdvice() on its class.'
    )
  }
  const mappingsOf = (methodName: string | undefined, inherit: typeof inheritClassMapping): MappingOptions[] => {
    const lineage = facts.mappings.lineage(type, methodName)
    const own = lineage.pop() ?? [{}]
    return own
      .map(mapping => lineage.flat().reduceRight((heir, base) => inherit(base, heir), mapping))
      .map(mapping => ({ ...mapping, path: toList(mapping.path).map(resolve) }))
  }
  return methodsWith(facts.mappings, type).flatMap(methodName => {
    const { name, parameters } = new HandlerMethod(type, methodName)
    const bodyRequired = !parameters.some(
      ({ annotation }) => annotation?.kind === 'RequestBody' && annotation.options.required === false
    )
    const crossOrigins = [facts.cors.get(type), facts.cors.get(prototype, methodName)]
    const [shared, own] = [returnsOfClass(type), returnsOfMethod(type, methodName)]
    return mappingsOf(undefined, inheritClassMapping).flatMap(outer =>
      mappingsOf(methodName, inheritMethodMapping).map(inner => {
        const cors = [outer.cors, inner.cors, ...crossOrigins].filter(each => each !== undefined)
        const combined = combine(withReturns(outer, shared, nameOf(type)), withReturns(inner, own, name))
        const options = { ...combined, cors: cors.length === 0 ? undefined : cors.reduce(combineCors) }
        return {
          name: outer.name === undefined ? (inner.name ?? name) : `${outer.name}#${inner.name ?? methodName}`,
          info: new MappingInfo(options, paths, name, bodyRequired),
          options,
          returns: { ...shared, ...own },
          status: statusOfMethod(type, methodName)?.status,
          controller,
          methodName
        }
      })
    )
  })
}

import type { HostRoute } from '../dispatch/planning/host-route.js'
import { Components } from './components.js'
import type { Described, Operation, Presentation } from './described.js'
import { merge } from './merging.js'
import { operationsOf } from './operations.js'
import { SchemaTranslator } from './schemas.js'

export interface OpenApiDocument {
  openapi?: string
  servers?: Array<{ url: string }>
  paths?: Record<string, Record<string, Operation | undefined>>
  components?: { schemas?: Record<string, unknown>; securitySchemes?: object }
}

const VARIABLE = /\{([^{}]+)\}/g

/** `present` gives undefined for a mapping that is to be left out. */
export function addDispatchers(
  document: OpenApiDocument,
  dispatchers: readonly Described[],
  present: (route: HostRoute) => Presentation | undefined
): void {
  const paths = (document.paths ??= {})
  const components = new Components(((document.components ??= {}).schemas ??= {}), document)
  const templates = new Map(Object.keys(paths).map(path => [path.replace(VARIABLE, '{}'), path]))
  const ours = new Set<Operation>()

  const add = (path: string, method: string, operation: Operation): void => {
    // OpenAPI takes templates that differ only in their names for the same path.
    const shape = path.replace(VARIABLE, '{}')
    const template = templates.get(shape) ?? path
    templates.set(shape, template)
    renameVariables(operation, path, template)
    const item = (paths[template] ??= {})
    const first = item[method]
    if (first === undefined) ours.add((item[method] = operation))
    // The host's own route is the one that answers, so it is the one described.
    else if (ours.has(first)) merge(first, operation)
  }

  for (const dispatcher of dispatchers) {
    const translator = new SchemaTranslator(components, dispatcher.shared, document.openapi?.startsWith('3.0') ?? true)
    for (const declaration of dispatcher.declarations) {
      for (const [path, method, operation] of operationsOf(declaration, dispatcher, translator, present)) {
        add(relativeToServer(path, document), method, operation)
        for (const name of unknownSchemesOf(operation, document)) {
          dispatcher.warn(
            `The OpenAPI document has no security scheme '${name}'. Add it to components.securitySchemes.`
          )
        }
      }
    }
  }
  makeIdsUnique([...ours])
}

function unknownSchemesOf({ security = [] }: Operation, { components }: OpenApiDocument): string[] {
  return security.flatMap(each => Object.keys(each)).filter(name => !(name in (components?.securitySchemes ?? {})))
}

function renameVariables(operation: Operation, from: string, to: string): void {
  const [old, wanted] = [from, to].map(path => [...path.matchAll(VARIABLE)].map(([, name]) => name!))
  operation.parameters = operation.parameters.map(each =>
    each.in === 'path' ? { ...each, name: wanted![old!.indexOf(each.name)] ?? each.name } : each
  )
}

/** As @fastify/swagger does for the host's routes. */
function relativeToServer(path: string, { servers = [] }: OpenApiDocument): string {
  const bases = servers.map(({ url }) => url.replace(/^[^/]*\/\/[^/]*/, '').replace(/\/$/, ''))
  const base = bases.find(each => each !== '' && `${path}/`.startsWith(`${each}/`))
  return path.slice(base?.length ?? 0) || '/'
}

function makeIdsUnique(operations: readonly Operation[]): void {
  const uses = new Map<string, number>()
  for (const operation of operations) {
    if (operation.operationId === undefined) continue
    const count = (uses.get(operation.operationId) ?? 0) + 1
    uses.set(operation.operationId, count)
    if (count > 1) operation.operationId += `_${count}`
  }
}

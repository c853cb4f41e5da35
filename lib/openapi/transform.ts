import type { FastifyInstance } from 'fastify'
import { invalidOption } from '../support/check.js'
import type { SharedSchemas } from '../validation/json-schema.js'
import { merge, operationsOf, type Described, type Operation } from './operations.js'
import { SchemaTranslator } from './schemas.js'

interface Document {
  openapi?: string
  servers?: Array<{ url: string }>
  paths?: Record<string, Record<string, Operation | undefined>>
  components?: { schemas?: Record<string, unknown> }
}

type Describe = () => Described & { readonly shared: SharedSchemas }

/** By server, which all the contexts of one application share. */
const dispatchers = new WeakMap<object, Describe[]>()

export function offerToOpenApi(app: FastifyInstance, describe: Describe): void {
  dispatchers.set(app.server, [...(dispatchers.get(app.server) ?? []), describe])
}

/**
 * Adds every dispatcher's routes and controller methods to the document of @fastify/swagger.
 *
 * @example
 * await app.register(swagger, { openapi: { info }, transformObject: openApiTransform(app) })
 */
export function openApiTransform(
  app: Pick<FastifyInstance, 'getSchema'> & { readonly server: object }
): (documents: object) => object {
  return documents => {
    const document = (documents as { openapiObject?: Document }).openapiObject
    if (document === undefined) {
      throw invalidOption('openApiTransform', 'writes OpenAPI 3. Give @fastify/swagger the option openapi: {}.')
    }
    const ours = new Set<Operation>()
    for (const describe of dispatchers.get(app.server) ?? []) addDispatcher(document, describe(), ours)
    makeIdsUnique([...ours])
    return document
  }
}

function addDispatcher(document: Document, dispatcher: ReturnType<Describe>, ours: Set<Operation>): void {
  const paths = (document.paths ??= {})
  const components = ((document.components ??= {}).schemas ??= {})
  const translator = new SchemaTranslator(components, dispatcher.shared, document.openapi?.startsWith('3.0') ?? true)
  for (const declaration of dispatcher.declarations.filter(({ options }) => options.schema?.hide !== true)) {
    for (const [path, method, operation] of operationsOf(declaration, dispatcher, translator)) {
      const item = (paths[relativeToServer(path, document)] ??= {})
      const present = item[method]
      if (present === undefined) ours.add((item[method] = operation))
      // The host's own route is the one that answers, so it is the one described.
      else if (ours.has(present)) merge(present, operation)
    }
  }
}

/** As @fastify/swagger does for the host's routes. */
function relativeToServer(path: string, { servers = [] }: Document): string {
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

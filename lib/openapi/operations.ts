import { STATUS_CODES } from 'node:http'
import { classOf, type MethodDeclaration } from '../controllers/declarations.js'
import { HandlerMethod } from '../controllers/handler-method.js'
import { facts } from '../controllers/metadata.js'
import type { Converter, JsonSchema } from '../binding/converter.js'
import type { HostRoute } from '../dispatch/planning/host-route.js'
import type { Declaration } from '../handlers/declaration.js'
import type { PathPattern } from '../http/path-pattern.js'
import type { ApiVersionOptions } from '../mapping/api-version.js'
import { positiveTypes } from '../mapping/expressions.js'
import { toList } from '../support/lists.js'
import type { SharedSchemas } from '../validation/json-schema.js'
import { contentOf, type RouteSchema } from '../validation/route-schema.js'
import { Inputs, type Parameter } from './inputs.js'
import type { SchemaTranslator } from './schemas.js'

type Content = Record<string, { schema: JsonSchema }>

export interface Operation {
  operationId?: string
  parameters: Parameter[]
  requestBody?: { required: boolean; content: Content }
  responses: Record<string, { description: string; content?: Content }>
}

/** What a dispatcher tells of itself. */
export interface Described {
  readonly prefix: string
  readonly declarations: readonly Declaration[]
  readonly converters: readonly Converter[]
  readonly apiVersion: ApiVersionOptions | undefined
  readonly shared: SharedSchemas
  routeOf(declaration: Declaration, pattern: PathPattern): HostRoute
}

/** How the host wants a mapping described. */
export interface Presentation {
  readonly schema: RouteSchema
  /** In Fastify's spelling, if it is to be listed under another. */
  readonly url: string | undefined
}

const COPIED = /^(summary|description|tags|operationId|deprecated|security|externalDocs|servers|x-.*)$/
const DESCRIBED_METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'TRACE']

/** One for each of a declaration's patterns and methods. */
export function* operationsOf(
  declaration: Declaration,
  dispatcher: Described,
  translator: SchemaTranslator,
  present: (route: HostRoute) => Presentation | undefined
): Iterable<[string, string, Operation]> {
  const { patterns, conditions } = declaration.info
  const methods =
    conditions.methods.length === 0
      ? DESCRIBED_METHODS.slice(0, 5)
      : conditions.methods.filter(each => DESCRIBED_METHODS.includes(each))
  const { controller, methodName } = declaration as Partial<MethodDeclaration>
  const handler = controller && new HandlerMethod(classOf(controller), methodName!)
  const status = handler && facts.status.nearest(handler.beanType, handler.methodName)?.status

  for (const pattern of patterns) {
    const { schema, url } = present(dispatcher.routeOf(declaration, pattern)) ?? {}
    if (schema === undefined) continue
    const { template, variables: all } = toTemplate(pattern)
    const own = dispatcher.prefix + (template === '/' && dispatcher.prefix !== '' ? '' : template)
    const path = url === undefined ? own : respell(url, all)
    const variables = all.filter(({ name }) => path.includes(`{${name}}`))
    for (const method of methods) {
      const hasBody = !['GET', 'HEAD', 'TRACE'].includes(method)
      const inputs = new Inputs(
        translator,
        dispatcher.converters,
        positiveTypes(conditions.consumes).map(String),
        hasBody
      )
      inputs.addSchema(schema)
      if (handler !== undefined) inputs.addMethod(handler)
      for (const parameter of [...variables, ...conditionParameters(declaration, dispatcher.apiVersion)]) {
        inputs.add(parameter)
      }
      yield [
        path,
        method.toLowerCase(),
        {
          ...(handler && { tags: [handler.beanType.name], operationId: declaration.name }),
          ...Object.fromEntries(Object.entries(schema).filter(([key]) => COPIED.test(key))),
          parameters: inputs.parameters
            .filter(each => each.in !== 'path' || variables.some(({ name }) => name === each.name))
            .map(each => (each.in === 'path' ? { ...each, required: true } : each)),
          ...(hasBody &&
            inputs.content.size > 0 && {
              requestBody: { required: inputs.bodyRequired, content: toContent(inputs.content) }
            }),
          responses: responsesOf(schema, positiveTypes(conditions.produces).map(String), status ?? 200, translator)
        }
      ]
    }
  }
}

/** OpenAPI has one operation for a path and a method, so mappings that differ by conditions share it. */
export function merge(into: Operation, other: Operation): void {
  const twin = (list: Parameter[], { name, in: location }: Parameter): Parameter | undefined =>
    list.find(each => each.name === name && each.in === location)
  into.parameters = [
    ...into.parameters.map(own => {
      const theirs = twin(other.parameters, own)
      return { ...own, required: own.required && theirs?.required === true, schema: either(own.schema, theirs?.schema) }
    }),
    ...other.parameters
      .filter(each => twin(into.parameters, each) === undefined)
      .map(each => ({ ...each, required: false }))
  ]
  const required = into.requestBody?.required === true && other.requestBody?.required === true
  const content = mergeContent(into.requestBody?.content, other.requestBody?.content)
  if (content !== undefined) into.requestBody = { required, content }
  for (const [status, response] of Object.entries(other.responses)) {
    const merged = mergeContent(into.responses[status]?.content, response.content)
    into.responses[status] = { ...response, ...into.responses[status], ...(merged && { content: merged }) }
  }
}

function mergeContent(a: Content | undefined, b: Content | undefined): Content | undefined {
  if (a === undefined || b === undefined) return a ?? b
  return {
    ...b,
    ...Object.fromEntries(
      Object.entries(a).map(([type, { schema }]) => [type, { schema: either(schema, b[type]?.schema) }])
    )
  }
}

function either(a: JsonSchema, b: JsonSchema | undefined): JsonSchema {
  return b === undefined || JSON.stringify(a) === JSON.stringify(b) ? a : { anyOf: [a, b] }
}

/** A wildcard has no name, and is given one. */
function toTemplate({ parts }: PathPattern): { template: string; variables: Parameter[] } {
  const variables: Parameter[] = []
  const variable = (name = `wildcard${variables.length + 1}`, regex?: string): string => {
    variables.push({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string', ...(regex !== undefined && { pattern: `^(?:${regex})$` }) }
    })
    return `{${name}}`
  }
  const segments = parts.map(part =>
    part.kind === 'span'
      ? variable(part.name)
      : part.tokens
          .map(token =>
            token.kind === 'text'
              ? token.text
              : token.kind === 'variable'
                ? variable(token.name, token.regex)
                : variable()
          )
          .join('')
  )
  return { template: `/${segments.join('/')}`, variables }
}

/** Fastify's spelling as OpenAPI's. Its wildcards take the names of the variables that it does not have. */
function respell(url: string, variables: readonly Parameter[]): string {
  const named = url.replace(/::|:([\w$]+)(?:\((?:[^()]|\([^()]*\))*\))?/g, (_, name?: string) =>
    name ? `{${name}}` : ':'
  )
  const unnamed = variables.filter(({ name }) => !named.includes(`{${name}}`))
  return named.replace(/\*/g, () => `{${unnamed.shift()?.name ?? 'wildcard'}}`)
}

function conditionParameters(
  { info: { conditions } }: Declaration,
  apiVersion: ApiVersionOptions | undefined
): Parameter[] {
  const expressions = Object.entries({ query: conditions.params, header: conditions.headers }).flatMap(
    ([location, list]) =>
      list
        .filter(({ negated }) => !negated)
        .map(({ name, value }) => ({
          name,
          in: location,
          required: true,
          schema: { type: 'string', ...(value !== undefined && { enum: [value] }) }
        }))
  )
  const name = apiVersion?.header ?? apiVersion?.query
  if (conditions.version === undefined || name === undefined) return expressions
  const { from, isBaseline } = conditions.version
  return [
    ...expressions,
    {
      name,
      in: apiVersion?.header === undefined ? 'query' : 'header',
      required: apiVersion?.required !== false && apiVersion?.defaultVersion === undefined,
      schema: {
        type: 'string',
        ...(isBaseline ? { description: `${from.toString()} or later` } : { enum: [from.toString()] })
      }
    }
  ]
}

function responsesOf(
  { response }: RouteSchema,
  produces: readonly string[],
  status: number,
  translator: SchemaTranslator
): Operation['responses'] {
  if (response === undefined) {
    return {
      [status]: {
        description: STATUS_CODES[status] ?? 'Response',
        ...(produces.length > 0 && { content: toContent(produces.map(type => [type, {}])) })
      }
    }
  }
  return Object.fromEntries(
    Object.entries(response as Record<string, { description?: unknown }>).map(([key, schema]) => {
      const content =
        contentOf(schema) ??
        toList(produces.length > 0 ? produces : 'application/json').map(type => [type, schema] as const)
      const description =
        typeof schema.description === 'string' ? schema.description : (STATUS_CODES[key] ?? 'Response')
      const translated = toContent(content.map(([type, each]) => [type, translator.translate(each, 'output')]))
      return [
        key === 'default' ? key : key.toUpperCase(),
        key === '204' ? { description } : { description, content: translated }
      ]
    })
  )
}

function toContent(schemas: Iterable<readonly [string, JsonSchema]>): Content {
  return Object.fromEntries([...schemas].map(([type, schema]) => [type, { schema }]))
}

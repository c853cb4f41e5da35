import type { JsonSchema } from '../binding/converter.js'
import type { Content, Operation, Parameter, Responses } from './described.js'
import { distinct } from './interceptors.js'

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
  mergeResponses(into.responses, other.responses)
  if ((into.security ?? other.security) === undefined) return
  into.security = distinct([into, other].flatMap(({ security = [] }) => (security.length === 0 ? [{}] : security)))
}

export function mergeResponses(into: Responses, other: Responses): void {
  for (const [status, response] of Object.entries(other)) {
    const merged = mergeContent(into[status]?.content, response.content)
    into[status] = { ...response, ...into[status], ...(merged && { content: merged }) }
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
  const optionsOf = (schema: JsonSchema): JsonSchema[] =>
    Object.keys(schema).join() === 'anyOf' ? (schema.anyOf as JsonSchema[]) : [schema]
  if (b === undefined || distinct([a, b]).length === 1) return a
  return { anyOf: distinct([...optionsOf(a), ...optionsOf(b)]) }
}

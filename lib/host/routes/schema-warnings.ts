import type { FastifyInstance } from 'fastify'
import { isPlainObject } from '../../support/objects.js'
import { withLowerCaseNames } from '../../validation/header-schema.js'
import { isStandardSchema } from '../../validation/standard-schema.js'
import { settingOf } from '../internals/contexts.js'

const PARTS = ['params', 'querystring', 'query', 'headers', 'body']

/** Where a schema checks less than it seems to. Fastify warns of these only for the routes that it compiles itself. */
export function schemaWarningsOf(name: string, schema: Record<string, unknown>, app: FastifyInstance): string[] {
  const query = schema.querystring ?? schema.query
  const missing = PARTS.filter(
    part => part in schema && (part.startsWith('query') ? query : schema[part]) === undefined
  )
  const headers: unknown = isStandardSchema(schema.headers) ? undefined : schema.headers?.valueOf()
  return [
    ...missing.map(part => `The schema.${part} of '${name}' is undefined, so it checks nothing. Is an import missing?`),
    ...(schema.response === undefined || settingOf(app, 'replySerializerDefault') === undefined
      ? []
      : [
          `The response schemas of '${name}' filter nothing, as setReplySerializer() outranks them. Use setSerializerCompiler().`
        ]),
    ...unfoldedRefsIn(headers, false, app).map(
      ref =>
        `The schema.headers of '${name}' refers to '${ref}', where names keep their case. A name with a capital ` +
        'matches no header, so its rule is skipped. Write that schema inline.'
    )
  ]
}

/** The references that may lead to header names which have not been put in lower case. */
function unfoldedRefsIn(schema: unknown, describesNames: boolean, app: FastifyInstance): string[] {
  if (!isPlainObject(schema) && !Array.isArray(schema)) return []
  return Object.entries(schema).flatMap(([keyword, value]: [string, unknown]) => {
    if (keyword !== '$ref' || typeof value !== 'string') {
      return unfoldedRefsIn(value, describesNames || keyword === 'propertyNames', app)
    }
    return describesNames || !(value.startsWith('#') || isFolded(app.getSchema(value.split('#')[0]!))) ? [value] : []
  })
}

function isFolded(shared: unknown): boolean {
  return shared !== undefined && withLowerCaseNames(shared) === shared && !JSON.stringify(shared).includes('"$ref"')
}

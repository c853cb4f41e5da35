import Ajv from 'ajv'
import fastJson from 'fast-json-stringify'
import { SCHEMAS } from '../service.mjs'

/** The schemas' work, with the tools that Fastify has built in. A check gives undefined for what is invalid. */
export function checksOf(kind = 'json') {
  const { book, books, query } = SCHEMAS[kind]
  const ajv = new Ajv({ coerceTypes: 'array', useDefaults: true, removeAdditional: true })
  const check = schema => {
    if (kind === 'zod') return value => schema.safeParse(value).data
    const validate = ajv.compile(schema)
    return value => (validate(value) ? value : undefined)
  }
  return {
    book: check(book),
    books: check(books),
    query: check(query),
    print: kind === 'zod' ? value => JSON.stringify(books.parse(value)) : fastJson(books)
  }
}

// What every contender serves, so that all do the same work.
import { z } from 'zod'

export const range = length => Array.from({ length }, (_, index) => index)

export const BOOKS = range(50).map(id => ({
  id,
  title: `The Left Hand of Darkness ${id}`,
  author: 'Ursula K. Le Guin',
  pages: 304 + id,
  price: 12.5,
  lent: id % 2 === 0,
  tags: ['novel', 'classic']
}))

const book = {
  type: 'object',
  required: ['id', 'title', 'author', 'pages', 'price', 'lent', 'tags'],
  properties: {
    id: { type: 'integer' },
    title: { type: 'string', minLength: 1 },
    author: { type: 'string' },
    pages: { type: 'integer', minimum: 1 },
    price: { type: 'number' },
    lent: { type: 'boolean' },
    tags: { type: 'array', items: { type: 'string' } }
  }
}

const zodBook = z.object({
  id: z.int(),
  title: z.string().min(1),
  author: z.string(),
  pages: z.int().min(1),
  price: z.number(),
  lent: z.boolean(),
  tags: z.array(z.string())
})

export const SCHEMAS = {
  json: {
    book,
    books: { type: 'array', items: book },
    query: { type: 'object', required: ['limit'], properties: { limit: { type: 'integer', maximum: 100 } } }
  },
  zod: { book: zodBook, books: z.array(zodBook), query: z.object({ limit: z.coerce.number().int().max(100) }) }
}

/** No two are alike, so that no cache of a compiler's helps. */
export function schemaOfRoute(route) {
  const integer = { type: 'integer' }
  const object = properties => ({ type: 'object', properties })
  return {
    params: object({ id: { ...integer, minimum: -route } }),
    querystring: object({ limit: { ...integer, maximum: 100 + route } }),
    response: { 200: object({ route: integer, id: integer, limit: integer, [`note${route}`]: { type: 'string' } }) }
  }
}

export const TOKEN = 'let-me-in'

/** What the completion counters and the route hooks add to. */
export const counters = { completed: 0, hooked: 0 }

/** A route's own hooks. */
export const ROUTE_HOOKS = {
  onRequest(_request, _reply, done) {
    counters.hooked++
    done()
  },
  async preHandler() {
    counters.hooked++
  }
}

/** Hooks of the host's in the phases that a dispatcher must stand on both sides of. */
export function addHostHooks(app) {
  app
    .addHook('preHandler', (_request, _reply, done) => done())
    .addHook('onSend', (_request, _reply, _payload, done) => done())
}

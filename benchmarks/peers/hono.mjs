import { once } from 'node:events'
import { serve as listen } from '@hono/node-server'
import { Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { BOOKS, counters, range, TOKEN } from '../service.mjs'
import { checksOf } from './checks.mjs'

function addShelf(app, checks) {
  const invalid = c => c.json({ message: 'Invalid body' }, 400)
  app.onError((error, c) => c.json({ message: error.message }, error.status))
  app.get('/api/catalogue', c =>
    c.body(checks.print(BOOKS.slice(0, checks.query(c.req.query()).limit)), 200, { 'content-type': 'application/json' })
  )
  app.post('/api/batches', async c => {
    const books = checks.books(await c.req.json())
    return books === undefined ? invalid(c) : c.json({ saved: books.length })
  })
  app.post('/api/shelf', async c => {
    const book = checks.book(await c.req.json())
    return book === undefined ? invalid(c) : c.json(book, 201, { location: `/api/shelf/${book.id}` })
  })
  app.get('/api/shelf/:id', () => {
    throw new HTTPException(404, { message: 'No such book' })
  })
}

export default async function serve({ routes, guarded, schemas }) {
  const app = new Hono()
  if (guarded) {
    app.use((c, next) => (c.req.header('x-token') === TOKEN ? next() : c.body(null, 401)))
    app.use((c, next) => {
      c.header('x-served-by', 'bench')
      return next()
    })
    app.use(async (_c, next) => {
      await next()
      counters.completed++
    })
  }

  app.get('/api/hello', c => c.json({ hello: 'world' }))
  app.post('/api/books', async c => c.json({ saved: (await c.req.json()).title }))
  if (schemas !== undefined) addShelf(app, checksOf(schemas))
  for (const route of range(routes)) {
    const find = c => c.json({ route, id: Number(c.req.param('id')), limit: Number(c.req.query('limit')) })
    app.get(`/api/r${route}/:id`, find)
  }
  const server = listen({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' })
  await once(server, 'listening')
  return server
}

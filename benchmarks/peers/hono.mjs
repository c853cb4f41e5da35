import { once } from 'node:events'
import { serve as listen } from '@hono/node-server'
import { Hono } from 'hono'
import { counters, range, TOKEN } from '../workloads.mjs'

export default async function serve({ routes, guarded, async }) {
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
  for (const route of range(routes)) {
    const find = c => c.json({ route, id: Number(c.req.param('id')), limit: Number(c.req.query('limit')) })
    app.get(`/api/r${route}/:id`, async ? async c => find(c) : find)
  }
  const server = listen({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' })
  await once(server, 'listening')
  return server
}

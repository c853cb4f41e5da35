import Fastify from 'fastify'
import { counters, range, TOKEN } from '../workloads.mjs'

export default async function serve({ routes, guarded, async }) {
  const app = Fastify()
  if (guarded && async) {
    app.addHook('onRequest', async (request, reply) => {
      if (request.headers['x-token'] !== TOKEN) return reply.code(401).send()
    })
    app.addHook('onRequest', async (_request, reply) => {
      reply.header('x-served-by', 'bench')
    })
    app.addHook('onResponse', async () => {
      counters.completed++
    })
  } else if (guarded) {
    app.addHook('onRequest', (request, reply, done) => {
      if (request.headers['x-token'] === TOKEN) done()
      else reply.code(401).send()
    })
    app.addHook('onRequest', (_request, reply, done) => {
      reply.header('x-served-by', 'bench')
      done()
    })
    app.addHook('onResponse', (_request, _reply, done) => {
      counters.completed++
      done()
    })
  }

  app.get('/api/hello', () => ({ hello: 'world' }))
  app.post('/api/books', request => ({ saved: request.body.title }))
  for (const route of range(routes)) {
    app.get(
      `/api/r${route}/:id`,
      async
        ? async ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
        : ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
    )
  }
  await app.listen({ port: 0, host: '127.0.0.1' })
  return app.server
}

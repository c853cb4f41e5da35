import Fastify from 'fastify'
import { serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import { z } from 'zod'
import { addHostHooks, BOOKS, counters, range, ROUTE_HOOKS, schemaOfRoute, SCHEMAS, TOKEN } from '../service.mjs'
import { addPlugins, openRows } from './surroundings.mjs'

/** The type provider encodes a response, which zod never compiles. A user who wants the speed parses it instead. */
const parsingSerializer =
  ({ schema }) =>
  body =>
    JSON.stringify(schema.parse(body))

function addShelf(app, kind, compiles) {
  const [book, books, query] = ['book', 'books', 'query'].map(name =>
    compiles ? z.compile(SCHEMAS[kind][name]) : SCHEMAS[kind][name]
  )
  if (kind === 'zod') {
    app.setValidatorCompiler(validatorCompiler).setSerializerCompiler(compiles ? parsingSerializer : serializerCompiler)
  }
  app.get('/api/catalogue', { schema: { querystring: query, response: { 200: books } } }, request =>
    BOOKS.slice(0, request.query.limit)
  )
  app.post('/api/batches', { schema: { body: books } }, request => ({ saved: request.body.length }))
  app.post('/api/shelf', { schema: { body: book } }, ({ body }, reply) => {
    reply.code(201).header('location', `/api/shelf/${body.id}`).send(body)
  })
  app.get('/api/shelf/:id', () => {
    throw Object.assign(new Error('No such book'), { statusCode: 404 })
  })
}

export default async function serve(workload, variant) {
  const { routes, guarded, async, schemas, hooked, plugins, database, around, described } = workload
  const app = Fastify()
  if (plugins) await addPlugins(app)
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

  if (hooked === 'host') addHostHooks(app)
  if (around) {
    app.addHook('preHandler', async () => {
      counters.hooked++
    })
  }
  if (database) {
    const read = await openRows()
    app.get('/api/rows/:id', async ({ params }) => await read(Number(params.id)))
  }
  app.get('/health', () => ({ up: true }))
  app.get('/api/hello', hooked === 'another' ? ROUTE_HOOKS : {}, () => ({ hello: 'world' }))
  app.post('/api/books', request => ({ saved: request.body.title }))
  if (schemas !== undefined) addShelf(app, schemas, variant === 'native-compiled')
  for (const route of range(routes)) {
    app.get(
      `/api/r${route}/:id`,
      { ...(hooked === 'all' && ROUTE_HOOKS), ...(described && { schema: schemaOfRoute(route) }) },
      async
        ? async ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
        : ({ params, query }) => ({ route, id: Number(params.id), limit: Number(query.limit) })
    )
  }
  await app.listen({ port: 0, host: '127.0.0.1' })
  return app.server
}

import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { Readable } from 'node:stream'
import t from 'tap'
import { warningsOf } from '../support/components.js'
import { get, host, MULTIPART, post, sleep, start } from '../support/index.js'
import { compare, echo, json, ok, WAYS } from './parity.js'

const head = url => ({ method: 'HEAD', url })
const flushing = (url, result) =>
  ok(url, {
    handler: async (_request, reply) => {
      reply.raw.setHeader('content-type', 'text/plain')
      reply.raw.flushHeaders()
      return result(reply)
    }
  })

compare(t, 'a stream that is returned after the head was flushed is sent', {
  routes: [flushing('/node', () => Readable.from(['a', 'b'])), flushing('/web', () => new Blob(['ab']).stream())],
  requests: ['/node', '/web'],
  statuses: [200, 200]
})

t.test('a handler that pipes by hand may return the response', async t => {
  const app = host(t)
  await WAYS.routes(app, [flushing('/', reply => Readable.from(['a', 'b']).pipe(reply.raw))], {})
  t.equal((await app.inject('/')).body, 'ab')
})

compare(t, "what a hook or a handler assigns to a decorator reaches the host's instance", {
  before: app =>
    app.decorate('visits', 0).addHook('onRequest', async function () {
      this.visits += 1
    }),
  routes: [
    ok('/', {
      async preHandler() {
        this.visits += 10
      },
      handler: ({ server }) => ({ visits: (server.visits += 100) })
    })
  ],
  requests: ['/', '/'],
  statuses: [200, 200]
})

t.test('the host sees such an assignment, and the hook sees a later one of the host', async t => {
  async function onRequest() {
    this.visits++
  }
  const app = await start(t, { before: app => app.decorate('visits', 0), routes: [get('/', undefined, { onRequest })] })
  await app.inject('/')
  app.visits += 10
  await app.inject('/')
  t.equal(app.visits, 12)
})

compare(t, 'HEAD states the length that GET would, or the one that its own handler does', {
  routes: [
    ok('/empty', { handler: (_request, reply) => reply.send() }),
    ok('/own', { method: 'HEAD', handler: (_request, reply) => reply.header('content-length', 13).send({}) })
  ],
  requests: [head('/empty'), head('/own')],
  statuses: [200, 200]
})

for (const prefix of ['', '/shop']) {
  compare(t, `ignoreTrailingSlash ignores one slash under '${prefix}'`, {
    server: { routerOptions: { ignoreTrailingSlash: true } },
    options: { prefix },
    routes: [ok('/'), ok('/books')],
    requests: [`${prefix}/`, `${prefix}/books/`, `${prefix}/books//`, '/shop//'],
    statuses: [200, 200, 404, 404]
  })
}

t.test("a context whose prefix ends in a slash keeps its root, in each of the router's spellings", async t => {
  for (const add of [(app, routes) => app.route(routes[0]), WAYS.routes]) {
    const app = host(t, { routerOptions: { ignoreTrailingSlash: true, ignoreDuplicateSlashes: true } })
    await app.register(async shop => void (await add(shop, [ok('/')], {})), { prefix: '/shop/' })
    for (const url of ['/shop', '/shop/', '/shop//']) t.equal((await app.inject(url)).statusCode, 200, url)
  }
})

compare(t, "with multipart: false, an upload goes to the host's parser for every type", {
  before: app => app.addContentTypeParser('*', { parseAs: 'string' }, async (_request, text) => text),
  options: { multipart: false },
  routes: [echo('/')],
  requests: [{ method: 'POST', url: '/', headers: { 'content-type': MULTIPART }, body: '--B--\r\n' }],
  statuses: [200]
})

compare(t, "only a number is the status of a body's stream", {
  routes: [
    echo('/:type', {
      preParsing: async ({ params }) =>
        new Readable({
          read() {
            this.destroy(Object.assign(new Error('no'), { statusCode: params.type === 'number' ? 418 : '418' }))
          }
        })
    })
  ],
  requests: [json('/number', {}), json('/string', {})],
  statuses: [418, 400],
  ignore: ['body', 'content-length', 'connection']
})

compare(t, "the server's handlerTimeout names the route", {
  server: { handlerTimeout: 5 },
  routes: [ok('/books/:id', { handler: ({ signal }) => new Promise(resolve => signal.addEventListener('abort', () => resolve({}))) })],
  requests: ['/books/1'],
  statuses: [503]
})

compare(t, "a compiler of the host's schemaController is given only the application's schemas", {
  server: {
    schemaController: {
      compilersFactory: {
        buildValidator:
          () =>
          ({ schema }) =>
            schema.check.bind(schema)
      }
    }
  },
  routes: [echo('/', { schema: { body: { check: () => true } } })],
  requests: [json('/', {})],
  statuses: [200]
})

compare(t, "a route's logLevel holds for Fastify's own lines too", {
  needsRecentFastify: true,
  server: { level: 'info' },
  routes: [ok('/quiet', { logLevel: 'warn' }), ok('/usual')],
  requests: ['/quiet', '/usual'],
  statuses: [200, 200],
  observe: app => app.logs.filter(({ reqId }) => reqId).map(({ reqId, msg }) => [reqId, msg])
})

for (const [kind, errorHandler] of Object.entries({
  sync: (_error, _request, reply) => void reply.code(502).send('no'),
  async: async (_error, _request, reply) => sleep(1).then(() => reply.code(502).send('no'))
})) {
  compare(t, `the tracing channel has an error's own status, ahead of a ${kind} error handler`, {
    needsRecentFastify: true,
    before(app, state) {
      state.events = []
      for (const event of ['start', 'error', 'end', 'asyncStart', 'asyncEnd']) {
        const note = ({ request, reply }) => request.server.server === app.server && state.events.push(event === 'error' ? reply.statusCode : event)
        subscribe(`tracing:fastify.request.handler:${event}`, note)
        app.addHook('onClose', async () => unsubscribe(`tracing:fastify.request.handler:${event}`, note))
      }
      app.setErrorHandler(errorHandler)
    },
    routes: [
      ok('/', {
        handler() {
          throw Object.assign(new Error('no'), { statusCode: 409 })
        }
      })
    ],
    requests: ['/'],
    statuses: [502],
    observe: (_app, { events }) => sleep(5).then(() => events)
  })
}

t.test('an option that must be a function stops the start if it is none', async t => {
  t.throws(() => host(t).route(ok('/', { errorHandler: 'none' })), /must be a function/)
  for (const key of ['errorHandler', 'validatorCompiler', 'serializerCompiler', 'schemaErrorFormatter']) {
    await t.rejects(start(t, { routes: [get('/', undefined, { routeOptions: { [key]: 'none' } })] }), new RegExp(`${key} must be a function`))
  }
})

t.test('a schema that checks less than it seems to is warned of', async t => {
  const before = app =>
    app.addSchema({ $id: 'upper', type: 'object', required: ['X-Key'] }).addSchema({ $id: 'lower', type: 'object', required: ['x-key'] })
  const warnings = async schema => warningsOf(await start(t, { before, routes: [post('/', undefined, { schema })] }))
  const names = { type: 'object', propertyNames: { not: { $ref: '#/definitions/banned' } }, definitions: { banned: { const: 'X-Key' } } }
  t.match(await warnings({ body: undefined }), { length: 1, 0: /schema.body of .* is undefined/ })
  t.match(await warnings({ headers: { allOf: [{ $ref: 'upper#' }] } }), { length: 1, 0: /refers to 'upper#'/ })
  t.match(await warnings({ headers: names }), { length: 1, 0: /refers to '#\/definitions\/banned'/ })
  t.same(await warnings({ headers: { $ref: 'lower#' }, body: false }), [])
})

compare(t, 'with attachValidation, a preHandler hook can refuse invalid input', {
  routes: [
    echo('/', {
      attachValidation: true,
      schema: { querystring: { type: 'object', required: ['q'] }, body: { type: 'integer' } },
      preHandler: async ({ validationError }, reply) => validationError && reply.code(422).send(validationError.validationContext)
    })
  ],
  requests: [json('/?q', 1), json('/?q', {}), json('/', 1), json('/', {})],
  statuses: [200, 422, 422, 422]
})

t.test('the attached error is gone once a hook has mended the input', async t => {
  const options = {
    schema: { body: { type: 'integer' } },
    routeOptions: { attachValidation: true },
    preHandler: async request => void (request.body = 1)
  }
  const app = await start(t, { routes: [post('/', ({ body, validationError }) => ({ body, validationError }), options)] })
  t.strictSame((await app.inject({ method: 'POST', url: '/', body: {} })).json(), { body: 1 })
})

compare(t, 'a headers schema with capitals keeps the base of its relative references', {
  needsRecentFastify: true,
  before: app => app.addSchema({ $id: 'http://localhost/schemas/key', type: 'string', minLength: 2 }),
  routes: [ok('/', { schema: { headers: { $id: 'http://localhost/schemas/headers', type: 'object', properties: { 'X-Key': { $ref: 'key#' } } } } })],
  requests: ['ab', 'a'].map(key => ({ url: '/', headers: { 'x-key': key } })),
  statuses: [200, 400],
  ignore: ['body', 'content-length']
})

compare(t, 'of the serializers that are compiled for one schema, only the oldest is forgotten', {
  needsRecentFastify: true,
  routes: [
    ok('/', {
      serializerCompiler: route => () => route.httpStatus,
      handler(_request, reply) {
        const schema = {}
        for (let status = 200; status <= 300; status++) reply.compileSerializationSchema(schema, `${status}`)
        return [reply.getSerializationFunction(schema)({})]
      }
    })
  ],
  requests: ['/'],
  statuses: [200]
})

compare(t, 'what a schemaErrorFormatter throws is the answer', {
  server: {
    schemaErrorFormatter() {
      throw new Error('no')
    }
  },
  routes: [echo('/', { schema: { body: { type: 'integer' } } })],
  requests: [json('/', {})],
  statuses: [500]
})

import { gzipSync, createGunzip } from 'node:zlib'
import cors from '@fastify/cors'
import fastifyStatic from '@fastify/static'
import { fastifyDispatcher } from 'fastify-dispatcher'
import t from 'tap'
import { fromRoot, get, host, post, posted, start } from '../support/index.js'

const root = fromRoot('test/conformance/public')

t.test("the host's routes answer as they did before", async t => {
  const setUp = app => {
    app.get('/native/:id', request => ({ id: request.params.id, dispatch: request.dispatch }))
    app.post('/native', request => ({ body: request.body }))
    app.get('/api', () => 'the bare prefix')
    app.setNotFoundHandler((request, reply) => reply.code(404).send({ lost: request.url, body: request.body }))
    app.setErrorHandler((error, _request, reply) => reply.code(error.statusCode).send({ host: error.code }))
  }
  const requests = [
    '/native/1',
    '/api',
    '/nowhere',
    '/api/nowhere',
    posted('/api/nowhere', 'application/json', '{"a":1}'),
    posted('/api/nowhere', 'no type', 'a'),
    ...['{"a":1}', '{', ''].map(body => posted('/native', 'application/json', body)),
    posted('/native', 'text/csv', 'a'),
    posted('/native', 'application/x+json', '{}')
  ]
  const answers = app =>
    Promise.all(requests.map(request => app.inject(request).then(({ statusCode, body, headers }) => [statusCode, body, headers['content-type']])))
  const alone = host(t)
  setUp(alone)
  for (const prefix of ['/api', undefined]) {
    t.same(await answers(await start(t, { before: setUp, prefix, routes: [get('/{any}/x')] })), await answers(alone), `prefix ${prefix}`)
  }
})

t.test("the host's hooks run once each, its preHandler before the interceptors", async t => {
  let calls = []
  const app = await start(t, {
    before(app) {
      app.decorateRequest('user', null).decorateReply('teapot', function () {
        return this.code(418)
      })
      for (const name of ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'preSerialization', 'onError', 'onSend', 'onResponse']) {
        app.addHook(name, async request => {
          request.user = calls.push(name) && 'ada'
        })
      }
    },
    interceptors: [{ preHandle: request => calls.push(`interceptor for ${request.user}`) > 0 }],
    routes: [
      get('/', (_request, reply) => reply.teapot() && {}),
      get('/error', () => {
        throw new Error()
      })
    ]
  })
  const before = ['onRequest', 'preParsing', 'preValidation', 'preHandler']
  const cases = {
    '/': [418, ...before, 'interceptor for ada', 'preSerialization', 'onSend', 'onResponse'],
    '/error': [500, ...before, 'interceptor for ada', 'onError', 'onSend', 'onResponse'],
    '/none': [404, ...before, 'preSerialization', 'onSend', 'onResponse']
  }
  for (const [url, expected] of Object.entries(cases)) {
    calls = []
    t.same([(await app.inject(url)).statusCode, ...calls], expected, url)
  }
})

t.test("errors of the host's hooks go to the host, and run nothing of ours", async t => {
  for (const hook of ['onRequest', 'preHandler']) {
    for (const thrown of [Object.assign(new Error('no'), { statusCode: 401 }), { statusCode: 401 }, 'text']) {
      const app = await start(t, {
        before: app =>
          app
            .addHook(hook, async () => {
              throw thrown
            })
            .setErrorHandler((error, _request, reply) => reply.code(401).send({ same: error === thrown })),
        exceptionHandlers: [{ error: Object, handler: () => 'ours' }],
        routes: [get('/', () => t.fail('the handler ran'))]
      })
      t.match(await app.inject('/'), { statusCode: 401, body: '{"same":true}' })
    }
  }
})

t.test("the host's parsers stay", async t => {
  const app = await start(t, {
    before(app) {
      app.addContentTypeParser('application/json', { parseAs: 'string' }, (_request, text, done) => done(null, `json ${text}`))
      app.addContentTypeParser(/^image\//, { parseAs: 'buffer', bodyLimit: 4 }, (_request, bytes, done) => done(null, `image ${bytes.length}`))
      app.addContentTypeParser('*', { parseAs: 'string' }, (_request, text, done) => done(null, `other ${text}`))
    },
    routes: [post('/', request => request.body)]
  })
  const bodies = await Promise.all(['application/json', 'image/png', 'text/csv'].map(async type => (await app.inject(posted('/', type, 'abc'))).body))
  t.same(bodies, ['json abc', 'image 3', 'other abc'])
  t.match((await app.inject(posted('/', 'image/png', 'too long'))).json(), { status: 413 })
})

t.test("a body that the host's parser refuses reaches no handler", async t => {
  const app = await start(t, {
    before: app => app.addContentTypeParser('application/json', { parseAs: 'string' }, app.getDefaultJsonParser('error', 'error')),
    routes: [post('/', () => t.fail('the handler ran'))]
  })
  t.match((await app.inject(posted('/', 'application/json', '{'))).json(), { status: 400 })
})

t.test("the host's preParsing hook, reply serializer and body limit apply", async t => {
  const app = await start(t, {
    server: { bodyLimit: 100 },
    before: app =>
      app
        .setReplySerializer(body => `<${JSON.stringify(body)}>`)
        .addHook('preParsing', async (_request, _reply, payload) => {
          const inflated = Object.assign(createGunzip(), { receivedEncodedLength: 0 })
          return payload
            .on('data', chunk => {
              inflated.receivedEncodedLength += chunk.length
            })
            .pipe(inflated)
        }),
    routes: [post('/')]
  })
  t.equal((await app.inject(posted('/', 'application/json', gzipSync('[1]')))).body, '<{"body":[1]}>')
  t.equal((await app.inject(posted('/', 'text/plain', gzipSync('a'.repeat(500))))).statusCode, 413)
  t.equal((await app.inject(posted('/', 'text/plain', 'not gzip'))).statusCode, 400)
})

t.test('a refusal comes before the errors of a body', async t => {
  const app = await start(t, { bodyLimit: 5, interceptors: [{ preHandle: (_request, reply) => !reply.code(401) }], routes: [post('/')] })
  for (const [type, body] of [
    ['application/json', '{'],
    ['application/json', '"too long"'],
    ['text/plain; charset=none', 'a']
  ]) {
    t.equal((await app.inject(posted('/', type, body))).statusCode, 401)
  }
})

t.test('beside @fastify/cors and @fastify/static', async t => {
  const routes = [get('/books')]
  const preflight = url => ({ method: 'OPTIONS', url, headers: { origin: 'https://app.example', 'access-control-request-method': 'GET' } })
  for (const [prefix, files] of [
    ['', { wildcard: false }],
    ['/api', {}]
  ]) {
    const app = await start(t, { prefix, routes, before: app => app.register(cors).register(fastifyStatic, { root, ...files }) })
    t.match(await app.inject(`${prefix}/books`), { body: 'ok', headers: { 'access-control-allow-origin': '*' } })
    t.equal((await app.inject(preflight(`${prefix}/books`))).statusCode, 204)
    t.equal((await app.inject('/digits.txt')).body, '0123456789')
  }
  const later = host(t).register(fastifyDispatcher, { prefix: '/api', routes }).register(cors).register(fastifyStatic, { root })
  t.equal((await later.inject(preflight('/api/books'))).statusCode, 204, 'under a prefix, in either order')

  const continuing = await start(t, { prefix: '/api', routes, before: app => app.register(cors, { preflightContinue: true }) })
  t.equal((await continuing.inject(preflight('/api/books'))).statusCode, 200)

  for (const app of [
    host(t).register(fastifyStatic, { root }).register(fastifyDispatcher, { routes }),
    host(t).register(fastifyDispatcher, { routes }).register(fastifyStatic, { root })
  ]) {
    t.same([(await app.inject('/books')).body, (await app.inject('/digits.txt')).body], ['ok', '0123456789'], 'at the root, in either order')
  }
  const withOptions = host(t)
    .register(fastifyDispatcher, { routes })
    .register(async app => app.options('*', () => 'the host'))
  t.equal((await withOptions.inject(preflight('/books'))).body, 'the host')
  const corsLast = host(t)
    .register(fastifyDispatcher, { routes })
    .register(cors)
    .get('/native', () => 'native')
  for (const url of ['/books', '/native']) {
    t.match(await corsLast.inject(preflight(url)), { statusCode: 204, headers: { 'access-control-allow-origin': '*' } })
  }
})

t.test("inside another plugin, it has that one's prefix and hooks, and not a sibling's", async t => {
  const app = host(t)
  app.register(async sibling => sibling.addHook('onRequest', async (_request, reply) => reply.code(401).send()))
  app.register(
    async outer => {
      outer.addHook('onSend', async (_request, reply) => {
        reply.header('x-outer', 'yes')
      })
      await outer.register(fastifyDispatcher, { prefix: '/api', routes: [get('/{id}', request => request.params)] })
    },
    { prefix: '/v1' }
  )
  t.match(await app.inject('/v1/api/7'), { body: '{"id":"7"}', headers: { 'x-outer': 'yes' } })
})

t.test('a method that the host has added', async t => {
  const app = await start(t, { before: app => app.addHttpMethod('PROPFIND'), routes: [get('/', undefined, { method: 'PROPFIND' })] })
  t.equal((await app.inject({ method: 'PROPFIND', url: '/' })).body, 'ok')
})

t.test('what needs the reply says so in the earliest hooks', async t => {
  const app = await start(t, { before: app => app.addHook('onRequest', async request => request.dispatch.setLocale('de')), routes: [get('/')] })
  t.match((await app.inject('/')).json(), { code: 'DISPATCHER_TOO_EARLY' })
})

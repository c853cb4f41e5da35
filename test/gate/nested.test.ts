import { request } from 'node:http'
import { connect } from 'node:net'
import { Readable, Transform } from 'node:stream'
import { gunzipSync, gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import helmet from '@fastify/helmet'
import rateLimit from '@fastify/rate-limit'
import { ModelAndView } from 'fastify-dispatcher'
import t from 'tap'
import { deny } from '../host/parity.js'
import { deferred, FORM, get, listen, post, posted, sleep, start, until } from '../support/index.js'
import { answers, attaching } from './support.js'

const open = { method: ['GET', 'POST'], config: { public: true } }
const WAYS = [
  get('/forward', ({ query }) => new ModelAndView(`forward:${query.to ?? '/target'}`), open),
  get('/include', ({ dispatch, query }) => dispatch.include(query.to ?? '/target').then(text => `[${text}]`), open)
]
const toPrivate = (phase, make) => attaching(phase, route => (route.config?.public ? undefined : make(route)))

for (const phase of ['onRequest', 'preParsing', 'preValidation', 'preHandler']) {
  t.test(`a ${phase} guard that the host gives all but public routes`, async t => {
    const app = await start(t, { before: toPrivate(phase, () => deny), routes: [...WAYS, get('/target')] })
    t.same(await answers(app, '/forward', '/include'), [401, '[{"denied":true}]'])
  })
}

t.test("a preParsing hook's stream has the body again", async t => {
  const check = async (_request, _reply, payload) =>
    payload.pipe(
      new Transform({
        transform: (chunk, _encoding, done) =>
          `${chunk}` === 'forged' ? done(Object.assign(new Error('forged'), { statusCode: 401 })) : done(null, `${chunk}`.replace('rude', 'kind'))
      })
    )
  const routes = [...WAYS, post('/target', ({ body }) => body)]
  const bodies = ['fine', 'forged', 'rude'].map(text => posted('/forward', 'text/plain', text))
  const app = await start(t, { before: toPrivate('preParsing', () => check), routes })
  t.same(await answers(app, ...bodies, posted('/target', 'text/plain', 'forged')), ['fine', 401, 500, 401])
  t.match(app.logs, [{ msg: /forward or an include only after its preParsing hooks could have the body/ }])

  const ownParser = app => app.addContentTypeParser('text/plain', { parseAs: 'string' }, (_request, text, done) => done(null, text))
  const hosted = await start(t, { before: app => toPrivate('preParsing', () => check)(ownParser(app)), routes })
  t.same(await answers(hosted, bodies[0]), [500], "but not one that only the host's parser has seen")
})

t.test('under compress, helmet and rate-limit', async t => {
  for (const hasOwnParser of [false, true]) {
    const app = await start(t, {
      async before(app) {
        await app.register(compress, { threshold: 0 }).register(helmet).register(rateLimit, { max: 100 })
        if (hasOwnParser) app.addContentTypeParser('application/json', { parseAs: 'string' }, app.getDefaultJsonParser('error', 'error'))
      },
      routes: [...WAYS, post('/target', ({ body }) => `${body.a}`)]
    })
    for (const [url, expected] of Object.entries({ '/forward': '1', '/include': '[1]' })) {
      for (const [body, headers] of [['{"a":1}'], [Readable.from(['{"a":1}'])], [gzipSync('{"a":1}'), { 'content-encoding': 'gzip' }]]) {
        const { rawPayload } = await app.inject(posted(url, 'application/json', body, { 'accept-encoding': 'gzip', ...headers }))
        t.equal(`${gunzipSync(rawPayload)}`, expected)
      }
    }
  }
})

t.test('the answer passes what the host has attached to the target, and to the first mapping', async t => {
  const ended = []
  const app = await start(t, {
    before(app) {
      toPrivate(
        'preSerialization',
        () =>
          async (_request, _reply, { secret, ...rest }) =>
            rest
      )(app)
      toPrivate('onSend', () => async (_request, _reply, text) => `${text}!`)(app)
      toPrivate('onResponse', () => async request => void ended.push(request.routeOptions.url))(app)
      attaching('onSend', route => async (_request, reply) => void reply.header('x-by', `${reply.getHeader('x-by') ?? ''}${route.url}`))(app)
    },
    routes: [...WAYS, get('/target', () => ({ id: 1, secret: 2 }))]
  })
  t.match(await app.inject('/forward'), { body: '{"id":1}!', headers: { 'x-by': /^\/forward\/target$/ } })
  t.match(await app.inject('/include'), { body: '[{"id":1}!]', headers: { 'x-by': /^\/include$/ } })
  await until(() => ended.length === 2)
  t.same(ended, ['/target', '/target'])
})

t.test('a hook that both have runs again only where it might decide otherwise', async t => {
  const calls = []
  const app = await start(t, {
    before(app) {
      const [blind, reading] = [async () => void calls.push('blind'), async request => void calls.push(request.routeOptions.url)]
      attaching('onRequest', () => [blind, reading])(app)
    },
    routes: [...WAYS, get('/target'), get('/of/{id}')]
  })
  await app.inject('/forward')
  t.same(calls.splice(0), ['blind', '/forward', '/target'])
  await app.inject('/forward?to=/of/1')
  t.same(calls.splice(0), ['blind', '/forward', 'blind', '/of/:id'])
})

t.test("the target's guards see what its schemas make of the request, and its wildcard", async t => {
  const app = await start(t, {
    routes: [
      ...WAYS,
      post('/target', undefined, {
        schema: { body: { type: 'object', properties: { role: { type: 'string' } } } },
        preHandler: async (request, reply) => (request.body.role === 'admin' ? deny(request, reply) : undefined)
      }),
      get('/files/**', undefined, { onRequest: async (request, reply) => (request.params['*'] === 'private/a' ? deny(request, reply) : undefined) })
    ]
  })
  const disguised = { method: 'POST', url: '/forward', body: { role: ['admin'] } }
  t.same(await answers(app, disguised, '/forward?to=/files/private/a', '/forward?to=/files/a'), [401, 401, 'ok'])
})

t.test("the target's bodyLimit", async t => {
  const app = await start(t, { routes: [...WAYS, post('/target', () => 'ok', { bodyLimit: 5 })] })
  const requests = ['/forward', '/include'].flatMap(url => ['short', 'too long'].map(text => posted(url, 'text/plain', text)))
  t.same(await answers(app, ...requests), ['ok', 413, '[ok]', 413])
})

t.test('a client that leaves is no pass', async t => {
  for (const url of ['/forward', '/include']) {
    const [entered, completed] = [deferred(), deferred()]
    const preHandler = async (_request, reply) => (entered.resolve(), reply)
    const app = await start(t, {
      interceptors: [{ include: url, interceptor: { afterCompletion: completed.resolve } }],
      routes: [...WAYS, get('/target', () => t.fail('the handler ran'), { preHandler })]
    })
    const socket = connect(await listen(app), '127.0.0.1')
    socket.write(`GET ${url} HTTP/1.1\r\nHost: a\r\n\r\n`)
    await entered
    socket.destroy()
    await completed
    t.pass(await sleep(10, url))
  }
})

t.test('a stream that fails for a late preParsing hook ends nothing but its request', async t => {
  const unsigned = Object.assign(new Error('unsigned'), { statusCode: 401 })
  const check = async (_request, _reply, payload) =>
    payload.pipe(new Transform({ transform: (chunk, _, done) => done(null, chunk), flush: done => done(unsigned) }))
  const read = async (_request, _reply, payload) => Readable.from(await payload.toArray())
  const late = [post('/late', () => 'open', open), post('/late', () => 'secret', { params: 'a' }), post('/target')]
  for (const [hook, expected] of [
    [check, [401, 500, 500]],
    [read, [200, 500, 500]]
  ]) {
    const before = app =>
      toPrivate('preParsing', () => hook)(app.addContentTypeParser('text/plain', { parseAs: 'string' }, (_request, text, done) => done(null, text)))
    const port = await listen(await start(t, { before, routes: [...WAYS, ...late] }))
    const statuses = []
    for (const [url, type] of [
      ['/late', FORM],
      ['/forward', 'text/plain'],
      ['/include', 'text/plain']
    ]) {
      const headers = { 'content-type': type, 'transfer-encoding': 'chunked' }
      statuses.push(
        await new Promise(resolve =>
          request({ port, host: '127.0.0.1', method: 'POST', path: url, headers, agent: false }, response =>
            resolve(response.resume().statusCode)
          ).end('a=1')
        )
      )
    }
    t.same(statuses, expected)
  }
})

t.test('a shared guard runs again where another hook has changed what it goes by', async t => {
  const need = async request => void (request.needed = request.routeOptions.config.role)
  const check = async (request, reply) => (request.needed === 'admin' ? deny(request, reply) : undefined)
  const byPath = async (request, reply) => (request.kept.path === '/private' ? deny(request, reply) : undefined)
  const app = await start(t, {
    before: app =>
      attaching('onRequest', () => [need, check, byPath])(app.addHook('onRequest', async request => void (request.kept = request.dispatch))),
    routes: [...WAYS, get('/target', undefined, { config: { role: 'admin' } }), get('/private')]
  })
  t.same(await answers(app, '/forward', '/include', '/forward?to=/private'), [401, '[{"denied":true}]', 401])
})

t.test('a guard that hands the reply on, and goes on', async t => {
  const never = () => t.fail('the handler ran')
  const hijack = async (_request, reply) => void setTimeout(() => reply.raw.end('no'), 2, reply.hijack())
  const app = await start(t, {
    before: app => app.setNotFoundHandler((_request, reply) => sleep(2).then(() => reply.code(404).send())),
    routes: [
      ...WAYS,
      get('/lost', never, { preHandler: async (_request, reply) => void reply.callNotFound() }),
      get('/target', never, { preHandler: hijack })
    ]
  })
  t.same(await answers(app, '/lost', '/forward?to=/lost', '/include?to=/lost', '/forward', '/include'), [404, 404, '[]', 'no', '[no]'])
})

t.test("the target's handlerTimeout covers its hooks", async t => {
  const stuck = { routeOptions: { handlerTimeout: 5 }, preHandler: () => new Promise(() => {}) }
  t.same(await answers(await start(t, { routes: [...WAYS, get('/target', undefined, stuck)] }), '/forward', '/include'), [503, 503])
})

t.test('a shared guard runs again after the request has changed', async t => {
  const check = async (request, reply) =>
    JSON.stringify([request.body, request.user, request.headers, [...request.dispatch.attributes]]).includes('banned')
      ? deny(request, reply)
      : undefined
  const CHANGES = [
    request => (request.body.name = 'banned'),
    request => (request.headers['x-name'] = 'banned'),
    request => request.dispatch.attributes.set('name', 'banned'),
    request => (request.user = 'banned'),
    request => (request.user.name = 'banned')
  ]
  const before = app => app.addHook('onRequest', async request => void (request.user = { name: 'ada' }))
  for (const change of CHANGES) {
    const forward = to => request => (request.query.early && change(request), new ModelAndView(`forward:${to}`))
    const routes = [
      post('/a', forward('/plain'), { preHandler: check }),
      post('/b', forward('/changing'), { preHandler: check }),
      post('/plain', () => 'ok', { preHandler: check }),
      post('/changing', () => 'ok', { preHandler: [async request => void change(request), check] })
    ]
    const requests = ['/a', '/a?early=1', '/b'].map(url => ({ method: 'POST', url, body: {} }))
    t.same(await answers(await start(t, { before, routes }), ...requests), ['ok', 401, 401], String(change))
  }
})

t.test("no mapping's redaction is lost to a forward, and an envelope is made once", async t => {
  const hiding =
    name =>
    async (_request, _reply, { [name]: _hidden, ...rest }) =>
      rest
  const byConfig = async (request, _reply, { [request.routeOptions.config.hides]: _hidden, ...rest }) => rest
  const routes = [
    get('/', () => new ModelAndView('forward:/target'), { config: { hides: 'a' } }),
    get('/target', () => ({ a: 1, b: 2, c: 3 }), { config: { hides: 'b' } })
  ]
  for (const make of [route => hiding(route.config?.hides), () => byConfig]) {
    const before = app => attaching('preSerialization', () => async (_request, _reply, data) => ({ data }))(attaching('preSerialization', make)(app))
    t.same(await answers(await start(t, { before, routes }), '/'), ['{"data":{"c":3}}'])
  }
})

t.test("a body whose size no header tells, under the host's parser", async t => {
  const app = await start(t, {
    server: { bodyLimit: 20 },
    before: app => app.addContentTypeParser('text/plain', { parseAs: 'string' }, (_request, text, done) => done(null, text)),
    routes: [
      ...WAYS,
      post('/target', () => 'ok', { bodyLimit: 5 }),
      post('/import', () => new ModelAndView('forward:/done'), { bodyLimit: 50 }),
      post('/done', () => 'done')
    ]
  })
  const chunked = (url, text) => posted(url, 'text/plain', Readable.from([text]))
  t.same(await answers(app, chunked('/forward', 'short'), chunked('/forward', 'too long'), chunked('/import', 'x'.repeat(30))), ['ok', 413, 'done'])
})

import { Readable } from 'node:stream'
import { fastifyDispatcher, HandlerMapping } from 'fastify-dispatcher'
import t from 'tap'
import { deny } from '../host/parity.js'
import { FORM, get, host, listen, post, posted, send, sleep, start } from '../support/index.js'
import { answers, attaching } from './support.js'

const guarded = { preHandler: deny }
const changing = change => app => app.addHook('onRequest', async request => void change(request))
const promote = changing(({ headers }) => (headers['x-secret'] = '1'))
const rivals = (first, second) => [get('/', () => 'open', first), get('/', () => 'secret', { headers: 'x-secret', ...second })]

t.test('a query that is read in two ways', async t => {
  const app = await start(t, { routes: [get('/', () => 'open'), get('/', () => 'csv', { params: 'format=csv', ...guarded })] })
  t.same(await answers(app, '/?format=csv&format=%25FF%&x=%FF%', `/?${'a&'.repeat(1100)}format=csv`, '/'), [401, 401, 'open'])

  const server = { routerOptions: { querystringParser: text => Object.fromEntries(new URLSearchParams(text.toLowerCase())) } }
  const before = app => app.addHook('onRequest', async (request, reply) => void reply.header('x-seen', request.routeOptions.config.id))
  const own = await start(t, {
    server,
    before,
    routes: [get('/', undefined, { config: { id: 1 } }), get('/', undefined, { params: 'a', config: { id: 2 } })]
  })
  t.match(await own.inject('/?A'), { statusCode: 200, headers: { 'x-seen': '2' } }, "hooks are shown the choice of the host's own parser")
})

t.test('a hook that changes the method', async t => {
  const before = changing(({ raw }) => (raw.method = 'DELETE'))
  const remove = { method: 'DELETE', handler: () => t.fail('the handler ran'), ...guarded }
  const app = await start(t, {
    before,
    routes: [{ path: '/a', ...remove }, { path: '/b', ...remove }, get('/b', undefined, { produces: 'text/plain' })]
  })
  t.same(await answers(app, '/a', '/b'), [401, 500])
})

t.test('a preflight stays one', async t => {
  const app = await start(t, {
    before: app => app.addHook('preHandler', async ({ headers }) => void delete headers['access-control-request-method']),
    routes: [{ method: 'DELETE', path: '/', handler: () => t.fail('the handler ran') }]
  })
  t.same(
    await answers(app, { method: 'OPTIONS', url: '/', headers: { origin: 'https://a.example', 'access-control-request-method': 'DELETE' } }),
    [403]
  )
})

t.test('the winner has its own bodyLimit', async t => {
  for (const ownParser of [false, true]) {
    const statuses = async (first, second) => {
      const app = await start(t, {
        server: { bodyLimit: 20 },
        before: app =>
          promote(ownParser ? app.addContentTypeParser('text/plain', { parseAs: 'string' }, (_request, text, done) => done(null, text)) : app),
        routes: rivals({ method: 'POST', bodyLimit: first }, { method: 'POST', bodyLimit: second })
      })
      return answers(app, ...[3, 10, 30].map(length => posted('/', 'text/plain', Readable.from(['x'.repeat(length)]))))
    }
    t.same(await statuses(50, undefined), ['secret', 'secret', 413])
    t.same(await statuses(undefined, 5), ['secret', 413, 413])
    t.same(await statuses(5, 50), ['secret', 'secret', 'secret'])
  }
})

t.test("a GET's body chooses nothing", async t => {
  const app = await start(t, {
    routes: [
      { path: '/', handler: () => 'plain' },
      { path: '/', params: 'a', handler: () => 'chosen' }
    ]
  })
  t.equal((await send(await listen(app), { url: '/', body: 'a=1', headers: { 'content-type': FORM } })).text, 'plain')
})

t.test('a shared hook runs once', async t => {
  let calls = 0
  const count = async () => void calls++
  const app = await start(t, { before: app => attaching('onRequest', () => count)(promote(app)), routes: rivals() })
  t.same([await answers(app, '/'), calls], [['secret'], 1])
})

t.test('whichever way a hook reads the loser', async t => {
  const KEY = Symbol('key')
  class Policy {
    #role
    constructor(role) {
      this.#role = role
    }
    get isStrict() {
      return this.#role === 'admin'
    }
  }
  const READS = [
    [({ config }) => config[KEY], { [KEY]: true }],
    [({ config }) => Object.hasOwn(config, 'auth'), { auth: true }],
    [({ config }) => 'auth' in config, { auth: undefined }],
    [({ config }) => Object.getOwnPropertySymbols(config).length, { [KEY]: true }],
    [({ config }) => config.policy.isStrict, { policy: new Policy('admin') }, { policy: new Policy('any') }],
    [({ handler }) => handler.name.includes('x-secret')]
  ]
  for (const [isGuarded, config, loser] of READS) {
    const before = app =>
      promote(app.addHook('onRequest', async (request, reply) => (isGuarded(request.routeOptions) ? deny(request, reply) : undefined)))
    const app = await start(t, { before, routes: rivals({ config: loser }, { config }) })
    t.same(await answers(app, '/', { url: '/', headers: { 'x-secret': '1' } }), [500, 401], String(isGuarded))
  }
})

t.test('request.dispatch.config behind an async mapping', async t => {
  const app = await start(t, {
    before: app => app.addHook('onRequest', async (request, reply) => (request.dispatch.config.auth ? deny(request, reply) : undefined)),
    provide: [[HandlerMapping, { order: -1, getHandler: ({ query }) => sleep(1, query.own && (() => 'own')) }]],
    routes: [get('/secret', undefined, { config: { auth: true } }), get('/lax', undefined, { config: { auth: false } }), get('/open')]
  })
  t.same(await answers(app, '/secret', '/open', '/open?own=1', '/other?own=1', '/lax?own=1'), [401, 'ok', 'own', 'own', 500])
})

t.test("a route that a user's mapping hands out keeps its hooks", async t => {
  let kept
  const app = await start(t, {
    provide: [[HandlerMapping, { getHandler: () => kept }]],
    interceptors: [{ preHandle: (_request, _reply, handler) => (kept = handler) && true }],
    routes: [get('/secret', undefined, { preHandler: async (request, reply) => (request.query.key ? undefined : deny(request, reply)) })]
  })
  t.same(await answers(app, '/secret?key=1', '/alias', '/alias?key=1'), ['ok', 401, 'ok'])
})

t.test('a hook that is attached after the route was shown, or to options under a symbol', async t => {
  const KEY = Symbol('key')
  const collected = []
  const app = host(t).addHook('onRoute', route => void collected.push(route))
  await app.register(fastifyDispatcher, { prefix: '/api', routes: [get('/a', undefined, { routeOptions: { [KEY]: true } }), post('/b')] })
  t.same(
    collected.map(({ url }) => url),
    ['/api/*', '/api/a', '/api/b']
  )
  collected.find(route => route[KEY]).preHandler = deny
  t.same(await answers(app, '/api/a', { method: 'POST', url: '/api/b' }), [401, '{}'])
})

t.test('a hook that goes on twice does not pass for the next', async t => {
  const twice = (_request, _reply, done) => Promise.resolve(done())
  const slow = (request, reply) => sleep(5).then(() => deny(request, reply))
  t.same(await answers(await start(t, { routes: [get('/', () => t.fail('the handler ran'), { onRequest: [twice, slow] })] }), '/'), [401])
})

t.test('a shared guard judges a late winner again where it might decide otherwise', async t => {
  const refusing = refuses => async (request, reply) => (refuses(request) ? deny(request, reply) : undefined)
  const check = refusing(({ needed }) => needed === 'admin')
  const needs = role => [async request => void (request.needed = role), check]
  t.same(await answers(await start(t, { before: promote, routes: rivals({ onRequest: needs('user') }, { onRequest: needs('admin') }) }), '/'), [401])

  const noDelete = refusing(({ method }) => method === 'DELETE')
  const byMethod = await start(t, {
    before: app => attaching('onRequest', () => noDelete)(app.addHook('preValidation', async ({ raw }) => void (raw.method = 'DELETE'))),
    routes: [{ method: 'DELETE', path: '/', handler: () => 'deleted' }]
  })
  t.same(await answers(byMethod, { method: 'POST', url: '/' }), [401])

  const byUrl = refusing(({ routeOptions }) => routeOptions.url !== '/pages/:name')
  const byPattern = refusing(({ dispatch }) => dispatch.pattern !== '/pages/{name}')
  for (const [before, status] of [
    [attaching('onRequest', () => byUrl), 401],
    [app => app.addHook('onRequest', byPattern), 500]
  ]) {
    const getHandler = async ({ dispatch }) => (dispatch.path === '/pages/secret' ? () => 'secret' : undefined)
    const app = await start(t, { before, provide: [[HandlerMapping, { order: -1, getHandler }]], routes: [get('/pages/{name}')] })
    t.same(await answers(app, '/pages/open', '/pages/secret'), ['ok', status])
  }
})

t.test('a shared guard that has seen the changed method runs once', async t => {
  const seen = []
  const note = async ({ method }) => void seen.push(method)
  const app = await start(t, {
    before: app => attaching('onRequest', () => note)(changing(({ raw }) => (raw.method = 'DELETE'))(app)),
    routes: [post('/', () => 'posted', { headers: '!x-other' }), { method: 'DELETE', path: '/', handler: () => 'deleted' }]
  })
  t.same(await answers(app, { method: 'POST', url: '/' }), ['deleted'])
  t.same(seen, ['DELETE'])
})

import { connect } from 'node:net'
import { Readable } from 'node:stream'
import { gzipSync } from 'node:zlib'
import compress from '@fastify/compress'
import cors from '@fastify/cors'
import rateLimit from '@fastify/rate-limit'
import fastifyStatic from '@fastify/static'
import websocket from '@fastify/websocket'
import {
  fastifyDispatcher,
  GetMapping,
  HandlerMapping,
  ModelAndView,
  PostMapping,
  RequestBody,
  RequestMapping,
  RestController
} from 'fastify-dispatcher'
import t from 'tap'
import { z } from 'zod'
import { FORM, fromRoot, get, host, listen, post, posted, send, sleep, start, until } from '../support/index.js'
import { deny } from './parity.js'

const needsKey = async (request, reply) => (request.headers['x-key'] ? undefined : deny(request, reply))
const byConfig = app => app.addHook('onRequest', async (request, reply) => (request.routeOptions.config.auth ? needsKey(request, reply) : undefined))
const byOnRoute = app => app.addHook('onRoute', route => void (route.config?.auth && (route.onRequest = needsKey)))
const GUARDS = {
  'its own hook': [undefined, { onRequest: needsKey }],
  routeOptions: [byConfig, { config: { auth: true } }],
  onRoute: [byOnRoute, { config: { auth: true } }]
}
const KEY = { 'x-key': 'yes' }

const answers = async (app, ...requests) => {
  const responses = []
  for (const request of requests) responses.push(await app.inject(request))
  return responses.map(({ statusCode, body }) => (statusCode === 200 ? body : statusCode))
}

t.test('the router holds the catch-all, and no mapping', async t => {
  const printed = async routes => (await start(t, { prefix: '/api', routes })).printRoutes()
  t.equal(await printed([get('/books/{id}', undefined, { onRequest: deny }), post('/authors', undefined, { bodyLimit: 5 })]), await printed([]))
})

for (const [name, [before, guard]] of Object.entries(GUARDS)) {
  t.test(`a mapping that is guarded by ${name} cannot be reached past a rival`, async t => {
    const app = await start(t, {
      before,
      apiVersion: { header: 'v', required: false },
      routes: [
        ...[{ params: 'secret' }, { headers: 'x-secret' }, { produces: 'text/csv' }, { version: '2' }].flatMap((condition, index) => [
          get(`/${index}`, () => 'open', { produces: 'text/plain' }),
          get(`/${index}`, () => 'secret', { produces: 'text/plain', ...condition, ...guard })
        ]),
        get('/{any}/x', () => 'open'),
        get('/secret/{any}', () => 'secret', guard)
      ]
    })
    for (const [url, headers] of [['/0?secret'], ['/1', { 'x-secret': '1' }], ['/2', { accept: 'text/csv' }], ['/3', { v: '2' }], ['/secret;a/x']]) {
      t.same(
        await answers(app, { url, headers }, { url, headers, method: 'HEAD' }, { url, headers: { ...headers, ...KEY } }),
        [401, 401, 'secret'],
        url
      )
    }
    t.same(await answers(app, '/0', '/1', { url: '/2', headers: { accept: 'text/plain' } }, '/3', '/open/x'), Array(5).fill('open'))
  })

  t.test(`a form field that picks a mapping meets the guard by ${name}`, async t => {
    const app = await start(t, {
      before: app => (before?.(app), app.register(cors).register(compress)),
      routes: [post('/', ({ body }) => `saved ${body.text?.length}`), post('/', () => 'deleted', { params: 'action=delete', ...guard })]
    })
    const port = await listen(app)
    const long = `text=${'a'.repeat(300_000)}`
    const overSocket = async (body, headers) => {
      const { status, text } = await send(port, { method: 'POST', url: '/', body, headers: { 'content-type': FORM, ...headers } })
      return status === 200 ? text : status
    }
    for (const call of [overSocket, async (body, headers) => (await answers(app, posted('/', FORM, body, headers)))[0]]) {
      t.same(
        [await call('text=a'), await call(long), await call('action=delete'), await call(`${long}&action=delete`), await call('action=delete', KEY)],
        ['saved 1', 'saved 300000', 401, 401, 'deleted']
      )
    }
    // These forms can be read only after the host's onRequest hooks have run.
    for (const [body, headers] of [[() => Readable.from(['action=delete'])], [() => gzipSync('action=delete'), { 'content-encoding': 'gzip' }]]) {
      const late = await answers(app, posted('/', FORM, body(), headers), posted('/', FORM, body(), { ...headers, ...KEY }))
      t.same(late, before === byConfig ? [400, 400] : [401, 'deleted'])
    }
    t.equal(
      app.logs.some(({ msg }) => /only after a hook had read another's routeOptions\.config\.auth/.test(msg)),
      before === byConfig
    )
  })
}

t.test('a hook that changes what picks the mapping', async t => {
  const routes = [get('/', () => 'open'), get('/', () => 'secret', { headers: 'x-secret', onRequest: needsKey })]
  const promote = app => app.addHook('onRequest', async request => void (request.headers['x-secret'] = '1'))
  t.same(await answers(await start(t, { before: promote, routes }), '/', { url: '/', headers: KEY }), [401, 'secret'])
  const tooLate = await start(t, { before: promote, routes: [routes[0], { ...routes[1], preParsing: needsKey }] })
  t.match((await tooLate.inject({ url: '/', headers: KEY })).json(), { code: 'DISPATCHER_HOOK_MISSED' })
})

t.test("a user's mapping sees what the host's hooks set, and cannot take over under another's config", async t => {
  const app = await start(t, {
    before: app =>
      app.addHook('onRequest', async (request, reply) => {
        request.tenant = request.query.tenant
        return request.routeOptions.config.public ? undefined : needsKey(request, reply)
      }),
    provide: [[HandlerMapping, { order: -1, getHandler: ({ tenant }) => tenant && (() => `of ${tenant}`) }]],
    routes: [get('/public', undefined, { config: { public: true } }), get('/private')]
  })
  const withKey = url => ({ url, headers: KEY })
  t.same(
    await answers(app, '/public', '/public?tenant=a', withKey('/private?tenant=a'), withKey('/other?tenant=a'), '/other?tenant=a', withKey('/other')),
    ['ok', 500, 'of a', 'of a', 401, 404]
  )
  await t.rejects(
    start(t, { before: app => app.get('/*', () => ''), urlMap: { defaultHandler() {} } }),
    /route GET \/\*, which no request would reach: a defaultHandler needs them all/
  )
})

t.test("a forward and an include run their target's guards", async t => {
  const role = async (request, reply) => (request.routeOptions.config.role === request.query.role ? undefined : deny(request, reply))
  const app = await start(t, {
    routes: [
      get('/forward', ({ query }) => new ModelAndView(`forward:${query.to}`)),
      get('/include', async ({ dispatch, query }) => `[${await dispatch.include(query.to)}]`),
      get('/guarded', () => 'secret', { config: { role: 'admin' }, preHandler: role }),
      get('/callback', () => 'secret', { onRequest: (_request, reply) => void reply.code(403).send('no') }),
      get('/redacted', () => ({ secret: true }), { preSerialization: async () => ({}) })
    ]
  })
  const targets = ['/guarded', '/guarded&role=admin', '/callback', '/redacted']
  t.same(await answers(app, ...targets.map(to => `/forward?to=${to}`)), [401, 'secret', 403, 500])
  t.same(await answers(app, ...targets.map(to => `/include?to=${to}`)), ['[{"denied":true}]', '[secret]', '[no]', 500])
})

t.test("a controller's class and method hooks add up", async t => {
  const mark = name => async (_request, reply) => void reply.header('x-marks', [reply.getHeader('x-marks') ?? [], name].flat().join())
  @RestController()
  @RequestMapping({ onRequest: mark('class') })
  class Books {
    @GetMapping({ path: '/a', onRequest: [mark('first'), mark('second')] }) a() {}
    @GetMapping('/b') b() {}
  }
  const app = await start(t, { controllers: [Books] })
  t.same([(await app.inject('/a')).headers['x-marks'], (await app.inject('/b')).headers['x-marks']], ['class,first,second', 'class'])
})

t.test('onRequestAbort and onTimeout', async t => {
  const calls = []
  const app = await start(t, {
    server: { connectionTimeout: 40 },
    routes: [
      get('/slow', (_request, reply) => calls.push('entered') && reply, { onTimeout: async () => void calls.push('timeout') }),
      get('/left', (_request, reply) => calls.push('entered') && reply, { onRequestAbort: (request, done) => done(void calls.push(request.url)) })
    ]
  })
  const port = await listen(app)
  await t.rejects(send(port, { url: '/slow' }))
  const socket = connect(port, '127.0.0.1')
  socket.write('GET /left HTTP/1.1\r\nHost: a\r\n\r\n')
  await until(() => calls.length === 3)
  socket.destroy()
  await until(() => calls.length === 4)
  t.same(calls, ['entered', 'timeout', 'entered', '/left'])
})

t.test('a lazy dispatcher has its mappings from the first hook of the first request', async t => {
  let started = false
  const app = await start(t, {
    lazy: true,
    before: app => byConfig(app).get('/health', () => `started: ${started}`),
    initializers: [() => sleep(2).then(() => (started = true))],
    routes: [get('/secret', undefined, { config: { auth: true } })]
  })
  t.same(await answers(app, '/health', '/secret', { url: '/secret', headers: KEY }, '/none'), ['started: false', 401, 'ok', 404])
})

t.test('a mapping that comes too late for onRoute', async t => {
  const late = [get('/own', undefined, { name: 'own', onRequest: needsKey }), get('/config', undefined, { config: { auth: true } })]
  const quiet = await start(t, { before: byConfig })
  late.forEach(route => quiet.dispatchers.get('dispatcher').registerMapping(route))
  t.same(
    [await answers(quiet, '/own', '/config', { url: '/own', headers: KEY }), quiet.logs],
    [[401, 401, 'ok'], []],
    'has its own hooks and routeOptions'
  )

  const limited = await start(t, { before: app => app.register(rateLimit, { max: 2 }), routes: [get('/early')] })
  limited.dispatchers.get('dispatcher').registerMapping(late[0])
  t.same(await answers(limited, '/early', { url: '/own', headers: KEY }, { url: '/own', headers: KEY }), ['ok', 'ok', 429], "and the catch-all's")
  t.match(limited.logs, [{ level: 40, msg: /too late for the host's onRoute hooks: GET \/own \('own'\)/ }])
  t.equal(limited.logs.length, 1)

  const loading = byOnRoute(host(t))
  await loading.register(fastifyDispatcher)
  loading.dispatchers.get('dispatcher').registerMapping(late[1])
  t.same([await answers(loading, '/config'), loading.logs], [[401], []], 'before the server starts is in time')
})

t.test('handlers by pattern are routes too', async t => {
  const app = await start(t, {
    before: app => app.addHook('onRoute', route => void (route.url.startsWith('/admin/') && (route.onRequest = deny))),
    urlMap: { handlers: { '/admin/{page}': () => 'secret', '/open': ({ routeOptions }) => routeOptions.url } },
    viewControllers: [{ path: '/admin/old/page', redirect: '/open' }],
    resources: { path: '/admin/files/**', locations: fromRoot('test/conformance/public') }
  })
  t.same(await answers(app, '/admin/a', '/admin/old/page', '/admin/files/digits.txt', '/open'), [401, 401, 401, '/open'])
})

t.test('what cannot work stops the start', async t => {
  for (const [route, message, before] of [
    [
      { routeOptions: { websocket: true } },
      /'websocket', which cannot work behind a dispatcher\. Use a native route/,
      app => app.register(websocket)
    ],
    [{ websocket: true }, /Use a native route/],
    [{ routeOptions: { constraints: { host: 'a' } } }, /'constraints'.*native route/],
    [{ routeOptions: { onRequest: deny } }, /Give that to the mapping itself/],
    [{ helmet: false }, /has no option 'helmet'/],
    [{ onRequest: async (_request, _reply, _done) => {} }, /onRequest is async and also takes done/],
    [{ preHandler: [undefined] }, /preHandler\[0\] must be a function/],
    [{ bodyLimit: 0 }, /bodyLimit must be a whole number from 1/],
    [
      {},
      /onRoute hooks, the mapping .* has 'constraints'/,
      app => app.addHook('onRoute', route => void (route.url === '/a' && (route.constraints = { host: 'a' })))
    ],
    [{}, /changed the method or the URL of GET \/a/, app => app.addHook('onRoute', route => void (route.url === '/a' && (route.url = '/b')))]
  ]) {
    await t.rejects(start(t, { before, routes: [get('/a', undefined, route)] }), message)
  }
})

t.test('schemas judge before the guards, and their errors wait', async t => {
  const json = {
    type: 'object',
    required: ['owner'],
    properties: { owner: { type: 'string' }, role: { type: 'string' }, pages: { type: 'integer' } }
  }
  const zod = z.object({ owner: z.string(), role: z.string().toLowerCase().optional(), pages: z.coerce.number().optional() })
  for (const [schema, disguise, caught] of [
    [json, ['admin'], 403],
    [zod, 'ADMIN', 400]
  ]) {
    @RestController()
    class Books {
      @PostMapping('/parameter') add(@RequestBody({ schema }) body) {
        return body
      }
    }
    const app = await start(t, {
      interceptors: [
        {
          preHandle({ body, query }, reply) {
            if (query.owner) body.owner = query.owner
            return query.stranger ? !reply.code(401) : body.role !== 'admin' || !reply.code(403)
          }
        }
      ],
      controllers: [Books],
      routes: [post('/route', ({ body }) => body, { schema: { body: schema } })]
    })
    for (const url of ['/route', '/parameter']) {
      const call = async (query, body) => (await answers(app, { method: 'POST', url: url + query, body }))[0]
      t.same([await call('?stranger=1', {}), await call('', {}), await call('', { owner: 'a', role: disguise })], [401, 400, 403])
      t.same(JSON.parse(await call('?owner=ada', { pages: '7' })), { owner: 'ada', pages: 7 }, 'mended input passes')
      t.equal(await call('?owner=ada', { role: disguise }), caught, 'but hides nothing from the guard')
    }
  }
})

t.test('a hook may mend any kind of member of an invalid body, or tie it in a circle', async t => {
  const mends = {
    nothing() {},
    list: body => body.tags.push('new'),
    nested: body => (body.shelf.tags = ['new']),
    set: body => (body.shelf.tags = new Set(['new'])),
    circle: body => (body.shelf.tags = [body])
  }
  const body = z.object({ tags: z.array(z.string()), shelf: z.any() }).refine(({ tags, shelf }) => [...tags, ...shelf.tags].length > 0)
  const app = await start(t, {
    interceptors: [{ preHandle: request => (mends[request.query.mend](request.body), true) }],
    routes: [post('/', () => 'ok', { schema: { body } })]
  })
  const requests = Object.keys(mends).map(mend => ({ method: 'POST', url: `/?mend=${mend}`, body: { tags: [], shelf: { tags: [] } } }))
  t.same(await answers(app, ...requests), [400, 'ok', 'ok', 'ok', 'ok'])
})

t.test("a host's wrapper meets a method's binding error as a throw, unless it calls the method from a callback", async t => {
  @RestController()
  class Books {
    @PostMapping('/') add(@RequestBody({ schema: { type: 'object', required: ['title'] } }) body) {
      return body
    }
  }
  const seen = []
  const wrap = route => {
    const { handler } = route
    route.handler = (request, reply) => {
      try {
        return handler(request, reply)
      } catch (error) {
        seen.push(error.code)
        throw error
      }
    }
  }
  const app = await start(t, { before: app => app.addHook('onRoute', wrap), controllers: [Books] })
  t.same([await answers(app, { method: 'POST', url: '/', body: {} }), seen], [[400], ['DISPATCHER_BINDING']])

  const putOff = route => {
    const { handler } = route
    route.handler = (request, reply) => void setTimeout(handler, 1, request, reply)
  }
  const late = await start(t, { before: app => app.addHook('onRoute', putOff), controllers: [Books] })
  t.same(await answers(late, { method: 'POST', url: '/', body: {} }), [400])
})

t.test('an unmapped path still has request.dispatch, and is heard of', async t => {
  const seen = []
  const app = host(t)
  app.addHook('onRequest', async (request, reply) => {
    request.dispatch?.registerDestructionCallback(() => seen.push(`released ${request.dispatch.path}`))
    if (request.query.deny) return deny(request, reply)
  })
  app.setNotFoundHandler((request, reply) => reply.code(404).send(request.body))
  await app.register(fastifyStatic, { root: fromRoot('test/conformance/public') })
  await app.register(async inner =>
    inner.register(fastifyDispatcher, { prefix: '/api', listeners: [({ url, status }) => url && seen.push(`${url} ${status}`)] })
  )
  for (const request of [
    '/api/none',
    '/api/none?deny=1',
    posted('/api/a', 'application/json', '{'),
    posted('/api/b', 'application/json', ''),
    '/digits.txt'
  ]) {
    await app.inject(request)
    await sleep(5)
  }
  t.same(seen, ['released /none', '/api/none 404', 'released /none', '/api/none 401', 'released /a', '/api/a 404', 'released /b', '/api/b 404'])
})

t.test('dispatchers of different plugins are named by their prefixes, and the longer prefix owns its paths', async t => {
  const app = host(t)
  for (const prefix of ['', '/admin']) {
    await app.register(async inner => inner.register(fastifyDispatcher, { routes: [get(prefix ? '/a' : '/**')] }), { prefix })
  }
  await app.register(fastifyDispatcher, { prefix: '/api' })
  t.same([...app.dispatchers.keys()], ['dispatcher', '/admin', '/api'])
  t.same(await answers(app, '/any', '/admin/a', '/admin/b'), ['ok', 'ok', 404])
})

t.test('a handler that sends after it has returned nothing is told what to change', async t => {
  const app = await start(t, {
    before: app => app.register(fastifyStatic, { root: fromRoot('test/conformance/public'), serve: false }),
    routes: [get('/', (_request, reply) => void reply.sendFile('digits.txt'), { name: 'download' })]
  })
  t.equal((await app.inject('/')).body, '')
  await until(() => app.logs.length > 0)
  t.match(app.logs, [{ msg: /'download' sent its reply after it had returned nothing.*return reply\.sendFile/ }])
})

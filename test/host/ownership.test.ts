import { fastifyDispatcher } from 'fastify-dispatcher'
import t from 'tap'
import { answers } from '../gate/support.js'
import { FORM, fromRoot, get, host, listen, posted, send, start } from '../support/index.js'

const remove = (path, text) => ({ method: 'DELETE', path, handler: () => text })

function secondCopy() {
  const isOurs = name => name.startsWith(fromRoot('dist'))
  const loaded = Object.entries(require.cache).filter(([name]) => isOurs(name))
  for (const [name] of loaded) delete require.cache[name]
  const copy = require('fastify-dispatcher')
  Object.assign(require.cache, Object.fromEntries(loaded))
  return copy.fastifyDispatcher
}

for (const [name, plugin] of Object.entries({ 'one copy': fastifyDispatcher, 'two copies': secondCopy() })) {
  t.test(`no spelling goes round a longer prefix or a native route, with ${name} of the package`, async t => {
    const app = host(t).get('/secret', () => 'native')
    app.addHook('onRequest', async (request, reply) => void reply.header('x-path', request.dispatch?.path))
    await app.register(fastifyDispatcher, { routes: [get('/**', () => 'outer')] })
    for (const prefix of ['/admin', '/a@b']) await app.register(async child => child.register(plugin, { name: prefix, prefix, routes: [get('/x')] }))
    t.same(await answers(app, '/admin/x', '/admin/y', '/admin;a/y', '/admin;a', '/a%40b/y', '/secret;a', '/other;a'), [
      'ok',
      404,
      404,
      404,
      404,
      404,
      'outer'
    ])
    t.equal((await app.inject('/admin/y')).headers['x-path'], '/y')
    t.same([...app.dispatchers.keys()], ['dispatcher', '/admin', '/a@b'])
    const twice = host(t).register(fastifyDispatcher, { prefix: '/a' }).register(plugin, { name: 'second', prefix: '/a' })
    await t.rejects(twice.ready(), { code: 'DISPATCHER_COLLISION' })
  })
}

t.test("a child plugin's dispatcher is in the root's list", async t => {
  const app = host(t)
  await app.register(async child => child.register(fastifyDispatcher))
  t.same([...app.dispatchers.keys()], ['dispatcher'])
})

t.test('_method leads nowhere but to its own dispatcher', async t => {
  const tenant = { name: 'tenant', storage: () => new Map(), deriveConstraint: raw => raw.headers['x-tenant'] }
  const app = host(t)
  app.addConstraintStrategy(tenant)
  app.delete('/host', { constraints: { host: 'localhost:80' } }, () => 'native').delete('/tenant', { constraints: { tenant: 'a' } }, () => 'native')
  await app.register(fastifyDispatcher, { hiddenMethod: true, routes: [remove('/**', 'outer')] })
  await app.register(fastifyDispatcher, { name: 'admin', prefix: '/admin', routes: [remove('/x', 'nested')] })
  const forms = ['/a', '/admin/x', '/host', '/tenant'].map(url => posted(url, FORM, '_method=DELETE', { 'x-tenant': 'a' }))
  t.same(await answers(app, ...forms), ['outer', 405, 405, 405])
  t.same(
    await answers(app, ...['/tenant;a', '/a;a'].map(url => ({ method: 'DELETE', url, headers: { 'x-tenant': 'a' } }))),
    [404, 'outer'],
    'nor does a spelling'
  )
})

t.test('a native route at the bare prefix wins, whenever it is added', async t => {
  const app = host(t)
  await app.register(fastifyDispatcher, { prefix: '/api', routes: [{ path: '/', handler: () => 'mapped' }] })
  app.get('/api', () => 'native')
  t.same(await answers(app, '/api', '/api?a', '/api/', { method: 'PUT', url: '/api' }), ['native', 'native', 'mapped', 'mapped'])
})

t.test('the host may still take the name dispatch', async t => {
  const app = host(t)
  await app.register(fastifyDispatcher, { routes: [get('/mapped', ({ dispatch }) => dispatch.pattern)] })
  app.decorateRequest('dispatch', 'its own').get('/native', ({ dispatch }) => dispatch)
  t.same(await answers(app, '/native', '/mapped'), ['its own', '/mapped'])
})

t.test('a bad reply.send() on a native route throws as it did', async t => {
  const before = app =>
    app.get('/', (_request, reply) => {
      try {
        reply.type('text/plain').send({})
      } catch (error) {
        reply.send(error.code)
      }
    })
  t.same(await answers(await start(t, { before }), '/'), ['FST_ERR_REP_INVALID_PAYLOAD_TYPE'])
})

t.test('a lazy dispatcher under constraints that the host gives every route', async t => {
  for (const constraints of [{ host: 'localhost:80' }, { host: /^local/ }, { version: '1.0.0' }]) {
    const app = await start(t, {
      lazy: true,
      before: app => app.addHook('onRoute', route => void (route.constraints = constraints)),
      routes: [get('/')]
    })
    t.same(await answers(app, { url: '/', headers: { 'accept-version': '1.x' } }, { url: '/', headers: { host: 'other' } }), ['ok', 404])
  }
})

t.test('nothing that the router or a constructor calls ends the process', async t => {
  const broken = await start(t, { prefix: '/api', hiddenMethod: true, lazy: true, routes: [get('/', undefined, { method: 'PUT', params: 'a' })] })
  const port = await listen(broken)
  for (const url of ['/100%', '/api/', '/100%', '/api/%E0%A4']) {
    t.ok((await send(port, { method: 'PUT', url, body: '_method=PUT', headers: { 'content-type': FORM } })).status === 400, url)
  }

  const app = await start(t)
  const loud = get('/loud', undefined, { routeOptions: { logLevel: 'loud' } })
  t.throws(() => app.dispatchers.get('dispatcher').registerMapping(loud), { code: 'DISPATCHER_INVALID_OPTION', message: /logLevel/ })
  t.same(await answers(app, '/loud'), [404])

  const trustProxy = () => {
    throw new Error('no address')
  }
  const listened = await start(t, {
    server: { trustProxy, logger: false },
    listeners: [() => {}],
    routes: [get('/', () => t.fail('the handler ran'))]
  })
  t.same(await answers(listened, { url: '/', headers: { 'x-forwarded-for': '127.0.0.2' } }), [500])
})

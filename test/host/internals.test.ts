// What lib/host/ relies on and no documentation promises, each shown on the dependency alone. docs/architecture.md lists them.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { once } from 'node:events'
import cookie from '@fastify/cookie'
import multipart from '@fastify/multipart'
import swagger from '@fastify/swagger'
import autoload from '@fastify/autoload'
import t from 'tap'
import { host, isRecentFastify, listen, multipart as upload, MULTIPART, posted, send, sleep } from '../support/index.js'
import { read } from '../support/markdown.js'

const named = []
const reliance = (name, test) => named.push(name) && t.test(name, test)

reliance("A constraint's value may be the raw request", async t => {
  const app = host(t)
  const asked = []
  const storage = () => {
    const routes = new Map()
    return {
      set: (key, route) => routes.set(key, route),
      get: value => routes.get(typeof value === 'string' ? value : asked.push(value.url) && value.url === '/yes' && 'ours')
    }
  }
  app.addConstraintStrategy({ name: 'own', storage, mustMatchWhenDerived: false, deriveConstraint: raw => raw })
  app
    .get('/*', { constraints: { own: 'ours' } }, () => 'ours')
    .get('/*', () => 'theirs')
    .get('/native', () => 'native')
  t.same(
    [(await app.inject('/yes')).body, (await app.inject('/no')).body, (await app.inject('/native')).body, asked],
    ['ours', 'theirs', 'native', ['/yes', '/no']]
  )
})

reliance("A request's constructor assigns each value decorator", async t => {
  const app = host(t)
  app.addHook('onRequest', async (request, reply) => reply.send(request.params))
  app.decorateRequest('arrival', {
    getter() {},
    setter() {
      this.params = { url: this.raw.url }
    }
  })
  app.register(async inner => inner.decorateRequest('arrival', null).get('/', () => ''))
  t.same((await app.inject('/')).json(), { url: '/' })
})

reliance('A decorator may shadow `routeOptions`, `send` and `then`', async t => {
  const app = host(t)
  const calls = []
  app.register(async inner => {
    const parentOf = instance => Object.getPrototypeOf(Object.getPrototypeOf(instance))
    inner
      .decorateRequest('routeOptions', { getter: () => ({ url: 'shadowed' }) })
      .decorateReply('then', fulfilled => fulfilled(void calls.push('then')))
    inner.decorateReply('send', function (payload) {
      return parentOf(this).send.call(this, `${payload} and sent`)
    })
    inner.get('/', async (request, reply) => (await reply, request.routeOptions.url))
  })
  t.same([(await app.inject('/')).body, calls], ['shadowed and sent', ['then']])
})

reliance('`reply.sent` and `reply.then` miss endings', async t => {
  const seen = []
  const app = host(t).addHook('onSend', () => sleep(2))
  app.get('/held', (_request, reply) => void seen.push(reply.send('a').sent))
  app.get('/left', async (request, reply) => {
    reply.then(() => seen.push('settled'))
    await once(request.raw.socket.destroy(), 'close')
  })
  await app.inject('/held')
  await t.rejects(send(await listen(app), { url: '/left' }))
  t.same(await sleep(10, seen), isRecentFastify ? [false] : [false, 'settled'])
})

reliance('An `onRoute` hook can withdraw a route', async t => {
  const app = host(t)
  app.addHook('onRoute', route => {
    if (route.url === '/thrown') throw new Error('withdrawn')
    route.method = []
  })
  t.throws(() => app.get('/thrown', () => ''), /withdrawn/)
  app.post('/emptied', { schema: { params: true, response: {} } }, () => '')
  t.same([app.validatorCompiler, app.serializerCompiler], [undefined, undefined])
  await app.ready()
  t.same([app.printRoutes(), typeof app.validatorCompiler, typeof app.serializerCompiler], ['(empty tree)', 'function', 'function'])
})

reliance("The default error body meets the route's response schema", async t => {
  const app = host(t)
  const error = new Error('broken')
  const serializerCompiler = () => body => JSON.stringify([Object.getPrototypeOf(body) === error, body.statusCode, body.error])
  app.get('/', { schema: { response: { default: {} } }, serializerCompiler }, () => Promise.reject(error))
  t.same((await app.inject('/')).json(), [true, 500, 'Internal Server Error'])
})

reliance('A context has its parent as its prototype, and its settings under symbols', async t => {
  const app = host(t)
  const [serializer, formatter] = [() => '', () => new Error()]
  app.setReplySerializer(serializer).setSchemaErrorFormatter(formatter)
  await app.register(async inner => t.equal(Object.getPrototypeOf(inner), app))
  const setting = name => app[Object.getOwnPropertySymbols(app).find(({ description }) => description === `fastify.${name}`)]
  t.same(
    [setting('replySerializerDefault'), typeof setting('schemaErrorFormatter'), setting('schemaErrorFormatter')() instanceof Error],
    [serializer, 'function', true]
  )
})

reliance('A `*` parser is filed under an empty name', async t => {
  const app = host(t)
  const empty = Object.assign(/^/, { toString: () => '' })
  const before = app.hasContentTypeParser(empty)
  app.addContentTypeParser('*', () => {})
  t.same([before, app.hasContentTypeParser(empty)], [false, true])
})

reliance('Fastify tells an Ajv validator by `schemaEnv`, and marks a failed serialization', async t => {
  const app = host(t).setErrorHandler((error, _request, reply) => reply.send(`${'serialization' in error}`))
  app.get('/', { schema: { querystring: { type: 'object' }, response: { 200: { type: 'object', required: ['a'] } } } }, request =>
    'schemaEnv' in request.getValidationFunction('querystring') ? {} : 'another validator'
  )
  t.equal((await app.inject('/')).body, 'true')
})

reliance('@fastify/swagger reads routes late, and calls `transformObject` on its options', async t => {
  const app = host(t)
  await app.register(swagger, {
    openapi: {},
    hiddenTag: 'own',
    transformObject(document) {
      return { hiddenTag: this.hiddenTag, paths: document.openapiObject.paths }
    }
  })
  app.addHook('onRoute', route => void (route.config = { swaggerTransform: () => ({ schema: { hide: true } }) })).get('/', () => '')
  t.same((await app.ready()).swagger(), { hiddenTag: 'own', paths: {} })
})

reliance('@fastify/multipart asks `request.isMultipart()` before it reads', async t => {
  const app = host(t)
  await app.register(multipart, { attachFieldsToBody: true })
  app.register(async inner => inner.decorateRequest('isMultipart', () => false).post('/', request => `${request.body}`))
  t.equal((await app.inject(posted('/', MULTIPART, upload(['a', 'b'])))).body, 'undefined')
})

reliance('@fastify/autoload shows in `pluginName`', async t => {
  const app = host(t)
  await app.register(autoload, { dir: t.testdir({}) })
  t.match(app.pluginName, 'autoload')
})

t.test('the architecture lists these', async t => {
  t.same(
    named.filter(name => !read('docs/architecture.md').includes(`| ${name} |`)),
    []
  )
})

reliance('A context has its own lists of hooks, under a symbol', async t => {
  const app = host(t)
  const hook = async (_, reply) => void reply.header('x-hooked', 'yes')
  await app.addHook('onSend', hook).register(async child => {
    const key = Object.getOwnPropertySymbols(child).find(({ description }) => description === 'fastify.hooks')
    t.same(child[key].onSend.splice(0), [hook])
    child.get('/child', () => '')
  })
  app.get('/root', () => '')
  t.same([(await app.inject('/root')).headers['x-hooked'], (await app.inject('/child')).headers['x-hooked']], ['yes', undefined])
})

reliance('`request.ips` exists only with `trustProxy`, and reads `request.raw`', async t => {
  const app = host(t, { trustProxy: '127.0.0.1' })
  app.get(
    '/',
    ({ raw }, { request }) => Object.create(request, { raw: { value: { socket: raw.socket, headers: { 'x-forwarded-for': '0.0.0.0' } } } }).ips
  )
  t.same(
    [app.hasRequestDecorator('ips'), host(t).hasRequestDecorator('ips'), (await app.inject('/')).json()],
    [true, false, ['127.0.0.1', '0.0.0.0']]
  )
})

reliance('The router reads the method after an async constraint', async t => {
  const app = host(t)
  const deriveConstraint = (raw, _context, done) => setImmediate(() => done(null, void (raw.method = 'PUT')))
  app.addConstraintStrategy({ name: 'late', storage: () => new Map(), deriveConstraint })
  app.get('/other', { constraints: { late: 'x' } }, () => '').put('/', request => request.method)
  t.equal((await app.inject({ method: 'POST', url: '/' })).body, 'PUT')
})

reliance('A decorator may be added in `onReady`', async t => {
  const app = host(t).setNotFoundHandler((request, reply) => reply.send(request.late))
  app.addHook('onReady', async () => void app.decorateRequest('late', { getter: () => 'in time' }))
  t.equal((await app.inject('/')).body, 'in time')
})

const memberOf = (object, name) => Object.getOwnPropertySymbols(object).find(({ description }) => description === `fastify.${name}`)

reliance("The tracing channel reads the request's context", async t => {
  const urls = []
  const note = ({ route }) => urls.push(route.url)
  subscribe('tracing:fastify.request.handler:start', note)
  t.teardown(() => unsubscribe('tracing:fastify.request.handler:start', note))
  const app = host(t).addHook('onRequest', async request => {
    const key = memberOf(request, 'context')
    request[key] = Object.create(request[key], { config: { value: { url: '/shown' } } })
  })
  await app.get('/', () => '').inject('/')
  t.same(urls, ['/shown'])
})

reliance('A reply keeps its serializer, its error flag, its headers and its cookies under symbols', async t => {
  const app = await host(t).register(cookie)
  app.get('/', (_request, reply) => {
    const read = name => reply[memberOf(reply, `reply.${name}`)]
    reply.setCookie('a', '1').header('b', '2').serializer(String)
    return [read('serializer') === String, read('isError'), read('headers').b, read('setCookies').size]
  })
  t.equal((await app.inject('/')).body, 'true,false,2,1')
})

reliance("Fastify's own compiler of response schemas shows in its name, and its options under a symbol", async t => {
  const app = host(t, { serializerOpts: { rounding: 'ceil' } })
  await app.get('/', { schema: { response: { 200: { type: 'string' } } } }, () => '').ready()
  t.equal(app.serializerCompiler.name, 'bound responseSchemaCompiler')
  t.equal(app[memberOf(app, 'schemaController')].compilersFactory.buildSerializer.name, 'buildSerializerFactory')
  t.same(app[memberOf(app, 'options')].serializerOpts, { rounding: 'ceil' })
})

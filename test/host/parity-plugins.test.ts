import { join } from 'node:path'
import auth from '@fastify/auth'
import autoload from '@fastify/autoload'
import basicAuth from '@fastify/basic-auth'
import bearerAuth from '@fastify/bearer-auth'
import compress from '@fastify/compress'
import cookie from '@fastify/cookie'
import cors from '@fastify/cors'
import csrf from '@fastify/csrf-protection'
import etag from '@fastify/etag'
import helmet from '@fastify/helmet'
import proxy from '@fastify/http-proxy'
import jwt from '@fastify/jwt'
import middie from '@fastify/middie'
import { FastifyOtelInstrumentation } from '@fastify/otel'
import { Authenticator, Strategy } from '@fastify/passport'
import rateLimit from '@fastify/rate-limit'
import responseValidation from '@fastify/response-validation'
import sse from '@fastify/sse'
import fastifyStatic from '@fastify/static'
import { Type, TypeBoxValidatorCompiler } from '@fastify/type-provider-typebox'
import underPressure from '@fastify/under-pressure'
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import Fastify from 'fastify'
import metrics from 'fastify-metrics'
import rawBody from 'fastify-raw-body'
import { hasZodFastifySchemaValidationErrors, serializerCompiler, validatorCompiler } from 'fastify-type-provider-zod'
import t from 'tap'
import { z } from 'zod'
import { cookieJar, fromRoot, host, listen, SECRET, send, withSession } from '../support/index.js'
import { compare, deny, echo, json, ok, WAYS } from './parity.js'

const as = (url, authorization) => ({ url, headers: { authorization } })
const cookiesOf = answers => answers.reduce((jar, { headers }) => jar.keep(headers) ?? jar, cookieJar()).headers()

/** A guard for every route, and then for one of two. */
function guarding(name, { install, hookOf, phase = 'onRequest', credentials }) {
  const requests = ['/guarded', { method: 'HEAD', url: '/guarded' }, async (_answers, app) => as('/guarded', await credentials(app)), '/other']
  const guarded = more => ok('/guarded', { handler: async request => ({ user: request.user?.name }), ...more })
  compare(t, `${name}, globally`, {
    before: async app => {
      await install(app)
      app.addHook(phase, hookOf(app))
    },
    routes: [guarded(), ok('/other')],
    requests,
    statuses: [401, 401, 200, 401]
  })
  compare(t, `${name}, for one route`, {
    before: install,
    routes: app => [guarded({ [phase]: hookOf(app) }), ok('/other')],
    requests,
    statuses: [401, 401, 200, 200]
  })
}

const basic = {
  install: app =>
    app.register(basicAuth, { authenticate: true, validate: async (_name, password) => (password === 'pw' ? undefined : new Error('wrong')) })
}
const verifyJwt = async (request, reply) =>
  request.jwtVerify().then(
    () => undefined,
    error => reply.send(error)
  )

guarding('@fastify/jwt', {
  install: app => app.register(jwt, { secret: SECRET }).decorate('authenticate', verifyJwt),
  hookOf: app => app.authenticate,
  credentials: app => `Bearer ${app.jwt.sign({ name: 'ada' })}`
})
guarding('@fastify/basic-auth', { ...basic, hookOf: app => app.basicAuth, credentials: () => `Basic ${btoa('ada:pw')}` })
guarding('@fastify/auth with @fastify/bearer-auth', {
  install: app => app.register(auth).register(bearerAuth, { keys: new Set(['key']), addHook: false, verifyErrorLogLevel: 'debug' }),
  phase: 'preHandler',
  hookOf: app => app.auth([(_request, _reply, done) => done(new Error('not this way')), app.verifyBearerAuth]),
  credentials: () => 'Bearer key'
})

class ByHeader extends Strategy {
  authenticate(request) {
    if (request.headers.authorization === 'ada') this.success({ name: 'ada' })
    else this.fail()
  }
}
guarding('@fastify/passport', {
  async install(app) {
    const passport = new Authenticator()
    await withSession(app)
    await app
      .decorate('passport', passport.use('header', new ByHeader('header')))
      .register(passport.initialize())
      .register(passport.secureSession())
  },
  phase: 'preValidation',
  hookOf: app => app.passport.authenticate('header', { session: false, authInfo: false }),
  credentials: () => 'ada'
})

compare(t, '@fastify/bearer-auth, by its own hook', {
  before: app => app.register(bearerAuth, { keys: new Set(['key']) }),
  routes: [ok('/')],
  requests: ['/', as('/', 'Bearer key')],
  statuses: [401, 200]
})

compare(t, "@fastify/jwt, by a route's config", {
  before: app =>
    app
      .register(jwt, { secret: SECRET })
      .addHook('onRequest', async request => void (request.routeOptions.config.auth && (await request.jwtVerify()))),
  routes: [ok('/guarded', { config: { auth: true } }), ok('/other')],
  requests: ['/guarded', (_answers, app) => as('/guarded', `Bearer ${app.jwt.sign({})}`), '/other'],
  statuses: [401, 200, 200]
})

for (const globally of [true, false]) {
  compare(t, `@fastify/csrf-protection, ${globally ? 'globally' : 'for one route'}`, {
    async before(app) {
      await app.register(cookie).register(csrf)
      if (globally) app.addHook('onRequest', (request, reply, done) => (request.method === 'GET' ? done() : app.csrfProtection(request, reply, done)))
    },
    routes: app => [
      ok('/token', { handler: async (_request, reply) => void reply.header('x-token', reply.generateCsrf()).send({}) }),
      echo('/guarded', globally ? {} : { onRequest: app.csrfProtection }),
      echo('/other')
    ],
    requests: [
      '/token',
      json('/guarded', 1),
      answers => json('/guarded', 1, { ...cookiesOf(answers), 'csrf-token': answers[0].headers['x-token'] }),
      json('/other', 1)
    ],
    statuses: [200, 403, 200, globally ? 403 : 200],
    ignore: ['set-cookie', 'x-token']
  })
}

const large = async () => ({ text: 'a'.repeat(5000) })
const gzipped = url => ({ url, headers: { 'accept-encoding': 'gzip' } })
const fromApp = (url, more) => ({ url, headers: { origin: 'https://app.example' }, ...more })

for (const global of [true, false]) {
  compare(t, `@fastify/helmet, global: ${global}`, {
    before: app => app.register(helmet, { global }),
    routes: [ok('/usual'), ok('/off', { helmet: false }), ok('/own', { helmet: { frameguard: { action: 'deny' } } })],
    requests: ['/usual', '/off', '/own'],
    statuses: [200, 200, 200]
  })

  compare(t, `@fastify/rate-limit, global: ${global}`, {
    before: app => app.register(rateLimit, { global, max: 3, timeWindow: '1 hour' }),
    routes: app => [
      ok('/a'),
      ok('/b'),
      ok('/once/:id', { config: { rateLimit: { max: 1 } } }),
      ok('/free', { config: { rateLimit: false } }),
      ok('/hook', { config: { rateLimit: false }, preHandler: app.rateLimit({ max: 1 }) })
    ],
    requests: ['/once/1', '/once/2', '/a', '/b', '/a', '/b', '/free', '/hook', '/hook'],
    statuses: [200, 429, 200, 200, 200, global ? 429 : 200, 200, 200, 429],
    ignore: ['x-ratelimit-reset', 'retry-after']
  })

  compare(t, `@fastify/compress, global: ${global}`, {
    before: app => app.register(compress, { global }),
    routes: [
      ok('/usual', { handler: large }),
      ok('/off', { handler: large, compress: false }),
      ok('/own', { compress: { threshold: 1 } }),
      ok('/by-hand', { handler: (_request, reply) => reply.type('text/plain').compress('a'.repeat(5000)) ?? reply })
    ],
    requests: ['/usual', '/off', '/own', '/by-hand'].map(gzipped),
    statuses: [200, 200, 200, 200]
  })

  compare(t, `fastify-raw-body, global: ${global}`, {
    before: app => app.register(rawBody, { global, runFirst: true }),
    routes: [true, false, undefined].map(rawBody =>
      echo(`/${rawBody}`, { config: { rawBody }, handler: async request => [request.rawBody, request.body] })
    ),
    requests: ['/true', '/false', '/undefined'].map(url => ({ ...json(url), body: '{ "a" : 1 }' })),
    statuses: [200, 200, 200]
  })
}

for (const prefix of [undefined, '/api']) {
  compare(t, `@fastify/cors, under the prefix ${prefix}`, {
    before: app => app.register(cors),
    options: { prefix },
    routes: [
      ok('/usual', { onRequest: deny }),
      ok('/off', { config: { cors: false } }),
      ok('/own', { config: { cors: { origin: 'https://own.example' } } })
    ],
    requests: ['/usual', '/off', '/own'].flatMap(path => [
      fromApp(`${prefix ?? ''}${path}`),
      { method: 'OPTIONS', url: `${prefix ?? ''}${path}`, headers: { origin: 'https://app.example', 'access-control-request-method': 'GET' } }
    ]),
    statuses: [401, 204, 200, 204, 200, 204]
  })
}

compare(t, '@fastify/etag', {
  before: app => app.register(etag),
  routes: [ok('/'), ok('/own', { handler: async (_request, reply) => reply.header('etag', '"own"').send({}) })],
  requests: [
    '/',
    ([first]) => ({ url: '/', headers: { 'if-none-match': first.headers.etag } }),
    { url: '/own', headers: { 'if-none-match': '"own"' } }
  ],
  statuses: [200, 304, 304]
})

compare(t, '@fastify/under-pressure', {
  before: app => app.register(underPressure, { healthCheck: async () => false, healthCheckInterval: 60_000 }),
  routes: [
    ok('/'),
    ok('/own', { config: { pressureHandler: (_request, reply) => reply.code(429).send({ busy: true }) } }),
    ok('/always', { config: { pressureHandler() {} } })
  ],
  requests: ['/', '/own', '/always'],
  statuses: [503, 429, 200]
})

compare(t, '@fastify/static at the root, and sendFile()', {
  before: app => app.register(fastifyStatic, { root: fromRoot('test/conformance/public') }),
  routes: [ok('/books'), ok('/file/:name', { handler: (request, reply) => reply.sendFile(request.params.name) })],
  requests: [
    '/books',
    '/digits.txt',
    '/none.txt',
    '/file/digits.txt',
    { url: '/file/digits.txt', headers: { range: 'bytes=2-3' } },
    '/file/none.txt'
  ],
  statuses: [200, 200, 404, 200, 206, 404]
})

const upstream = Fastify().all('/*', async request => ({ upstream: `${request.method} ${request.url}`, body: request.body }))
t.teardown(() => upstream.close())

for (const when of ['before', 'after']) {
  compare(t, `@fastify/http-proxy at the root, registered ${when}`, {
    [when]: async app => app.register(proxy, { upstream: `http://127.0.0.1:${upstream.server.address()?.port ?? (await listen(upstream))}` }),
    routes: [ok('/books/:id')],
    requests: ['/books/1', '/books', json('/books/1', { not: 'moved yet' }), { ...json('/other'), body: '"text"' }],
    statuses: [200, 200, 200, 200]
  })
}

const refuse = (_request, response) => response.writeHead(403).end()

compare(t, '@fastify/middie', {
  before: async app => (
    await app.register(middie),
    void app.use('/admin', refuse).use((_request, response, next) => next(void response.setHeader('x-middie', 'yes')))
  ),
  routes: [ok('/admin/report'), ok('/open')],
  requests: ['/admin/report', '/%61dmin/report', '/open'],
  statuses: [403, 403, 200]
})

t.test('no spelling with matrix variables gets round a guard by URL', async t => {
  const app = host(t)
  await app.register(middie)
  app.use('/admin', refuse).addHook('preHandler', async (request, reply) => (request.url === '/secret' ? deny(request, reply) : undefined))
  await WAYS.routes(app, [ok('/admin/report'), ok('/secret'), ok('/open', { handler: request => request.url })], {})
  const port = await listen(app)
  const answers = await Promise.all(['/admin;x/report', '/admin;/report;y=1', '/secret;x', '/open;x=1?y=;'].map(url => send(port, { url })))
  t.match(answers, [{ status: 403 }, { status: 403 }, { status: 401 }, { status: 200, text: '/open;x=1?y=;' }])
})

compare(t, '@fastify/response-validation', {
  before: app => app.register(responseValidation),
  routes: [undefined, false].map(responseValidation =>
    ok(`/${responseValidation}`, {
      responseValidation,
      schema: { response: { 200: { type: 'object', properties: { ok: { type: 'boolean', const: false } } } } }
    })
  ),
  requests: ['/undefined', '/false'],
  statuses: [500, 200]
})

compare(t, '@fastify/sse', {
  before: app => app.register(sse),
  routes: [
    ok('/events', { sse: true, handler: async (_request, reply) => void (await reply.sse.send({ id: '1', data: { a: 1 } })) }),
    ok('/only', { sse: 'only', handler: async (_request, reply) => void (await reply.sse.send({ data: 'one' })) }),
    ok('/plain')
  ],
  requests: [
    { url: '/events', headers: { accept: 'text/event-stream' } },
    '/only',
    { url: '/only', headers: { accept: 'application/json' } },
    '/plain'
  ],
  statuses: [200, 200, 406, 200]
})

const guardRole = app => app.addHook('preHandler', async (request, reply) => (request.body?.role === 'admin' ? deny(request, reply) : undefined))
const report = (app, isOurs) =>
  app.setErrorHandler((error, _request, reply) =>
    reply.code(isOurs(error) ? 422 : 500).send({ paths: error.validation?.map(each => each.instancePath) })
  )

compare(t, 'fastify-type-provider-zod', {
  before: app =>
    guardRole(report(app, hasZodFastifySchemaValidationErrors)).setValidatorCompiler(validatorCompiler).setSerializerCompiler(serializerCompiler),
  routes: [
    echo('/:id', {
      schema: {
        params: z.object({ id: z.coerce.number() }),
        body: z.object({ role: z.string().toLowerCase(), note: z.string().optional() }),
        response: { 200: z.object({ body: z.object({ role: z.string() }) }) }
      }
    })
  ],
  requests: [json('/1', { role: 'User', note: 'a' }), json('/1', { role: 'ADMIN' }), json('/1', { note: 1 }), json('/x', { role: 'a' })],
  statuses: [200, 401, 422, 422]
})

for (const compiler of [undefined, TypeBoxValidatorCompiler]) {
  compare(t, `the TypeBox provider, ${compiler ? 'with' : 'without'} its compiler`, {
    before: app => void [guardRole(report(app, error => error.validation)), compiler && app.setValidatorCompiler(compiler)],
    routes: [
      echo('/', {
        schema: {
          querystring: Type.Object({ n: Type.Integer() }),
          headers: Type.Object({ 'x-n': Type.Optional(Type.Integer()) }),
          body: Type.Object({ role: Type.String() })
        },
        handler: async ({ query, body, headers }) => [query, body, headers['x-n']]
      })
    ],
    requests: [json('/?n=1', { role: 'user' }, { 'x-n': '2' }), json('/?n=1', { role: 'admin' }), json('/?n=x', { role: 'user' }), json('/?n=1', {})],
    statuses: [200, 401, 422, 422]
  })
}

compare(t, 'fastify-metrics', {
  before: app => app.register(metrics, { clearRegisterOnInit: true, defaultMetrics: { enabled: false } }),
  routes: [ok('/books/:id'), ok('/named', { config: { statsId: 'own' } }), ok('/off', { config: { disableMetrics: true } })],
  requests: ['/books/1', '/books/2', '/named', '/off', '/none'],
  statuses: [200, 200, 200, 200, 404],
  async observe(app) {
    const lines = (await app.inject('/metrics')).body.split('\n').filter(line => line.startsWith('http_request_duration_seconds_count'))
    return lines.length === 2 ? lines : Promise.reject(new Error(lines.join('\n')))
  }
})

const exporter = new InMemorySpanExporter()
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register()

compare(t, '@fastify/otel', {
  before: app => exporter.reset() ?? app.register(new FastifyOtelInstrumentation().plugin()),
  routes: [
    ok('/books/:id', { preHandler: async function check() {} }),
    ok('/off', { config: { otel: false } }),
    ok('/error', { handler: () => Promise.reject(new Error('broken')) })
  ],
  requests: ['/books/1', '/off', '/error'],
  statuses: [200, 200, 500],
  observe() {
    const spans = exporter.getFinishedSpans().filter(({ attributes }) => 'http.route' in attributes)
    const found = spans.map(({ attributes, status }) => [
      attributes['http.route'],
      attributes['fastify.type'],
      attributes['http.response.status_code'],
      status.code
    ])
    return found.length === 5 ? found : Promise.reject(new Error(JSON.stringify(found)))
  }
})

t.test('@fastify/autoload: folders with their own hooks, and dispatchers without names', async t => {
  const plugin = 'module.exports = async (app, { add }) => add(app)'
  const dir = t.testdir({
    admin: {
      'index.cjs': plugin,
      'autohooks.cjs': "module.exports = async app => app.addHook('onRequest', async (_request, reply) => reply.code(401).send())"
    },
    shop: { 'index.cjs': plugin }
  })
  const outcomes = []
  for (const way of Object.values(WAYS)) {
    const app = host(t)
    await app.register(autoload, { dir: join(dir), autoHooks: true, options: { add: async inner => void (await way(inner, [ok('/books')], {})) } })
    outcomes.push(await Promise.all(['/admin/books', '/shop/books', '/admin/none'].map(async url => (await app.inject(url)).statusCode)))
  }
  t.same(outcomes, Array(3).fill([401, 200, 404]))
})

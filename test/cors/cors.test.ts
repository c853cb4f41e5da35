import { CrossOrigin, GetMapping, PutMapping, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const APP = 'https://app.example'
const corsHeaders = ({ statusCode, headers }) => ({
  status: statusCode,
  ...Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => name.startsWith('access-control-'))
      .map(([name, value]) => [name.slice(15), value])
  )
})
const actual = (app, url, origin, method = 'GET') => app.inject({ method, url, headers: { origin } }).then(corsHeaders)
const preflight = (app, url, origin, method, more) =>
  app.inject({ method: 'OPTIONS', url, headers: { origin, 'access-control-request-method': method, ...more } }).then(corsHeaders)

t.test('by path pattern, before the interceptors', async t => {
  let guarded = 0
  const app = await start(t, {
    cors: { path: '/open/**' },
    configurers: [
      {
        addCorsMappings: registry =>
          registry
            .addMapping('/api/**')
            .allowedOrigins(`${APP}/`)
            .allowedOriginPatterns('https://*.partner.example')
            .allowedMethods('GET', 'put')
            .allowedHeaders('X-Token')
            .exposedHeaders('X-Id')
            .allowCredentials(true)
            .maxAge(5)
      }
    ],
    interceptors: [{ include: '/api/**', order: -100, interceptor: { preHandle: (_request, reply) => ++guarded && !reply.code(401) } }],
    routes: [get('/{area}/books'), get('/api/books', undefined, { method: 'PUT', consumes: 'application/json', headers: 'x-token' })]
  })
  const allowed = { 'allow-origin': APP, 'allow-credentials': 'true', 'expose-headers': 'X-Id' }
  t.same(await preflight(app, '/api/books', APP, 'PUT', { 'access-control-request-headers': 'x-token' }), {
    status: 200,
    ...allowed,
    'allow-methods': 'GET,PUT',
    'allow-headers': 'x-token',
    'max-age': '5'
  })
  t.same(await preflight(app, '/api/books', APP, 'DELETE'), { status: 403 })
  t.same(await preflight(app, '/api/books', APP, 'PUT', { 'access-control-request-headers': 'x-other' }), { status: 403 })
  for (const origin of ['null', `${APP}.evil.example`, 'https://evil.example/.partner.example', 'https://xpartner.example']) {
    t.same(await actual(app, '/%61pi/books', origin), { status: 403 }, origin)
  }
  t.equal(guarded, 0, 'no preflight and no refused request has met the login')

  t.same(await actual(app, '/api/books', APP), { status: 401, ...allowed }, 'the browser may read the refusal')
  t.equal((await actual(app, '/api/books', 'https://eu.partner.example'))['allow-origin'], 'https://eu.partner.example')
  t.same(await actual(app, '/api/books', 'http://localhost'), { status: 401 }, 'the same origin is no CORS request')
  t.same(await actual(app, '/open/books', APP), { status: 200, 'allow-origin': '*' })
  t.same([await actual(app, '/other/books', APP), await preflight(app, '/other/books', APP, 'GET')], [{ status: 200 }, { status: 403 }])
  t.same(
    [(await app.inject('/open/books')).headers.vary, (await app.inject('/other/books')).headers.vary],
    ['Origin, Access-Control-Request-Method, Access-Control-Request-Headers', undefined]
  )
})

t.test("a handler's options add to its class's and to the path's", async t => {
  @RestController()
  @CrossOrigin({ origins: APP })
  class Books {
    @GetMapping('/class') find() {}
    @PutMapping(['/method', '/shared/method']) @CrossOrigin({ origins: 'https://second.example', methods: '*' }) save() {}
  }
  const app = await start(t, {
    cors: { path: '/shared/**', origins: 'https://third.example' },
    controllers: [Books],
    routes: [
      get('/route', undefined, { cors: {} }),
      { path: '/unshared', method: ['OPTIONS', 'GET'], handler: () => t.fail('a preflight reached a handler') }
    ]
  })
  const statuses = (url, method) =>
    Promise.all([APP, 'https://second.example', 'https://third.example'].map(async origin => (await preflight(app, url, origin, method)).status))
  t.same(await statuses('/class', 'GET'), [200, 403, 403])
  t.same(await statuses('/method', 'PUT'), [200, 200, 403])
  t.same(await statuses('/shared/method', 'PUT'), [200, 200, 200])
  t.same(await statuses('/route', 'GET'), [200, 200, 200])
  t.same(await statuses('/unshared', 'GET'), [403, 403, 403])
})

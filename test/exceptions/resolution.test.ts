import { Readable } from 'node:stream'
import { HandlerExceptionResolver, MethodNotAllowedError, ModelAndView, ResponseEntity, ResponseStatusError } from 'fastify-dispatcher'
import t from 'tap'
import { get, listen, post, posted, send, start, until } from '../support/index.js'

const throwing = error =>
  get('/', () => {
    throw error
  })
const hostHandler = app => app.setErrorHandler((error, _request, reply) => reply.code(error.statusCode ?? 500).send({ host: error.message }))

t.test("the framework's errors are problem details", async t => {
  const app = await start(t, {
    bodyLimit: 10,
    routes: [get('/csv', () => 'a', { produces: 'text/csv', params: 'a' }), post('/json', undefined, { consumes: 'application/json' })]
  })
  const cases = [
    [{ url: '/csv?secret=1' }, 400, {}],
    [{ method: 'PUT', url: '/csv' }, 405, { allow: 'GET' }],
    [{ url: '/csv?a', headers: { accept: 'image/png' } }, 406, { accept: 'text/csv' }],
    [{ url: '/csv?a', headers: { accept: 'text/csv;q=high, /' } }, 406, {}],
    [posted('/json', 'application/json', '{"a":"long enough"}'), 413, {}],
    [posted('/json', 'application/json', Readable.from(['{"a":"long', ' enough"}'])), 413, { connection: 'close' }],
    [posted('/json', 'application/json', '{}', { 'content-length': '5' }), 400, {}],
    [posted('/json', 'text/plain', 'a'), 415, { accept: 'application/json' }],
    [posted('/json', 'no type', 'a'), 415, {}]
  ]
  for (const [request, status, headers] of cases) {
    const response = await app.inject(request)
    t.match(response.headers, { ...headers, 'content-type': 'application/problem+json' })
    t.match(response.json(), { type: 'about:blank', status, title: String, detail: String, instance: /^\/(csv|json)$/ })
  }
})

t.test('problemDetails: false gives them to the host', async t => {
  const app = await start(t, { before: hostHandler, problemDetails: false, routes: [post('/')] })
  const refused = await app.inject('/')
  t.same([refused.statusCode, refused.headers.allow, Object.keys(refused.json())], [405, 'POST', ['host']])
  t.match((await app.inject(posted('/', 'no type', 'a'))).json(), { host: 'The Content-Type is malformed.' })
})

t.test('exception handlers by the nearest class, then by cause', async t => {
  class Base extends Error {}
  class Derived extends Base {}
  class Leaf extends Derived {}
  const circular = new Error('circular')
  circular.cause = circular
  const errors = { base: new Base(), leaf: new Leaf(), wrapped: new Error('outer', { cause: new Leaf('inner') }), quiet: new RangeError(), circular }
  const app = await start(t, {
    exceptionHandlers: [
      { error: Base, handler: () => ResponseEntity.status(400).body('base') },
      { error: [Derived, MethodNotAllowedError], handler: async error => new ModelAndView({ render: () => `derived ${error.message}` }, {}, 409) },
      {
        error: RangeError,
        handler(_error, _request, reply) {
          reply.code(416)
        }
      }
    ],
    routes: [
      get('/{kind}', ({ params }) => {
        throw errors[params.kind]
      })
    ]
  })
  const answers = await Promise.all(Object.keys(errors).map(kind => app.inject({ url: `/${kind}`, headers: { accept: 'image/png' } })))
  t.match(
    answers.map(({ statusCode, body }) => [statusCode, body]),
    [
      [400, 'base'],
      [409, 'derived '],
      [409, 'derived inner'],
      [416, ''],
      [500, /circular/]
    ]
  )
  t.equal((await app.inject({ method: 'PUT', url: '/x' })).statusCode, 409, "and the framework's own")
})

t.test('request.dispatch.error keeps what a resolver took', async t => {
  const error = new ResponseStatusError(409, 'already lent', { headers: { 'retry-after': '5' } })
  let seen
  const app = await start(t, {
    interceptors: [
      {
        afterCompletion: (request, _reply, _handler, left) => {
          seen = [request.dispatch.error, left]
        }
      }
    ],
    routes: [throwing(error)]
  })
  t.match(await app.inject('/'), { statusCode: 409, headers: { 'retry-after': '5' }, body: /already lent/ })
  t.strictSame(seen, [error, undefined])
  t.throws(() => new ResponseStatusError(42), /from 200 to 599/)
})

t.test('whatever is thrown, the answer is an error', async t => {
  for (const [thrown, status] of [
    ['text', 500],
    [undefined, 500],
    [null, 500],
    [0, 500],
    [{ ok: true }, 500],
    [{ statusCode: 403, message: 'no' }, 403]
  ]) {
    const errors = []
    const app = await start(t, {
      before: hostHandler,
      interceptors: [{ afterCompletion: (_request, _reply, _handler, error) => errors.push(error) }],
      routes: [throwing(thrown), get('/async', () => Promise.reject(thrown))]
    })
    for (const url of ['/', '/async']) t.match(await app.inject(url), { statusCode: status, body: /^{"host"/ }, `${JSON.stringify(thrown)} at ${url}`)
    await until(() => errors.length === 2)
    t.notOk(errors.includes(undefined))
  }
})

t.test('a resolver that throws', async t => {
  const resolver = (order, resolveException) => [HandlerExceptionResolver, { order, resolveException }]
  const broken = resolver(-1, () => {
    throw new Error('broken resolver')
  })
  const app = await start(t, { provide: [broken], routes: [throwing(new ResponseStatusError(409))] })
  t.equal((await app.inject('/')).statusCode, 409, 'is logged, and the next one is asked')
  t.match(app.logs, [{ err: { message: 'broken resolver' } }])
  const translating = await start(t, {
    provide: [
      resolver(-1, async () => {
        throw new ResponseStatusError(404)
      })
    ],
    routes: [throwing(new Error())]
  })
  t.match((await translating.inject('/')).json(), { status: 404 }, 'a ResponseStatusError takes the place of the error')
})

t.test('a body that cannot be written goes to the host', async t => {
  const app = await start(t, {
    before: hostHandler,
    routes: [
      get('/circular', request => ({ request: request.raw })),
      get('/returned', () => new Error('returned')),
      get('/header', (_request, reply) => reply.header('x-bad', 'a\nb') && 'body'),
      get('/csv', () => ({}), { produces: 'text/csv' }),
      get('/gbk', () => '书', { produces: 'text/plain; charset=GBK' }),
      get(
        '/stream',
        () =>
          new Readable({
            read() {
              this.destroy(new Error('at once'))
            }
          })
      ),
      get('/filtered', () => ({}), {
        schema: { response: { default: { type: 'object', required: ['id'], properties: { id: { type: 'integer' } } } } }
      })
    ]
  })
  const port = await listen(app)
  for (const url of ['/circular', '/returned', '/csv', '/gbk', '/stream', '/filtered']) {
    t.match(await send(port, { url }), { status: 500, text: /^{"host":"/ }, url)
  }
  t.equal((await send(port, { url: '/header' })).status, 500)
})

t.test('an error after the response has begun', async t => {
  const app = await start(t, {
    routes: [
      get('/sent', (_request, reply) => {
        throw reply.send('whole') && new Error('after')
      }),
      get('/raw', (_request, reply) => {
        throw reply.raw.write('half') && new Error('after')
      })
    ]
  })
  const port = await listen(app)
  t.match(await send(port, { url: '/sent' }), { status: 200, text: 'whole' })
  await t.rejects(send(port, { url: '/raw' }), 'a half-written one is cut')
  t.equal(app.logs.filter(({ err }) => err?.message === 'after').length, 2)
})

t.test('TRACE is refused unless it is switched on', async t => {
  const options = { routes: [get('/', undefined, { method: ['GET', 'TRACE'] })], urlMap: { handlers: { '/plain': () => 'ok' } } }
  const trace = async (app, url) => (await app.inject({ method: 'TRACE', url })).statusCode
  const [off, on] = [await start(t, options), await start(t, { ...options, dispatchTraceRequest: true })]
  t.same([await trace(off, '/'), await trace(off, '/plain'), await trace(off, '/none')], [405, 405, 404])
  t.same([await trace(on, '/'), await trace(on, '/plain')], [200, 200])
})

import { createReadStream } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { Readable } from 'node:stream'
import { ExceptionHandler, GetMapping, ModelAndView, RequestParam, ResponseEntity, ResponseStatusError, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { get, host, listen, send, start } from '../support/index.js'

t.test("an error has none of the failed answer's headers, nor its status", async t => {
  const headers = { 'content-encoding': 'gzip', 'content-disposition': 'attachment', etag: '"1"', 'cache-control': 'max-age=86400' }
  const dress = reply => reply.code(204).headers({ ...headers, 'x-trace': 'kept' })
  const fail = error => () => Promise.reject(error)
  const app = await start(t, {
    exceptionHandlers: [{ error: RangeError, handler: () => ResponseEntity.status(409).body('taken') }],
    routes: [
      get('/unresolved', (_, reply) => (dress(reply), fail(new Error('no'))())),
      get('/problem', (_, reply) => (dress(reply), fail(new ResponseStatusError(404))())),
      get('/handled', (_, reply) => (dress(reply), fail(new RangeError())())),
      get('/view', (_, reply) => (dress(reply), new ModelAndView({ render: fail(new Error('no')) }))),
      get('/stream', (_, reply) => (dress(reply).code(200), createReadStream('missing')))
    ]
  })
  for (const [path, status] of Object.entries({ unresolved: 500, problem: 404, handled: 409, view: 500, stream: 500 })) {
    const response = await app.inject(`/${path}`)
    t.same(
      [response.statusCode, response.headers['x-trace'], Object.keys(headers).filter(name => name in response.headers)],
      [status, 'kept', []],
      path
    )
  }
})

t.test("an exception handler's text has the type that the method produces", async t => {
  @RestController()
  class Plain {
    @GetMapping({ path: '/', produces: 'text/plain' }) find() {
      throw new RangeError('<b>')
    }
    @ExceptionHandler(RangeError) explain(error) {
      return error.message
    }
  }
  const app = await start(t, { controllers: [Plain] })
  t.match(await app.inject({ url: '/', headers: { accept: 'text/html,*/*;q=0.8' } }), { body: '<b>', headers: { 'content-type': /^text\/plain/ } })
})

t.test('each kind of value is sent as what it holds', async t => {
  const cases = {
    map: [new Map([['a', new Set([1])]]), '{"a":[1]}'],
    set: [new Set([1, 2]), '[1,2]'],
    iterator: [{ titles: new Map([[1, 'Emma']]).values() }, '{"titles":["Emma"]}'],
    generator: [
      (function* () {
        yield* [1, 2]
      })(),
      '[1,2]'
    ],
    blob: [new Blob(['abc'], { type: 'text/csv' }), 'abc', 'text/csv'],
    buffer: [new TextEncoder().encode('abc').buffer, 'abc', 'application/octet-stream'],
    view: [new DataView(new TextEncoder().encode('abc').buffer, 1), 'bc', 'application/octet-stream'],
    bigint: [2n ** 63n - 1n, '9223372036854775807'],
    nested: [{ ids: [-(2n ** 63n)], text: '1' }, '{"ids":[-9223372036854775808],"text":"1"}'],
    entity: [ResponseEntity.ok(new Set([1n])), '[1]']
  }
  const app = await start(t, { routes: Object.entries(cases).map(([name, [value]]) => get(`/${name}`, () => value)) })
  for (const [name, [, body, type = 'application/json']] of Object.entries(cases)) {
    const response = await app.inject(`/${name}`)
    t.same([response.body, response.headers['content-type'].split(';')[0]], [body, type], name)
  }
})

t.test('objects stream as NDJSON, through the response schema', async t => {
  async function* users() {
    yield* [{ id: 1, password: 'x' }, { id: 2 }]
  }
  const options = { produces: 'application/x-ndjson', schema: { response: { 200: { type: 'object', properties: { id: { type: 'integer' } } } } } }
  const app = await start(t, { routes: [get('/generator', users, options), get('/stream', () => Readable.from(users()), options)] })
  for (const url of ['/generator', '/stream']) t.equal((await app.inject(url)).body, '{"id":1}\n{"id":2}\n', url)
})

t.test('a fetched response is labelled as what is passed on', async t => {
  const upstream = host(t).get('/', (_, reply) => reply.header('content-encoding', 'gzip').type('text/plain').send(gzipSync('plain')))
  const url = `http://127.0.0.1:${await listen(upstream)}`
  const response = await send(await listen(await start(t, { routes: [get('/', () => fetch(url))] })), { url: '/' })
  t.same([response.text, response.headers['content-encoding']], ['plain', undefined])
})

t.test('text goes out in the charset that it is labelled with', async t => {
  const produces = 'text/plain;charset=iso-8859-1'
  const app = await start(t, {
    routes: [
      get('/produced', () => 'é', { produces }),
      get('/typed', (_, reply) => reply.type(produces).send('é')),
      get('/streamed', () => Readable.from(['é']), { produces }),
      get('/wide', () => 'é', { produces: 'text/plain;charset=utf-16be' })
    ]
  })
  for (const [path, hex] of Object.entries({ produced: 'e9', typed: 'e9', streamed: 'e9', wide: '00e9' })) {
    t.equal((await app.inject(`/${path}`)).rawPayload.toString('hex'), hex, path)
  }
})

t.test('redirects carry their variables unharmed', async t => {
  @RestController()
  class Days {
    @GetMapping('/from') from(@RequestParam('day', 'date') day) {
      return new ModelAndView('redirect:/to', { day, next: new Date(+day + 86_400_000) })
    }
    @GetMapping('/to') to(@RequestParam('day', 'date') day, @RequestParam('next', 'date') next) {
      return [day, next]
    }
  }
  const redirects = {
    '/old/{*rest}': '/new{rest}',
    '/root/{*rest}': '{rest}',
    '/far/{*rest}': 'https://example.org{rest}',
    '/user/{id}': '/users/{id}/page'
  }
  const app = await start(t, { controllers: [Days], viewControllers: Object.entries(redirects).map(([path, redirect]) => ({ path, redirect })) })
  const port = await listen(app)
  const follow = async url => (({ status, headers }) => headers.location ?? status)(await send(port, { url }))
  for (const [url, expected] of Object.entries({
    '/old/a/b%20c/': '/new/a/b%20c/',
    '/old': '/new',
    '/old/a%2Fb/c': '/new/a%2Fb/c',
    '/old/a/%2e%2e/%2e%2e/admin': 400,
    '/root//example.org': '/example.org',
    '/far/a/b': 'https://example.org/a/b',
    '/user/%2E%2E': 400,
    '/user/%2e': 400,
    '/user/...': '/users/.../page',
    '/user/..%2Fx': '/users/..%2Fx/page'
  })) {
    t.equal(await follow(url), expected, url)
  }
  const location = await follow('/from?day=2024-02-29')
  t.match(location, '/to?day=2024-02-29&')
  t.same((await app.inject(location)).json(), ['2024-02-29T00:00:00.000Z', '2024-03-01T00:00:00.000Z'])
})

t.test('preconditions follow RFC 9110', async t => {
  const [earlier, then] = ['Mon, 01 Jan 2024 00:00:00 GMT', 'Thu, 29 Feb 2024 00:00:00 GMT']
  const current = { dated: { lastModified: new Date(then) }, tagged: { etag: 'a', lastModified: new Date(then) }, absent: {} }
  const app = await start(t, {
    routes: [{ path: '/{kind}', handler: ({ dispatch, params }) => (dispatch.checkNotModified(current[params.kind]) ? undefined : 'done') }]
  })
  for (const [method, kind, headers, status] of [
    ['PUT', 'dated', { 'if-none-match': '*' }, 412],
    ['PUT', 'tagged', { 'if-none-match': '*' }, 412],
    ['PUT', 'absent', { 'if-none-match': '*' }, 200],
    ['PUT', 'dated', { 'if-match': '*' }, 200],
    ['PUT', 'absent', { 'if-match': '*' }, 412],
    ['PUT', 'dated', { 'if-match': '"a"' }, 412],
    ['PUT', 'tagged', { 'if-match': 'W/"a"' }, 412],
    ['PUT', 'tagged', { 'if-match': '"a"', 'if-unmodified-since': earlier }, 200],
    ['PUT', 'dated', { 'if-unmodified-since': earlier }, 412],
    ['PUT', 'dated', { 'if-modified-since': then }, 200],
    ['GET', 'dated', { 'if-none-match': '*' }, 304],
    ['GET', 'dated', { 'if-none-match': '"b"', 'if-modified-since': then }, 200],
    ['GET', 'tagged', { 'if-none-match': 'W/"a"' }, 304]
  ]) {
    t.equal((await app.inject({ method, url: `/${kind}`, headers })).statusCode, status, `${method} ${kind} ${JSON.stringify(headers)}`)
  }
})

t.test('q=0 rules a type out', async t => {
  const app = await start(t, { routes: [get('/value', () => ({})), get('/either', () => 'x', { produces: ['text/html', 'text/plain'] })] })
  const ask = (url, accept) => app.inject({ url, headers: { accept } })
  t.equal((await ask('/value', 'application/json;q=0, */*')).statusCode, 406)
  t.match((await ask('/either', 'text/html;q=0, */*')).headers['content-type'], /^text\/plain/)
  t.match((await ask('/either', 'text/*;q=0, text/plain')).headers['content-type'], /^text\/plain/)
  t.equal((await ask('/either', 'text/*;q=0, */*')).statusCode, 406)
})

t.test('a 304 and a refusal vary as their 200 does', async t => {
  const page = ({ dispatch }) => (dispatch.checkNotModified({ etag: 'a' }) ? undefined : 'page')
  const app = await start(t, {
    interceptors: [{ preHandle: (request, reply) => !('stranger' in request.query) || !reply.code(401) }],
    routes: ['text/html', 'text/plain'].map(produces => get('/', page, { produces, cors: { origins: ['https://example.org'] } }))
  })
  const ask = (url, headers) => app.inject({ url, headers: { accept: 'text/html', ...headers } })
  const varyOf = ({ headers }) => headers.vary.toLowerCase().split(', ').sort()
  const expected = varyOf(await ask('/'))
  t.ok(['accept', 'origin'].every(name => expected.includes(name)))
  for (const [status, response] of Object.entries({
    304: await ask('/', { 'if-none-match': '"a"' }),
    401: await ask('/?stranger'),
    406: await ask('/', { accept: 'a/b' })
  })) {
    t.same([response.statusCode, varyOf(response)], [Number(status), expected], status)
  }
})

import { Readable } from 'node:stream'
import { ModelAndView, ResponseEntity } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const JSON_TYPE = 'application/json; charset=utf-8'
const TEXT = 'text/plain; charset=utf-8'

const CASES = {
  'an object': [() => ({ a: 1 }), 200, '{"a":1}', JSON_TYPE],
  'a class instance': [
    () =>
      new (class {
        a = 1
      })(),
    200,
    '{"a":1}',
    JSON_TYPE
  ],
  zero: [() => 0, 200, '0', JSON_TYPE],
  false: [async () => false, 200, 'false', JSON_TYPE],
  text: [() => 'é', 200, 'é', TEXT],
  bytes: [() => Buffer.from('raw'), 200, 'raw', 'application/octet-stream'],
  nothing: [
    (_request, reply) => {
      reply.code(202)
    },
    202,
    '',
    undefined
  ],
  null: [() => null, 200, '', undefined],
  'a type set by hand': [(_request, reply) => reply.type('text/csv') && 'a,b', 200, 'a,b', 'text/csv'],
  'a stream': [() => Readable.from(['a', 'b']), 200, 'ab', undefined],
  'a web stream': [() => new Blob(['web']).stream(), 200, 'web', undefined],
  'a fetch Response': [() => new Response('made', { status: 201 }), 201, 'made', 'text/plain;charset=UTF-8'],
  'the reply, sent': [(_request, reply) => reply.send('now'), 200, 'now', TEXT],
  'the reply, sent later': [(_request, reply) => setTimeout(() => reply.send('later'), 2) && reply, 200, 'later', TEXT],
  'the reply, from an async handler': [async (_request, reply) => setTimeout(() => reply.send('later'), 2) && reply, 200, 'later', TEXT],
  'nothing, after sending': [
    (_request, reply) => {
      reply.send('sent')
    },
    200,
    'sent',
    TEXT
  ],
  'a second body': [(_request, reply) => reply.send('first') && 'second', 200, 'first', TEXT],
  'a view': [() => new ModelAndView({ render: async model => `<p>${model.a}` }, { a: 1 }, 201), 201, '<p>1', 'text/html; charset=utf-8'],
  'a view with a type': [() => new ModelAndView({ contentType: 'image/svg+xml', render: () => '<svg/>' }), 200, '<svg/>', 'image/svg+xml'],
  'a view that sends': [() => new ModelAndView({ render: (_model, _request, reply) => reply.send('own') }), 200, 'own', TEXT],
  'an entity': [() => ResponseEntity.accepted().contentType('application/x+json').body([1]), 202, '[1]', 'application/x+json; charset=utf-8'],
  'an entity of nothing': [() => ResponseEntity.of(undefined), 404, '', undefined],
  'an entity of something': [() => ResponseEntity.of('it'), 200, 'it', TEXT],
  'no content': [() => ResponseEntity.noContent().build(), 204, '', undefined],
  'a bad request': [() => ResponseEntity.badRequest().body('no'), 400, 'no', TEXT]
}

t.test("a handler's results", async t => {
  const app = await start(t, { routes: Object.values(CASES).map(([handler], index) => get(`/${index}`, handler)) })
  for (const [index, [name, [, ...expected]]] of Object.entries(CASES).entries()) {
    const { statusCode, body, headers } = await app.inject(`/${index}`)
    t.same([statusCode, body, headers['content-type']], expected, name)
  }
})

t.test('HEAD gives the length and no body, under inject() too', async t => {
  const app = await start(t, { prefix: '/api', routes: [get(['/', '/books'], () => ({ a: 'é' }))] })
  for (const url of ['/api', '/api/books']) {
    const { body, headers } = await app.inject({ method: 'HEAD', url })
    t.same([body, headers['content-length'], headers['content-type']], ['', '10', JSON_TYPE])
  }
})

t.test("an entity's headers", async t => {
  const entity = ResponseEntity.created('/书 1')
    .header('Set-Cookie', 'a=1')
    .header('set-cookie', 'b=2')
    .header('Vary', 'Cookie')
    .cacheControl('no-store')
  const app = await start(t, {
    before: app =>
      app.addHook('onRequest', async (_request, reply) => {
        reply.header('vary', 'Origin')
      }),
    routes: [get('/', () => entity.body({}))]
  })
  t.match((await app.inject('/')).headers, {
    location: '/%E4%B9%A6%201',
    'set-cookie': ['a=1', 'b=2'],
    vary: 'Origin, Cookie',
    'cache-control': 'no-store'
  })
  const refused = await app.inject({ url: '/', headers: { accept: 'image/png' } })
  t.same([refused.statusCode, refused.headers.location, refused.headers['set-cookie']], [406, undefined, undefined], 'none is left on an error')
})

t.test("an entity's failed precondition has no body", async t => {
  const app = await start(t, { routes: [get('/', () => ResponseEntity.ok('body').lastModified(2000))] })
  const { statusCode, body } = await app.inject({ url: '/', headers: { 'if-unmodified-since': new Date(1000).toUTCString() } })
  t.same([statusCode, body], [412, ''])
})

t.test('conditional requests', async t => {
  const lastModified = new Date('2024-03-01T12:00:00.750Z')
  const app = await start(t, {
    routes: [{ path: '/', handler: ({ dispatch }) => (dispatch.checkNotModified({ etag: 'v2', lastModified }) ? undefined : 'fresh') }]
  })
  const cases = [
    ['GET', { 'if-none-match': 'W/"v1", W/"v2"' }, 304],
    ['GET', { 'if-modified-since': 'Friday, 01-Mar-24 12:00:00 GMT' }, 304],
    ['GET', { 'if-modified-since': 'Fri Mar  1 12:00:00 2024' }, 304],
    ['GET', { 'if-modified-since': '2030' }, 200],
    ['GET', { 'if-unmodified-since': 'Fri, 01 Mar 2024 11:00:00 GMT' }, 412],
    ['PUT', { 'if-unmodified-since': 'Fri, 01 Mar 2024 12:00:00 GMT' }, 200],
    ['PUT', { 'if-match': 'W/"v2"' }, 412],
    ['PUT', { 'if-match': '*' }, 200],
    ['PUT', { 'if-none-match': '*' }, 412]
  ]
  for (const [method, headers, status] of cases) {
    t.equal((await app.inject({ method, url: '/', headers })).statusCode, status, `${method} ${JSON.stringify(headers)}`)
  }
})

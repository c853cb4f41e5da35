import t from 'tap'
import { get, start } from '../support/index.js'

const never = () => {
  throw new Error('it ran')
}
const options = {
  prefix: '/api',
  interceptors: [
    { name: 'timing', preHandle: never },
    {
      interceptor: class Login {
        preHandle = never
      },
      exclude: '/books/free'
    }
  ],
  routes: [
    get('/books/{id}', never, { name: 'find' }),
    get('/books/{id}', never, { name: 'csv', produces: 'text/csv' }),
    get('/books/{id}', never, { name: 'remove', method: 'DELETE' }),
    get('/books/*', never, { name: 'any' }),
    get('/books/free', never)
  ],
  urlMap: { handlers: { '/books/**': function files() {}, '/**': function rest() {} } }
}

t.test('printMappings', async t => {
  t.equal(
    (await start(t, options)).dispatchers.get('dispatcher').printMappings(),
    [
      'METHOD  PATTERN          CONDITIONS         HANDLER  INTERCEPTORS',
      'GET     /api/books/{id}  -                  find     timing, Login?',
      'GET     /api/books/{id}  produces text/csv  csv      timing, Login?',
      'DELETE  /api/books/{id}  -                  remove   timing, Login?',
      'GET     /api/books/*     -                  any      timing, Login?',
      'GET     /api/books/free  -                  never    timing',
      '*       /api/books/**    -                  files    timing, Login?',
      '*       /api/**          -                  rest     timing, Login?'
    ].join('\n')
  )
})

t.test('explain', async t => {
  const dispatcher = (await start(t, options)).dispatchers.get('dispatcher')
  const explanation = dispatcher.explain({ method: 'get', url: '/api/books/7?x=1', headers: { Accept: 'application/json' } })
  t.strictSame(explanation, JSON.parse(JSON.stringify(explanation)), 'it is plain data')
  t.strictSame(explanation, {
    handler: 'find',
    pattern: '/books/{id}',
    variables: { id: '7' },
    interceptors: ['timing', 'Login'],
    refusal: null,
    rivals: [
      { handler: 'csv', pattern: '/books/{id}', reason: 'the request does not meet its condition: produces text/csv' },
      { handler: 'remove', pattern: '/books/{id}', reason: 'the request does not meet its condition: method DELETE' },
      { handler: 'any', pattern: '/books/*', reason: 'find is more specific by pattern' },
      { handler: 'files', pattern: '/books/**', reason: 'an earlier handler mapping decided' },
      { handler: 'rest', pattern: '/**', reason: 'an earlier handler mapping decided' }
    ]
  })
  t.match(dispatcher.explain({ url: '/api/books/a/b' }), { handler: 'files', rivals: [{ reason: 'files is more specific by pattern' }] })
  t.match(dispatcher.explain({ method: 'PUT', url: '/api/books/7' }), { handler: null, refusal: { status: 405 } })
  t.match(dispatcher.explain({ url: '/elsewhere' }), { handler: null, refusal: { status: 404 } })
  t.match(dispatcher.explain({ url: '/api/books/%zz' }), { handler: null, refusal: { status: 400 } })
})

t.test('debug logs follow a dispatch, masked unless asked for', async t => {
  for (const logRequestDetails of [false, true]) {
    const app = await start(t, { server: { level: 'debug' }, logRequestDetails, routes: [get('/{token}', function show() {})] })
    await app.inject({ url: '/path-secret?q=query-secret', headers: { authorization: 'header-secret' } })
    const lines = app.logs.filter(({ level }) => level === 20)
    t.same(
      lines.map(({ msg }) => msg),
      ['Mapped to show', 'Completed']
    )
    t.same(JSON.stringify(lines).match(/\w+-secret/g), logRequestDetails ? ['path-secret', 'query-secret', 'header-secret'] : null)
  }
})

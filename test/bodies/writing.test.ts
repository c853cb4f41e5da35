import { get as httpGet } from 'node:http'
import { once } from 'node:events'
import { Readable } from 'node:stream'
import { GetMapping, ResponseStatusError, RestController, ServerSentEvent } from 'fastify-dispatcher'
import t from 'tap'
import { deferred, get, listen, send, sleep, start, until } from '../support/index.js'

const open = (port, path) => new Promise(resolve => httpGet({ host: '127.0.0.1', port, path }, response => resolve(response.on('error', () => {}))))

t.test('negotiation', async t => {
  @RestController()
  class Text {
    @GetMapping('/controller') text() {
      return 'text'
    }
  }
  const app = await start(t, {
    controllers: [Text],
    routes: [
      get('/route', () => 'text'),
      get('/object', () => ({})),
      get('/two', () => 'text', { produces: ['text/csv', 'text/html'] }),
      get('/family', () => Buffer.from('a'), { produces: 'image/*' }),
      get('/stream', () => Readable.from('a'), { produces: ['text/csv', 'text/html'] })
    ]
  })
  const cases = [
    ['/controller', 'text/html;level=1', 'text/html; charset=utf-8', 'Accept'],
    ['/controller', 'text/*', 'text/plain; charset=utf-8', 'Accept'],
    ['/route', 'text/html', 'text/plain; charset=utf-8', undefined],
    ['/object', 'text/html, *; q=.2', 'application/json; charset=utf-8', undefined],
    ['/object', 'application/hal+json', 'application/hal+json; charset=utf-8', 'Accept'],
    ['/object', 'nonsense', 'application/problem+json; charset=utf-8', undefined],
    ['/two', 'text/csv;q=0.5, text/html', 'text/html; charset=utf-8', 'Accept'],
    ['/family', 'image/png', 'image/png', 'Accept'],
    ['/stream', 'text/html', 'text/html', 'Accept']
  ]
  for (const [url, accept, ...expected] of cases) {
    const { headers } = await app.inject({ url, headers: { accept } })
    t.same([headers['content-type'], headers.vary], expected, `${url} ${accept}`)
  }
})

t.test('timeouts', async t => {
  const late = Readable.from('late')
  const gate = deferred()
  let reason
  let completed = 0
  const app = await start(t, {
    asyncTimeout: 10,
    interceptors: [{ afterCompletion: () => completed++ }],
    routes: [
      get('/heeds', async ({ dispatch: { signal } }) => {
        throw (reason = await once(signal, 'abort').then(() => signal.reason))
      }),
      get('/ignores', () => gate),
      get('/longer', () => sleep(40, 'ok'), { timeout: 60_000 }),
      get('/unlimited', () => sleep(40, 'ok'), { timeout: 0 }),
      get('/streams', async (_request, reply) =>
        reply.send(
          Readable.from(
            (async function* () {
              yield sleep(40, 'ok')
            })()
          )
        )
      )
    ]
  })
  const statuses = await Promise.all(['/heeds', '/ignores', '/longer', '/unlimited', '/streams'].map(async url => (await app.inject(url)).statusCode))
  t.same([statuses, reason.code], [[503, 503, 200, 200, 200], 'DISPATCHER_ASYNC_TIMEOUT'])
  await until(() => completed === 5)
  gate.resolve(late)
  await until(() => late.destroyed)
})

t.test("events are framed so that none can be forged, and the host's headers are kept", async t => {
  async function* events() {
    yield { a: 1 }
    yield 'one\n\nevent: forged\rdata: two\r\n'
    yield new ServerSentEvent('x', { event: 'a\nid: 9', id: 7, retry: 100 })
  }
  const app = await start(t, {
    before: app =>
      app.addHook('onSend', async (_request, reply) => {
        reply.header('x-host', 'kept')
      }),
    routes: [
      get('/', events),
      get(
        '/lines',
        async function* () {
          yield '1\n'
        },
        { produces: 'application/x-ndjson' }
      )
    ]
  })
  const port = await listen(app)
  const { headers, text } = await send(port, { url: '/' })
  t.match(headers, { 'content-type': 'text/event-stream', 'cache-control': 'no-cache', 'x-host': 'kept' })
  t.equal(
    text,
    ':\n\ndata: {"a":1}\n\ndata: one\ndata: \ndata: event: forged\ndata: data: two\ndata: \n\nevent: aid: 9\nid: 7\nretry: 100\ndata: x\n\n'
  )
  t.match(await send(port, { method: 'HEAD', url: '/' }), { status: 200, text: '' })
  t.match(
    await send(port, { url: '/lines' }),
    { text: /^1\n$/, headers: { 'content-type': 'application/x-ndjson' } },
    'another type is streamed as it is'
  )
})

t.test('a producer that refuses at once decides the status', async t => {
  async function* events() {
    yield Promise.reject(new ResponseStatusError(403))
  }
  t.match((await (await start(t, { routes: [get('/', events)] })).inject('/')).json(), { status: 403 })
})

t.test('the producer waits for a slow client, and stops when it leaves', async t => {
  let produced = 0
  let stopped = false
  const app = await start(t, {
    routes: [
      get('/', async function* () {
        try {
          while (produced++ < 10_000) yield 'x'.repeat(65_536)
        } finally {
          stopped = true
        }
      })
    ]
  })
  const response = await open(await listen(app), '/')
  await until(async () => produced > 0 && produced === (await sleep(50).then(() => produced)))
  t.ok(produced < 1000, `it stalled at ${produced} events`)
  response.destroy()
  await until(() => stopped)
})

t.test('heartbeats, a failing producer, and closing with streams open', async t => {
  const errors = []
  let signal
  const app = await start(t, {
    server: { forceCloseConnections: 'idle' },
    sseHeartbeat: 5,
    interceptors: [{ afterCompletion: (_request, _reply, _handler, error) => errors.push(error?.message) }],
    routes: [
      get('/quiet', async function* ({ dispatch }) {
        yield once((signal = dispatch.signal), 'never')
      }),
      get('/flood', async function* () {
        for (;;) yield 'x'.repeat(65_536)
      }),
      get('/failing', async function* () {
        yield sleep(5).then(() => Promise.reject(new Error('broken')))
      })
    ]
  })
  const port = await listen(app)
  await t.rejects(send(port, { url: '/failing' }))
  const [quiet, unread] = [await open(port, '/quiet'), await open(port, '/flood')]
  let text = ''
  const ended = once(
    quiet.on('data', chunk => {
      text += chunk
    }),
    'end'
  )
  await until(() => text.startsWith(':\n\n'.repeat(3)))
  await app.close()
  await ended
  unread.destroy()
  t.same([signal.aborted, errors], [true, ['broken', undefined, undefined]])
})

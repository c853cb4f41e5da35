import { once } from 'node:events'
import { connect } from 'node:net'
import { Readable } from 'node:stream'
import rateLimit from '@fastify/rate-limit'
import t from 'tap'
import { ModelAndView } from 'fastify-dispatcher'
import { answers } from '../gate/support.js'
import { deferred, FORM, get, listen, post, posted, send, sleep, start } from '../support/index.js'
import { compare, deny, ok } from './parity.js'

const flushing = payload => (_request, reply) => (reply.raw.flushHeaders(), reply.send(payload()))

compare(t, 'a stream after a head that was written by hand', {
  before: app => app.addHook('onSend', async () => {}),
  routes: [ok('/', { handler: flushing(() => Readable.from(['a', 'b'])) })],
  requests: ['/'],
  statuses: [200]
})

t.test('any other payload after such a head ends the connection', async t => {
  const app = await start(t, {
    before: app => app.addHook('onSend', async () => {}),
    routes: [
      get(
        '/',
        flushing(() => 'text')
      )
    ]
  })
  await t.rejects(send(await listen(app), { url: '/' }))
})

t.test("HEAD on an event stream aborts the producer's signal", async t => {
  const aborted = deferred()
  async function* events({ dispatch: { signal } }) {
    signal.addEventListener('abort', aborted.resolve)
    yield await aborted
  }
  const app = await start(t, { routes: [get('/', events, { produces: 'text/event-stream' })] })
  t.equal((await send(await listen(app), { method: 'HEAD', url: '/' })).status, 200)
  t.ok(await aborted)
})

t.test('no handler runs once the dispatcher is closed', async t => {
  const [entered, closed] = [deferred(), deferred()]
  const wait = () => (entered.resolve(), closed)
  const events = []
  const app = await start(t, {
    before: app => app.addHook('preHandler', wait),
    listeners: [event => void events.push(event.constructor.name)],
    routes: [get('/', () => t.fail('the handler ran'))]
  })
  const answer = answers(app, '/')
  await entered
  closed.resolve(await app.close())
  t.same([await answer, await sleep(5, events)], [[503], ['ContextRefreshedEvent', 'ContextClosedEvent']])
})

t.test('nor after shutdownTimeout has cut its request off', async t => {
  const [entered, closed] = [deferred(), deferred()]
  const preHandle = () => (entered.resolve(), closed)
  const app = await start(t, { shutdownTimeout: 1, interceptors: [{ preHandle }], routes: [get('/', () => t.fail('the handler ran'))] })
  const answer = send(await listen(app), { url: '/' }).catch(() => 'cut off')
  await entered
  await app.close()
  closed.resolve(true)
  t.equal(await sleep(5, answer), 'cut off')
})

t.test("a mapping's handlerTimeout", async t => {
  const reasons = []
  const slowly = async ({ signal }) => {
    signal.addEventListener('abort', () => reasons.push(signal.reason.code))
    await sleep(60)
  }
  const within = (handlerTimeout, more) => ({ routeOptions: { handlerTimeout }, ...more })
  const app = await start(t, {
    server: { handlerTimeout: 30 },
    before: app => app.addHook('onRequest', async request => request.query.slow && slowly(request)),
    routes: [
      get('/hook', () => t.fail('the handler ran'), within(10, { preHandler: slowly })),
      get('/host', () => t.fail('the handler ran'), within(10)),
      get('/handler', slowly, within(10)),
      get('/longer', ({ routeOptions }) => sleep(60, `${routeOptions.handlerTimeout}`), within(20_000))
    ]
  })
  t.same(await answers(app, '/hook', '/host?slow=1', '/handler', '/longer'), [503, 503, 503, '20000'])
  t.same(reasons, Array(3).fill('DISPATCHER_ASYNC_TIMEOUT'))
})

t.test('a browser can read each refusal', async t => {
  const origin = 'https://app.example'
  const app = await start(t, {
    before: app => app.register(rateLimit, { global: false }),
    cors: { path: '/shared/**', origins: origin, methods: '*' },
    routes: [
      get('/shared/hook', undefined, { onRequest: deny }),
      get('/shared/limited', undefined, { config: { rateLimit: { max: 0 } } }),
      get('/shared/text', undefined, { produces: 'text/plain', params: 'a' }),
      post('/shared/json', undefined, { consumes: 'application/json' }),
      get('/own', undefined, {
        cors: { origins: origin },
        produces: 'text/plain',
        preHandler: async request => request.query.fail && Promise.reject(new Error())
      }),
      get('/unshared', undefined, { onRequest: deny })
    ]
  })
  const csv = { accept: 'text/csv' }
  const cases = [
    [401, { url: '/shared/hook' }],
    [429, { url: '/shared/limited' }],
    [400, { url: '/shared/text' }],
    [405, { method: 'PUT', url: '/shared/text' }],
    [406, { url: '/shared/text?a', headers: csv }],
    [415, posted('/shared/json', 'text/plain', 'a')],
    [415, posted('/shared/json', 'no type', 'a')],
    [406, { url: '/own', headers: csv }],
    [405, { method: 'POST', url: '/own' }],
    [500, { url: '/own?fail=1' }]
  ]
  const allowed = async (request, from) => {
    const { statusCode, headers } = await app.inject({ ...request, headers: { ...request.headers, origin: from } })
    return [statusCode, headers['access-control-allow-origin'], /Origin/.test(headers.vary)]
  }
  for (const [status, request] of cases) {
    t.same(
      [await allowed(request, origin), await allowed(request, 'https://other.example')],
      [
        [status, origin, true],
        [status, undefined, true]
      ],
      request.url
    )
  }
  t.same(await allowed({ url: '/unshared' }, origin), [401, undefined, false])
})

t.test("a forward's target is told of its own handlerTimeout", async t => {
  let aborted
  const waits = ({ signal }) => (aborted = new Promise(resolve => signal.addEventListener('abort', () => resolve(signal.reason.code))))
  const app = await start(t, {
    routes: [get('/from', () => new ModelAndView('forward:/to')), get('/to', waits, { routeOptions: { handlerTimeout: 10 } })]
  })
  t.equal((await app.inject('/from')).statusCode, 503)
  t.equal(await aborted, 'DISPATCHER_ASYNC_TIMEOUT')
})

t.test('a handlerTimeout ends an answer that has stalled', async t => {
  const stalls = {
    '/head': (_request, reply) => reply.raw.write('a') && reply,
    '/stream': () => new Readable({ read() {} }),
    '/error': () => Promise.reject(new Error('broken'))
  }
  const routeOptions = path => ({ handlerTimeout: 10, ...(path === '/error' && { errorHandler() {} }) })
  const routes = Object.entries(stalls).map(([path, handler]) => get(path, handler, { routeOptions: routeOptions(path) }))
  const port = await listen(await start(t, { server: { handlerTimeout: 60_000 }, routes }))
  const outcomes = Object.keys(stalls).map(url =>
    send(port, { url }).then(
      ({ status }) => status,
      () => 'cut off'
    )
  )
  t.same(await Promise.all(outcomes), ['cut off', 503, 503])
})

t.test('and the wait for a form', async t => {
  const app = await start(t, { server: { handlerTimeout: 10 }, hiddenMethod: true, routes: [post('/', () => t.fail('the handler ran'))] })
  const socket = connect(await listen(app), '127.0.0.1')
  socket.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${FORM}\r\nContent-Length: 50\r\n\r\na=`)
  t.match(String(await once(socket, 'data')), /^HTTP\/1.1 503/)
  socket.destroy()
})

t.test('a stream that the handler sends itself is labelled as a returned one is', async t => {
  const sending = type => (_request, reply) => (type ? reply.type(type) : reply).send(Readable.from(['a']))
  const app = await start(t, { strict: true, routes: [get('/events', sending('text/event-stream')), get('/bytes', sending())] })
  t.match((await app.inject('/events')).headers, { 'x-accel-buffering': 'no' })
  t.match((await app.inject('/bytes')).headers, { 'content-type': 'application/octet-stream', 'x-content-type-options': 'nosniff' })
})

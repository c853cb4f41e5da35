import { AsyncLocalStorage } from 'node:async_hooks'
import net from 'node:net'
import { PassThrough, Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { ModelAndView, ResponseEntity, ResponseStatusError } from 'fastify-dispatcher'
import t from 'tap'
import { deferred, get, isRecentFastify, listen, post, posted, send, sleep, start, until, visitor, withSession } from '../support/index.js'

const raise = error => () => {
  throw error
}
const around = (aroundHandle, name = 'around') => ({ name, aroundHandle: (request, reply, _handler, next) => aroundHandle(next, reply, request) })
const forward = to => () => new ModelAndView(`forward:${to}`)
const NUMBERED = { schema: { response: { 200: { type: 'object', required: ['id'], properties: { id: { type: 'integer' } } } } } }

/** A server with a transaction around its handlers. `?fail` fails the commit, and `run` tells the status and the outcome. */
async function transacted(t, { interceptors = [], where = {}, commit = () => sleep(2), ...options }) {
  const events = []
  const transaction = around(async (next, _reply, { query }) => {
    try {
      await next()
    } catch (error) {
      events.push('rollback')
      throw error
    }
    await commit()
    if ('fail' in query) throw new Error('no commit')
    events.push('commit')
  })
  const app = await start(t, { ...options, interceptors: [{ interceptor: transaction, ...where }, ...interceptors] })
  const run = async request => [(await app.inject(request)).statusCode, ...events.splice(0)].join(' ')
  return { app, events, run }
}

t.test('they nest in order, after every preHandle and around postHandle, and their context reaches the handler', async t => {
  const events = []
  const storage = new AsyncLocalStorage()
  const noting = name => ({
    preHandle: () => events.push(`pre ${name}`) > 0,
    async aroundHandle(_request, _reply, handler, next) {
      events.push(`enter ${name} ${handler.name}`)
      await storage.run(name, next)
      events.push(`leave ${name}`)
    },
    postHandle: () => void events.push(`post ${name}`),
    afterCompletion: () => void events.push(`after ${name}`)
  })
  const before = app => app.addHook('onSend', async () => void events.push(`send in ${storage.getStore()}`))
  const handler = () => sleep(1).then(() => ({ in: storage.getStore() }))
  const app = await start(t, { before, routes: [get('/', handler, { name: 'h' })], interceptors: [noting('a'), noting('b')] })
  t.same((await app.inject('/')).json(), { in: 'b' })
  await until(() => events.includes('after a'))
  t.equal(events.join(', '), 'pre a, pre b, enter a h, enter b h, post b, post a, leave b, leave a, send in undefined, after b, after a')
})

t.test('whatever fails on the way to the bytes rejects next()', async t => {
  const { run } = await transacted(t, {
    before: app => app.addHook('preSerialization', async ({ url }) => void (url === '/hook' && raise(new Error())())),
    interceptors: [{ interceptor: { postHandle: raise(new Error()) }, include: '/post' }],
    routes: [
      ...['/ok', '/post', '/hook'].map(path => get(path, () => ({ id: 1 }), NUMBERED)),
      post('/body', undefined, { schema: { body: { type: 'object' } } }),
      get('/throws', raise(new ResponseStatusError(409))),
      get('/status', (_, reply) => raise(reply.code(404) && new Error())()),
      get('/schema', () => ({}), NUMBERED),
      get('/sent-schema', (_, reply) => reply.send({}), NUMBERED),
      get('/circular', (_, reply) => ({ raw: reply.raw })),
      get('/view', () => new ModelAndView({ render: raise(new Error()) })),
      get('/sent-error', (_, reply) => reply.code(418).send(new Error())),
      get('/sent-throws', (_, reply) => raise(reply.code(404).send('early') && new Error())()),
      get('/header', (_, reply) => reply.redirect('/a\nb')),
      get('/charset', (_, reply) => reply.type('text/plain; charset=iso-8859-1').send('€∑')),
      get('/type', (_, reply) => reply.type('text/html').send({})),
      get('/flash', ({ dispatch }) => void (dispatch.flash.output.note = 'without a session')),
      get('/refusal', () => ResponseEntity.badRequest().build())
    ]
  })
  t.equal(await run('/ok'), '200 commit')
  t.equal(await run('/refusal'), '400 commit', "the handler's own answer is no failure")
  t.equal(await run({ url: '/ok', headers: { accept: 'text/csv' } }), '406 rollback')
  t.equal(await run(posted('/body', 'application/json', '{')), '400 rollback')
  t.same([await run('/throws'), await run('/status'), await run('/sent-error')], ['409 rollback', '404 rollback', '418 rollback'])
  for (const name of ['post', 'hook', 'schema', 'sent-schema', 'circular', 'view', 'sent-throws', 'header', 'charset', 'type', 'flash']) {
    t.equal(await run(`/${name}`), '500 rollback', name)
  }
})

t.test('the resolvers come after the rollback, also for the target of a forward', async t => {
  const handler = () => (events.push('resolved'), ResponseEntity.status(422).build())
  const { run, events } = await transacted(t, {
    where: { exclude: '/target' },
    exceptionHandlers: [{ error: Error, handler }],
    routes: [
      get('/ok'),
      get('/schema', () => ({}), NUMBERED),
      get('/target', raise(new Error())),
      get('/forward', forward('/target')),
      get('/view', () => new ModelAndView({ render: raise(new Error()) }))
    ]
  })
  t.same([await run('/schema'), await run('/forward')], ['422 rollback resolved', '422 rollback resolved'])
  t.same([await run('/ok?fail'), await run('/view')], ['422 resolved', '500 rollback'])
})

t.test('an answer is the same with it as without, and hooks meet it once', async t => {
  const wrapping = name => async (_request, _reply, value) => ({ ...value, by: [...(value?.by ?? []), name] })
  const before = app =>
    app
      .addHook('preSerialization', wrapping('host'))
      .addHook('onSend', async (_request, reply, payload) => void reply.header('x-was', typeof payload))
  const handlers = {
    value: () => ({ id: 1 }),
    text: () => 'text',
    bytes: () => Buffer.from('bytes'),
    nothing: () => {},
    null: (_, reply) => reply.send(null),
    entity: () => ResponseEntity.created('/made').body({ id: 1 }),
    latin: (_, reply) => reply.type('application/json; charset=iso-8859-1').send({ é: 1 }),
    serializer: (_, reply) =>
      reply
        .type('text/csv')
        .serializer(value => `<${Object.keys(value)}>`)
        .send({ a: 1 }),
    stream: () => Readable.from(['a', 'b']),
    response: () => new Response('made', { status: 201, headers: { 'x-own': '1' } }),
    redirect: () => new ModelAndView('redirect:/there'),
    forward: forward('/value'),
    include: ({ dispatch }) => dispatch.include('/value'),
    includeAwaited: ({ dispatch }) => dispatch.include('/awaited'),
    returned: async (_, reply) => reply.code(202).send({ id: 1 }),
    awaited: async (_, reply) => void (await reply.send('awaited')),
    later: (_, reply) => (setTimeout(() => reply.send({ id: 1 }), 2), reply),
    laterAsync: async (_, reply) => (setTimeout(() => reply.send('later'), 2), reply),
    twice: (_, reply) => reply.send('first').code(500).send('second'),
    notFound: (_, reply) => reply.callNotFound(),
    hijacked: (_, reply) => void reply.hijack().raw.end('by hand'),
    raw: async (_, reply) => (setTimeout(() => reply.raw.end('by hand'), 2), reply),
    async *events() {
      yield 'one'
    }
  }
  const preSerialization = wrapping('mapping')
  const routes = [
    ...Object.entries(handlers).map(([name, handler]) => get(`/${name}`, handler, { preSerialization })),
    get('/filtered', () => ({ id: 1, secret: 2 }), NUMBERED)
  ]
  for (const setUp of [before, undefined, app => app.setReplySerializer(value => `host ${encodeURI(JSON.stringify(value))}`)]) {
    const [plain, { app }] = [await start(t, { before: setUp, routes }), await transacted(t, { before: setUp, routes })]
    for (const request of routes.flatMap(({ path }) => ['GET', 'HEAD'].map(method => ({ method, url: path })))) {
      const answerOf = async server => {
        const { statusCode, headers, rawPayload } = await server.inject(request)
        return { statusCode, headers: { ...headers, date: '' }, body: rawPayload.toString('latin1') }
      }
      t.strictSame(await answerOf(app), await answerOf(plain), `${request.method} ${request.url}`)
    }
  }
})

t.test('nothing is sent until it returns', async t => {
  const [reached, committed] = [deferred(), deferred()]
  const handler = async (_, reply) => reached.resolve((await reply.send('done'), reply.raw))
  const { app } = await transacted(t, { commit: () => committed, routes: [get('/', handler)] })
  const response = send(await listen(app), { url: '/' })
  const raw = await reached
  await sleep(10)
  t.equal(raw.headersSent, false)
  committed.resolve(undefined)
  t.match(await response, { status: 200, text: 'done' })
})

t.test('a throw replaces the answer, its headers, its cookies and its flash attributes', async t => {
  const stream = Readable.from(['never'])
  const write = ({ dispatch }, reply) => {
    dispatch.flash.output.note = 'saved'
    reply.raw.setHeader('x-raw', '1')
    reply.setCookie('made', '1').setCookie('early', 'changed').header('set-cookie', 'line=2')
    reply.header('x-made', '1').header('x-early', 'changed').redirect('/read')
  }
  const preHandle = (_, reply) => Boolean(reply.setCookie('early', '1').header('x-early', '1').header('set-cookie', ['line=1']))
  const { app, run } = await transacted(t, {
    before: withSession,
    interceptors: [{ preHandle }],
    routes: [
      get('/write', write),
      get('/read', ({ dispatch }) => dispatch.flash.input),
      get('/stream', () => stream),
      get('/missing', () => ResponseEntity.notFound().build())
    ]
  })
  const visit = visitor(app)
  const { statusCode, headers, cookies } = await visit('/write?fail')
  t.same([statusCode, headers['x-early'], headers['x-made'], headers['x-raw'], headers.location], [500, '1', undefined, undefined, undefined])
  t.same(cookies.map(({ name, value }) => `${name}=${value}`).sort(), ['early=1', 'line=1'])
  t.same((await visit('/read')).json(), {})
  await visit('/write')
  t.same((await visit('/read')).json(), { note: 'saved' })
  t.match([await run('/stream?fail'), stream.destroyed, await run('/missing?fail')], [/^500/, true, '500'])
})

t.test('an interceptor that catches can answer, but cannot hide a failure', async t => {
  const catching = around(async (next, reply, { query }) => {
    await next().catch(() => {})
    if ('answer' in query) reply.code(409).header('x-own', '1').send({ own: true })
  })
  const made = (_, reply) => reply.header('x-made', '1').code(201).send('made')
  const { app, run } = await transacted(t, {
    interceptors: [catching],
    routes: [get('/made', made), get('/throws', (...args) => raise(made(...args) && new ResponseStatusError(410))())]
  })
  t.same([await run('/throws'), await run('/throws?answer'), await run('/made?answer')], ['410 rollback', '409 rollback', '409 commit'])
  for (const url of ['/throws?answer', '/made?answer']) {
    const { headers, body } = await app.inject(url)
    t.same([headers['x-own'], headers['x-made'], headers['content-type'], body], ['1', undefined, 'application/json; charset=utf-8', '{"own":true}'])
  }
})

t.test("a failure that is swallowed around a forward's target is still the answer", async t => {
  const { run } = await transacted(t, {
    where: { exclude: '/target' },
    interceptors: [{ interceptor: around(next => next().catch(() => {})), include: '/target' }],
    routes: [get('/go', forward('/target')), get('/target', raise(new ResponseStatusError(410)))]
  })
  t.equal(await run('/go'), '410 rollback')
})

t.test('next() that is called twice, late, never, or not awaited', async t => {
  let calls = 0
  let late
  const serve = async aroundHandle => {
    calls = 0
    const handler = ({ dispatch }) => sleep(5).then(() => `call ${++calls} ${dispatch.signal.aborted}`)
    const app = await start(t, { routes: [get('/', handler)], interceptors: [around(aroundHandle, 'odd')] })
    const { statusCode, body } = await app.inject('/')
    return [statusCode, statusCode === 500 ? JSON.parse(body).code : body, calls, app.logs.some(({ msg }) => /'odd'/.test(msg))]
  }
  t.same(await serve(next => next().then(next)), [500, 'DISPATCHER_INVALID_NEXT', 1, true])
  t.same(await serve(next => (next(), void next())), [200, 'call 1 false', 1, true])
  t.same(await serve(next => void next()), [200, 'call 1 false', 1, false])
  t.same(await serve((next, reply) => void (reply.code(403), (late = next))), [500, 'DISPATCHER_INVALID_NEXT', 0, true])
  await t.rejects(late(), { code: 'DISPATCHER_INVALID_NEXT' })
  t.same(await serve(async (_, reply) => reply.code(429).send('busy')), [429, 'busy', 0, false])
  t.same(await serve((next, reply) => (reply.send('cached'), next())), [200, 'cached', 0, false])
  t.match(await serve(next => (next(), raise(new ResponseStatusError(504))())), [504, /504/, 0, false])
})

t.test('a timeout rejects next(), and never overtakes a commit', async t => {
  const slow = (_, reply) => sleep(60).then(() => void (reply.sent || reply.code(201).send('late')))
  const handlers = { slow, sent: (_, reply) => (reply.send('early'), sleep(60)), silent: (_, reply) => reply, quick: () => 'ok' }
  const routes = more => Object.entries(handlers).map(([name, handler]) => get(`/${name}`, handler, more))
  const commit = () => sleep(60)
  const own = await transacted(t, { commit, routes: routes({ timeout: 20 }) })
  t.same([await own.run('/slow'), await own.run('/sent'), await own.run('/quick')], ['503 rollback', '503 rollback', '200 commit'])

  const before = app => app.addHook('onRoute', route => void (route.url === '/*' || (route.handlerTimeout = 30)))
  for (const options of isRecentFastify ? [{ before }, { server: { handlerTimeout: 30 } }] : [{ before }]) {
    const { run } = await transacted(t, { commit, routes: routes({}), ...options })
    t.same([await run('/silent'), await run('/quick')], ['503 rollback', '200 commit'])
  }
  const swallowing = around(next => next().catch(() => sleep(80)))
  const app = await start(t, { routes: routes({ timeout: 20 }), interceptors: [swallowing] })
  t.equal((await app.inject('/slow')).statusCode, 503, 'the late answer is dropped')
})

t.test("a forward runs inside it, and the target's refusal rolls it back", async t => {
  const { app, run } = await transacted(t, {
    where: { exclude: '/bare/**' },
    interceptors: [{ interceptor: { preHandle: (_, reply) => !reply.code(401) }, include: '/bare/guarded' }],
    routes: [
      get('/go', ({ query }) => forward(query.to)()),
      get('/part', ({ dispatch }) => dispatch.include('/inner').catch(() => 'without')),
      get('/inner'),
      get('/bare/part', ({ dispatch }) => dispatch.include('/broken').catch(() => 'without')),
      get('/broken', () => ({}), NUMBERED),
      get('/bare/open'),
      get('/bare/guarded'),
      get('/bare/hooked', undefined, { preHandler: async (_, reply) => reply.code(403).send('no') })
    ]
  })
  t.same(
    [await run('/go?to=/bare/open'), await run('/go?to=/inner'), await run('/go?to=/inner&fail'), await run('/part')],
    ['200 commit', '200 commit commit', '500 rollback', '200 commit commit']
  )
  t.same(
    [await run('/go?to=/bare/guarded'), await run('/go?to=/bare/hooked'), await run('/go?to=/bare/nowhere'), await run('/bare/part')],
    ['401 rollback', '403 rollback', '404 rollback', '200 rollback']
  )
  t.equal((await app.inject('/go?to=/bare/hooked')).body, 'no')
})

t.test('a client that leaves: a handler that answers commits, and one that cannot does not', async t => {
  let socket
  const leaving = handler => (request, reply) => (socket.destroy(), handler(request, reply))
  const flood = async (_, reply) => {
    const body = new PassThrough()
    reply.send(body)
    await pipeline(Readable.from(Array(8).fill(Buffer.alloc(1 << 16))), body)
  }
  const { app, events } = await transacted(t, {
    interceptors: [{ afterCompletion: () => void events.push('complete') }],
    routes: [
      get(
        '/answers',
        leaving(() => sleep(20, 'ok'))
      ),
      get(
        '/waits',
        leaving(async (_, reply) => reply)
      ),
      get('/floods', leaving(flood))
    ]
  })
  const port = await listen(app)
  for (const [url, outcome] of Object.entries({ '/answers': 'commit', '/waits': 'rollback', '/floods': 'rollback' })) {
    socket = net.connect(port, '127.0.0.1').on('error', () => {})
    socket.write(`GET ${url} HTTP/1.1\r\nhost: x\r\n\r\n`)
    await until(() => events.includes('complete'))
    t.same(events.splice(0), [outcome, 'complete'], url)
  }
})

t.test('a stream flows after the commit, and a response by hand is cut if that fails', async t => {
  async function* produce() {
    yield events.join()
  }
  const { app, events } = await transacted(t, {
    routes: [get('/stream', () => Readable.from(produce())), get('/raw', (_, reply) => void reply.raw.write('half'))]
  })
  const port = await listen(app)
  t.equal((await send(port, { url: '/stream' })).text, 'commit')
  await t.rejects(send(port, { url: '/raw?fail' }))
})

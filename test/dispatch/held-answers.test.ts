import http2 from 'node:http2'
import net from 'node:net'
import { PassThrough, Readable } from 'node:stream'
import { finished, pipeline } from 'node:stream/promises'
import {
  Arg,
  AsyncTimeoutError,
  GetMapping,
  Model,
  ModelAndView,
  ProblemDetail,
  ResponseEntity,
  RestController,
  SessionAttributes,
  SessionStatus
} from 'fastify-dispatcher'
import t from 'tap'
import { deferred, get, isRecentFastify, listen, send, sleep, start, until, withSession } from '../support/index.js'

/** A server with a transaction around its handlers. `?fail` fails the commit. */
async function transacted(t, { interceptors = [], ...options }) {
  const events = []
  const aroundHandle = async ({ query }, _reply, _handler, next) => {
    await next().catch(error => {
      events.push('rollback')
      throw error
    })
    if ('fail' in query) throw new Error('no commit')
    events.push('commit')
  }
  const app = await start(t, { before: withSession, ...options, interceptors: [{ aroundHandle }, ...interceptors] })
  const run = async url => [(await app.inject(url)).statusCode, ...events.splice(0)].join(' ')
  return { app, events, run }
}

t.test('reply.sent is true once an answer is held', async t => {
  const seen = []
  const handler = async (_, reply) => void seen.push(reply.sent, reply.code(403).send({}).sent)
  const { run } = await transacted(t, { routes: [get('/', handler)] })
  t.same([await run('/'), seen], ['403 commit', [false, true]])
})

t.test('only interceptors change the head after send()', async t => {
  const after = {
    send: reply => reply.code(201).send({ ok: 1 }),
    value: reply => reply.code(201) && { ok: 1 },
    entity: () => ResponseEntity.created('/made').body({ ok: 1 }),
    redirect: reply => reply.redirect('/home', 303)
  }
  const routes = Object.entries(after).map(([name, goOn]) =>
    get(`/${name}`, async (_, reply) => {
      reply.code(401).header('x-why', 'password').send({ ok: 0 })
      await sleep(1)
      return goOn(reply.setCookie('token', 'JWT').header('authorization', 'JWT').removeHeader('x-why'))
    })
  )
  const hooks = {
    postHandle: (_, reply) => void reply.header('x-by', '1'),
    aroundHandle: (_, reply, _handler, next) => next().then(() => void reply.header('x-by', '1'))
  }
  for (const [hook, change] of Object.entries(hooks)) {
    const { app } = await transacted(t, { routes, interceptors: [{ [hook]: change }] })
    for (const { path } of routes) {
      const { statusCode, body, headers, cookies } = await app.inject(path)
      const leaked = [headers.authorization, headers.location, cookies.find(({ name }) => name === 'token')].filter(Boolean)
      t.same([statusCode, body, headers['x-why'], headers['x-by'], leaked], [401, '{"ok":0}', 'password', '1', []], `${hook} ${path}`)
    }
  }
})

t.test('a handler that waits for its response is ended by a timeout, or by the client', async t => {
  const handler = async (_, reply) => finished(reply.send({}).raw)
  const { app, events } = await transacted(t, { routes: [get('/', (request, reply) => (socket.destroy(), handler(request, reply)))] })
  const socket = net.connect(await listen(app), '127.0.0.1').on('error', () => {})
  socket.write('GET / HTTP/1.1\r\nhost: x\r\n\r\n')
  await until(() => events.length > 0)
  t.same(events, ['rollback'])
  if (!isRecentFastify) return
  const { run } = await transacted(t, { server: { handlerTimeout: 30 }, routes: [get('/', handler)] })
  t.equal(await run('/'), '503 rollback')
})

t.test('what cannot be sent is found before the commit', async t => {
  const used = async () => {
    const response = new Response('a')
    await response.text()
    return response
  }
  const handlers = {
    used,
    sent: async (_, reply) => reply.send(await used()),
    locked() {
      const stream = new ReadableStream()
      return stream.getReader() && stream
    },
    cookie: (_, reply) => void reply.setCookie('a b;', 'x'),
    domain: (_, reply) => void reply.setCookie('a', 'x', { domain: 'a b' }),
    phrase: (_, reply) => void (reply.raw.statusMessage = 'a\nb')
  }
  const { run } = await transacted(t, { routes: Object.entries(handlers).map(([name, handler]) => get(`/${name}`, handler)) })
  for (const name in handlers) t.equal(await run(`/${name}`), '500 rollback', name)
})

t.test('a failed commit takes back trailers and the phrase', async t => {
  let raw
  const handler = (_, reply) => {
    raw = Object.assign(reply.trailer('x-sum', async () => '1').raw, { statusMessage: 'Made' })
    return {}
  }
  const { app } = await transacted(t, { routes: [get('/', handler)] })
  const port = await listen(app)
  t.same([(await send(port, { url: '/' })).headers.trailer, raw.statusMessage], ['x-sum', 'Made'])
  const { status, headers } = await send(port, { url: '/?fail' })
  t.same([status, headers.trailer, raw.statusMessage], [500, undefined, 'Internal Server Error'])
})

t.test('a problem that is sent is written as one, and null as text is no body', async t => {
  const routes = [
    get('/problem', (_, reply) => reply.send(ProblemDetail.forStatusAndDetail(409, 'taken', { name: 'ada' }))),
    get('/null', (_, reply) => reply.type('text/plain').send(null))
  ]
  const { app: held, run } = await transacted(t, { routes })
  t.equal(await run('/problem'), '409 rollback')
  for (const app of [held, await start(t, { routes })]) {
    const [problem, nothing] = [await app.inject('/problem'), await app.inject('/null')]
    t.match([problem.headers['content-type'], problem.json()], [/^application\/problem\+json/, { status: 409, name: 'ada' }])
    t.same([nothing.statusCode, nothing.body], [200, ''])
  }
})

t.test("a failed commit gets an exception handler's status, as any error does", async t => {
  const routes = [get('/ok'), get('/throws', () => Promise.reject(new Error()))]
  const { run } = await transacted(t, { routes, exceptionHandlers: [{ error: Error, handler: () => 'sorry' }] })
  t.same([await run('/ok?fail'), await run('/throws')], ['200', '200 rollback'])
})

t.test('a handler that was given up on cannot answer for a write that was rolled back', async t => {
  const aborted = ({ dispatch }) => new Promise(resolve => dispatch.signal.addEventListener('abort', () => setTimeout(resolve, 2)))
  let goOn
  const handlerIsDone = () => new Promise(resolve => (goOn = resolve))
  const routes = [
    get('/sends', async (request, reply) => void (await aborted(request), reply.code(201).send({ id: 1 }), goOn())),
    get('/marks', async (request, reply) => void (await aborted(request), reply.code(201), goOn()))
  ]
  const busy = () => handlerIsDone().then(() => ResponseEntity.status(503).body('busy'))
  const byHost = app => app.setErrorHandler((_error, _request, reply) => handlerIsDone().then(() => reply.code(503).send('busy')))
  for (const [url, options] of [
    ['/sends', { exceptionHandlers: [{ error: AsyncTimeoutError, handler: busy }] }],
    ['/sends', { problemDetails: false, before: byHost }],
    ['/marks', { before: app => app.addHook('onSend', () => handlerIsDone()) }]
  ]) {
    const { run } = await transacted(t, { asyncTimeout: 5, routes, ...options })
    t.equal(await run(url), '503 rollback')
  }
})

t.test('the timeout ends the wait for a handler that has returned the reply', async t => {
  const { run } = await transacted(t, { asyncTimeout: 5, routes: [get('/', (_, reply) => reply)] })
  t.equal(await run('/'), '503 rollback')
})

t.test('await reply.send() waits for the preSerialization hooks, so that what follows is taken back', async t => {
  const handler = async (_, reply) => void (await reply.code(201).send({}), reply.code(500))
  const { run } = await transacted(t, { before: app => app.addHook('preSerialization', () => sleep(3)), routes: [get('/', handler)] })
  t.equal(await run('/'), '201 commit')
})

t.test('a failed commit takes back what was appended to a list of values', async t => {
  const before = app => app.addHook('onRequest', async (_, reply) => void reply.raw.setHeader('link', ['a']))
  const { app } = await transacted(t, { before, routes: [get('/', (_, reply) => void reply.raw.appendHeader('link', 'b'))] })
  t.same([(await app.inject('/')).headers.link, (await app.inject('/?fail')).headers.link].map(String), ['a,b', 'a'])
})

t.test('nothing that a handler does to its reply after its timeout reaches the client', async t => {
  const acts = {
    body: reply => reply.send({ hash: 'secret' }),
    head: reply => reply.code(418).header('x-secret', '1').setCookie('secret', '1').removeHeader('retry-after'),
    chained: (_, early) => early.chained.header('x-secret', '1').send('secret'),
    bound: (_, early) => early.send('secret'),
    plugin: (_, early) => early.later(),
    status: reply => (reply.statusCode = 418),
    redirect: reply => reply.redirect('/secret'),
    notFound: reply => reply.callNotFound(),
    byHand: reply => reply.hijack().raw.writeHead(201).end('secret'),
    piped: reply => t.rejects(pipeline(new PassThrough(), reply.raw))
  }
  let refused, done
  const handler = async ({ query }, reply) => {
    const early = { chained: reply.type('text/plain'), send: reply.send.bind(reply), later: reply.proxy() }
    await new Promise(resolve => (refused = resolve))
    await acts[query.act](reply, early)
    done()
  }
  const errorHandler = async (_error, _request, reply) => {
    reply.code(503).header('retry-after', '1')
    await new Promise(resolve => ((done = resolve), refused()))
    return 'busy'
  }
  const before = async app => {
    await withSession(app)
    app.setErrorHandler(errorHandler)
    app.decorateReply('proxy', function () {
      return () => this.code(409).header('set-cookie', 'secret=1').send('secret')
    })
  }
  const { app } = await transacted(t, { asyncTimeout: 5, problemDetails: false, before, routes: [get('/', handler)] })
  for (const act in acts) {
    const { statusCode, body, headers } = await app.inject(`/?act=${act}`)
    t.same([statusCode, body, headers['retry-after']], [503, 'busy', '1'], act)
    t.notMatch(JSON.stringify(headers), /secret/, act)
  }
})

t.test("what a handler sets on its reply is on the hooks' one", async t => {
  const before = app => app.addHook('onSend', async (_, reply) => void reply.header('x-note', reply.note))
  const handler = (_, reply) => {
    reply.note = `${reply.code(201) === reply}`
    setImmediate(() => reply.send())
    return reply
  }
  const { app } = await transacted(t, { before, routes: [get('/', handler)] })
  t.match(await app.inject('/'), { statusCode: 201, headers: { 'x-note': 'true' } })
})

t.test("an exception handler's answer to a timeout stands, whatever its status", async t => {
  const routes = [get('/', () => sleep(40), { timeout: 5 }), get('/queue', () => ResponseEntity.accepted().body('queued'))]
  for (const [handler, expected] of [
    [() => new Response('x', { status: 504 }), '504 rollback'],
    [(_error, _request, reply) => reply.redirect('/sorry'), '302 rollback'],
    [() => new ModelAndView('forward:/queue'), '202 rollback commit']
  ]) {
    const { run } = await transacted(t, { routes, exceptionHandlers: [{ error: AsyncTimeoutError, handler }] })
    t.equal(await run('/'), expected)
  }
})

t.test('a handler that was given up on includes nothing, while the rollback takes its time', async t => {
  const [rollback, tried] = [deferred(), deferred()]
  let hasRun = false
  const aroundHandle = (_request, _reply, _handler, next) => next().catch(() => (rollback.resolve(), tried))
  const late = ({ dispatch }) => rollback.then(() => dispatch.include('/write')).finally(tried.resolve)
  const routes = [get('/', late, { timeout: 5 }), get('/write', () => (hasRun = true))]
  t.same([(await (await start(t, { routes, interceptors: [{ aroundHandle }] })).inject('/')).statusCode, hasRun], [503, false])
})

t.test('an include may write by hand', async t => {
  for (const part of [
    (_, reply) => void reply.hijack().raw.end('part'),
    async (_, reply) => void (reply.hijack(), await sleep(2), reply.raw.end('part')),
    (_, reply) => (setImmediate(() => reply.hijack().raw.end('part')), reply),
    (_, reply) => pipeline(Readable.from(['pa', 'rt']), reply.raw),
    (_, reply) => new Promise(resolve => reply.raw.write('pa', () => reply.raw.end('rt', () => resolve(undefined))))
  ]) {
    const routes = [get('/', ({ dispatch }) => dispatch.include('/part')), get('/part', part)]
    for (const app of [await start(t, { routes }), (await transacted(t, { routes })).app]) t.equal((await app.inject('/')).body, 'part')
  }
})

t.test("a forward that is refused takes the first handler's cookies and flash attributes back", async t => {
  const handler = ({ dispatch }, reply) => {
    dispatch.flash.output.saved = true
    reply.setCookie('order', '7').header('set-cookie', 'line=1')
    return new ModelAndView('forward:/inner')
  }
  const preHandle = ({ dispatch }, reply) => ((dispatch.flash.output.why = 'login'), !reply.setCookie('back', '1').redirect('/login'))
  const routes = [get('/', handler), get('/inner', () => 1), get('/login', ({ dispatch }) => dispatch.flash.input)]
  const { app } = await transacted(t, { routes, interceptors: [{ interceptor: { preHandle }, include: '/inner' }] })
  const cookies = Object.fromEntries((await app.inject('/')).cookies.map(({ name, value }) => [name, value]))
  t.same(Object.keys(cookies).sort(), ['back', 'sessionId'])
  t.same((await app.inject({ url: '/login', cookies })).json(), { why: 'login' })
})

t.test("a failed commit does not take the answer's status, and a list with a gap is no header", async t => {
  const routes = [get('/', (_, reply) => reply.send('x')), get('/gap', (_, reply) => reply.header('x', ['a', undefined]).send('x'))]
  const { run } = await transacted(t, {
    routes,
    interceptors: [{ interceptor: { postHandle: (_, reply) => void reply.code(404) }, exclude: '/gap' }]
  })
  t.same([await run('/'), await run('/?fail'), await run('/gap')], ['404 commit', '500', '500 rollback'])
})

t.test("an exception handler's schema filters under a range, and in reply.serialize()", async t => {
  const schema = { type: 'object', properties: { m: { type: 'string' } } }
  const body = { m: 'failed', pw: 'secret' }
  for (const [returns, handler, status] of [
    [{ '4xx': schema }, () => body, 400],
    [{ '5xx': schema }, () => body, 500],
    [{ 409: schema }, (_error, _request, reply) => reply.send(reply.serialize(body)), 409]
  ]) {
    const { app } = await transacted(t, { routes: [get('/', () => 1)], exceptionHandlers: [{ error: Error, returns, handler }] })
    t.match(await app.inject('/?fail'), { statusCode: status, body: '{"m":"failed"}' })
  }
})

t.test("a client that leaves does not roll back under a forward's target, and ends an include that pipes", async t => {
  const source = new PassThrough()
  let entered
  const target = async ({ dispatch }) => {
    await new Promise(resolve => (dispatch.signal.addEventListener('abort', resolve), entered.resolve()))
    await sleep(2)
    return 'done'
  }
  const routes = [
    get('/forwards', () => new ModelAndView('forward:/target')),
    get('/target', target, { preHandler: async () => {} }),
    get('/includes', ({ dispatch }) => dispatch.include('/pipes')),
    get('/pipes', (_, reply) => (entered.resolve(), pipeline(source, reply.raw)))
  ]
  const { app, events } = await transacted(t, { routes })
  const port = await listen(app)
  for (const [url, outcome] of [
    ['/forwards', 'commit'],
    ['/includes', 'rollback']
  ]) {
    entered = deferred()
    const socket = net.connect(port, '127.0.0.1')
    socket.write(`GET ${url} HTTP/1.1\r\nhost: a\r\n\r\n`)
    await entered
    socket.destroy()
    await until(() => events.length === 2)
    t.same(events.splice(0), [outcome, outcome], url)
  }
  t.ok(source.destroyed)
})

t.test('held bytes are those that were sent, under the type that was set', async t => {
  const reuses = async (_, reply) => {
    const bytes = Buffer.from('anna')
    await reply.send(bytes)
    bytes.write('bert')
  }
  const typed = get('/typed', () => ResponseEntity.ok({}).contentType('application/vnd.api+json'), { returns: { 200: { type: 'object' } } })
  const { app } = await transacted(t, { routes: [get('/', reuses), typed] })
  t.equal((await app.inject('/')).body, 'anna')
  t.equal(
    (await app.inject('/typed')).headers['content-type'],
    (await (await start(t, { routes: [typed] })).inject('/typed')).headers['content-type']
  )
})

t.test('a header that HTTP/2 cannot carry rolls back', async t => {
  const headers = [{ 'x y': '1' }, { location: ['/a', '/b'] }, { 'keep-alive': 'timeout=5' }]
  const routes = [get('/', ({ query }, reply) => reply.headers(headers[query.n]).send('x'))]
  const { app, events } = await transacted(t, { routes, server: { http2: true } })
  const client = http2.connect(`http://127.0.0.1:${await listen(app)}`)
  for (const n of headers.keys()) {
    const answer = await new Promise(resolve =>
      client
        .request({ ':path': `/?n=${n}` })
        .on('response', resolve)
        .resume()
    )
    t.same([answer[':status'], events.splice(0)], [500, ['rollback']])
  }
  client.close()
})

t.test("a host's serializer that outranks a declared result gets a warning", async t => {
  const app = await start(t, {
    before: app => app.setReplySerializer(body => JSON.stringify(body)),
    routes: [get('/', () => ({}), { returns: { 200: { type: 'object' } } })]
  })
  t.match(app.logs, [{ level: 40, msg: /filter nothing/ }])
})

t.test('work that a handler has left running cannot answer during the rollback or the commit', async t => {
  let ending
  const aroundHandle = (_request, _reply, _handler, next) => next().finally(() => (ending.resolve(), sleep(2)))
  const leaving = (status, end) => (_, reply) => {
    void ending.then(() => reply.code(status).send('late'))
    return end(reply)
  }
  const routes = [
    get(
      '/throws',
      leaving(201, () => Promise.reject(new Error('out of stock')))
    ),
    get(
      '/sends',
      leaving(201, reply => reply.send(new Error('out of stock')))
    ),
    get(
      '/answers',
      leaving(504, () => 'done')
    )
  ]
  const { app, events } = await transacted(t, { routes, interceptors: [{ aroundHandle }] })
  for (const [url, expected] of [
    ['/throws', '500 rollback'],
    ['/sends', '500 rollback'],
    ['/answers', '200 commit']
  ]) {
    ending = deferred()
    const { statusCode, body } = await app.inject(url)
    t.same([`${statusCode} ${events.pop()}`, body === 'late'], [expected, false])
  }
})

t.test("a forward that is refused has neither the first handler's status nor its headers", async t => {
  const handler = (_, reply) => (reply.code(201).headers({ location: '/orders/7', 'x-token': '1' }), new ModelAndView('forward:/inner'))
  for (const [preHandle, status] of [
    [() => false, 200],
    [(_, reply) => !reply.code(401).send({}), 401]
  ]) {
    const { app } = await transacted(t, {
      routes: [get('/', handler), get('/inner')],
      interceptors: [{ interceptor: { preHandle }, include: '/inner' }]
    })
    const { statusCode, headers } = await app.inject('/')
    t.same([statusCode, headers.location, headers['x-token']], [status, undefined, undefined])
  }
})

t.test("a failed commit keeps a wizard's draft", async t => {
  @RestController()
  @SessionAttributes('draft')
  class Wizard {
    @GetMapping('/begin') begin(@Arg(Model) model) {
      model.addAttribute('draft', { title: 'Dune' })
    }
    @GetMapping('/end') end(@Arg(Model) model, @Arg(SessionStatus) status) {
      status.setComplete()
      return model.getAttribute('draft') ?? 'gone'
    }
  }
  const { app } = await transacted(t, { controllers: [Wizard] })
  const cookies = { sessionId: (await app.inject('/begin')).cookies[0].value }
  t.equal((await app.inject({ url: '/end?fail', cookies })).statusCode, 500)
  for (const body of ['{"title":"Dune"}', 'gone']) t.equal((await app.inject({ url: '/end', cookies })).body, body)
})

import net from 'node:net'
import { Arg, GetMapping, HandlerMethodArgumentResolver, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { deferred, get, listen, sleep, start, until, visitor, withSession } from '../support/index.js'

t.test('a refusal that an onSend hook still holds stops the handler, although the client hangs up', async t => {
  const seen = []
  const held = deferred()
  const app = await start(t, {
    before: app => {
      app.addHook('onRequest', async (request, reply) => {
        request.raw.socket.on('close', () => seen.push('left'))
        return reply.code(401).send()
      })
      app.addHook('onSend', async () => void (seen.push('held'), await held))
    },
    routes: [get('/', () => seen.push('handler'))]
  })
  const socket = net.connect(await listen(app), '127.0.0.1')
  socket.write('GET / HTTP/1.1\r\nhost: x\r\n\r\n')
  await until(() => seen.includes('held'))
  socket.destroy()
  await until(() => seen.includes('left'))
  held.resolve()
  await sleep(20)
  t.same(seen, ['held', 'left'])
})

t.test('the interceptors of each reading of a {*path} apply', async t => {
  const app = await start(t, {
    routes: [get('/files/{*path}', request => request.params.path)],
    interceptors: [{ include: '/files/private/**', interceptor: { preHandle: (request, reply) => 'key' in request.query || !reply.code(401) } }]
  })
  for (const path of ['private%2Fpay.txt', 'private%2fa%2Fb', 'private%5Cpay.txt', 'open%2F..%2Fprivate/pay.txt', '.%2Fprivate/x', '%2Fprivate/x']) {
    t.equal((await app.inject(`/files/${path}`)).statusCode, 401, path)
  }
  t.equal((await app.inject('/files/private%2Fpay.txt?key')).body, '/private/pay.txt')
  t.equal((await app.inject('/files/open%2Fa.txt')).body, '/open/a.txt')
})

t.test('a method is not called once its request has timed out in binding', async t => {
  const slow = deferred()
  let calls = 0
  class Slow {}
  @RestController()
  class Late {
    @GetMapping('/') find(@Arg(Slow) _slow) {
      return ++calls
    }
  }
  const resolver = { supportsParameter: ({ type }) => type === Slow, createResolver: () => () => slow }
  const app = await start(t, { controllers: [Late], asyncTimeout: 5, provide: [[HandlerMethodArgumentResolver, resolver]] })
  t.equal((await app.inject('/')).statusCode, 503)
  slow.resolve()
  await sleep(5)
  t.equal(calls, 0)
})

/** Holds `first` in its handler until a second request of the session is waiting, and gives what the store has then. */
async function queueBehind(t, first, hook) {
  const [gate, stored] = [deferred(), new Map()]
  const store = {
    get: (id, done) => done(null, JSON.parse(stored.get(id) ?? 'null')),
    set: (id, session, done) => done(void stored.set(id, JSON.stringify(session))),
    destroy: (id, done) => done(void stored.delete(id))
  }
  let arrived = 0
  const app = await start(t, {
    synchronizeOnSession: true,
    before: async app => {
      await withSession(app, { store })
      app.addHook('onRequest', async request => void (request.url === '/second' && hook(request.session)))
      app.addHook('preHandler', async () => void arrived++)
    },
    routes: [
      get('/login', ({ session }) => void Object.assign(session, { user: { name: 'ada' }, visits: 1, hint: 'x' })),
      get('/first', async ({ session }) => void (await gate, await first(session))),
      get('/second', ({ session }) => ({ user: session.user ?? null }))
    ]
  })
  const visit = visitor(app)
  await visit('/login')
  const pending = [visit('/first')]
  await until(() => arrived === 2)
  pending.push(visit('/second'))
  await until(() => arrived === 3)
  gate.resolve()
  const [, second] = await Promise.all(pending)
  return { ...second.json(), stored: [...stored.values()].map(text => (({ cookie: _, ...rest }) => rest)(JSON.parse(text))) }
}

t.test('a request that waited for its session keeps its own changes, and no others', async t => {
  const seen = session => (session.lastSeen = 7)
  const logOut = session => (session.user = undefined)
  t.strictSame(await queueBehind(t, session => session.destroy(), seen), { user: null, stored: [] })
  t.strictSame(await queueBehind(t, session => session.regenerate(), seen), { user: null, stored: [{}] })
  t.strictSame(await queueBehind(t, logOut, seen), { user: null, stored: [{ visits: 1, hint: 'x', lastSeen: 7 }] })
  t.strictSame(await queueBehind(t, logOut, session => seen(session.user)), { user: null, stored: [{ visits: 1, hint: 'x' }] })
  const both = await queueBehind(
    t,
    session => (session.user.name = 'Ada'),
    session => (seen(session.user), session.visits++, delete session.hint)
  )
  t.strictSame(both.stored, [{ user: { name: 'Ada', lastSeen: 7 }, visits: 2 }])
})

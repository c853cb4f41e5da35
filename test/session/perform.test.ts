import secureSession from '@fastify/secure-session'
import { CookieJar, perform } from 'fastify-dispatcher/testing'
import t from 'tap'
import { get, sleep, start, withSession } from '../support/index.js'

const routes = [
  get('/who', ({ session, seen }) => [session.get('user') ?? null, seen ?? null]),
  get('/count', ({ session }) => (session.set('count', (session.get('count') ?? 0) + 1), [session.get('user'), session.get('count')])),
  get('/renew', async request => (await request.session.regenerate(), [request.session.get('user') ?? null])),
  get('/headers', ({ headers, raw }) => [...Object.keys(headers), ...raw.rawHeaders].filter(each => /perform/.test(each)))
]
const secure = app => app.register(secureSession, { key: Buffer.alloc(32, 1), cookie: { path: '/' } })

for (const [name, plugin, more] of [
  ['@fastify/session', withSession],
  ['synchronizeOnSession', withSession, { synchronizeOnSession: true }],
  ['@fastify/secure-session', secure]
]) {
  t.test(`perform starts from a session, and a jar keeps it: ${name}`, async t => {
    const before = async app => {
      await plugin(app)
      app.addHook('onRequest', async request => void (request.seen = await sleep(1, request.session.get('user'))))
    }
    const app = await start(t, { before, routes, ...more })
    const json = async (url, options) => (await perform(app, { url, ...options })).json()
    t.same(
      await Promise.all([json('/who', { session: { user: 'ada' } }), json('/who'), json('/who', { session: { user: 'bob' } })]),
      [
        ['ada', 'ada'],
        [null, null],
        ['bob', 'bob']
      ],
      "the host's hooks see it, and no other request does"
    )
    t.same(await json('/headers', { session: {} }), [])
    const jar = new CookieJar()
    t.same(await json('/count', { jar, session: { user: 'ada' } }), ['ada', 1])
    t.same(await json('/count', { jar }), ['ada', 2])
    t.same(await json('/count', { jar, session: { user: 'bob' } }), ['bob', 3])
    t.same(await json('/renew', { session: { user: 'ada' } }), [null])
    jar.clear()
    t.same(await json('/who', { jar }), [null, null])
  })
}

t.test('a session that cannot be given is an error', async t => {
  const session = { user: 'ada' }
  await t.rejects(perform(await start(t, { routes: [get('/')] }), { url: '/', session }), { code: 'DISPATCHER_NO_SESSION' })
  const app = await start(t, { before: app => withSession(app, { cookie: { path: '/in' } }), routes: [get('/out')] })
  await t.rejects(perform(app, { url: '/out', session }), /the request for \/out got none/)
  await t.rejects(perform(app, { url: '/out', session: 'ada' }), /session must be an object/)
  await t.rejects(perform(app, { url: '/out', jar: {} }), /jar must be a CookieJar/)
})

t.test('a jar keeps cookies as a browser does', async t => {
  const handler = ({ query, headers }, reply) => (reply.header('set-cookie', query.set ?? []), headers.cookie ?? '')
  const app = await start(t, { routes: [get('/**', handler)] })
  const jar = new CookieJar()
  const visit = async (url, set = [], more = {}) => (await perform(app, { url, query: { set }, jar, ...more })).body
  await visit('/shop/cart', ['a=1%202; Path=/', 'near=x=y', 'a=inner; path=/shop/deep', 'old=1; Path=/; Max-Age=60', 'nameless', 'dated=1; Path=/'])
  t.equal(await visit('/shopping'), 'a=1%202; old=1; dated=1')
  t.equal(await visit('/shop/deep/er'), 'a=inner; near=x=y; a=1%202; old=1; dated=1')
  await visit('/', [
    'old=; Max-Age=0; Expires=Fri, 01 Jan 2100 00:00:00 GMT',
    'dated=; Expires=Thu, 01 Jan 1970 00:00:00 GMT',
    'a=; Path=/shop/deep; Max-Age=-1'
  ])
  t.equal(await visit({ pathname: '/shop' }), 'near=x=y; a=1%202')
  t.same([jar.get('a'), jar.get('old')], ['1 2', undefined])
  t.equal(await visit('/shop', [], { headers: { Cookie: 'a=own' }, cookies: { near: 'given' } }), 'a=own; near=given')
})

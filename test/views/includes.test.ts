import http from 'node:http'
import cookie from '@fastify/cookie'
import { ResponseEntity } from 'fastify-dispatcher'
import t from 'tap'
import { deferred, get, listen, start, until } from '../support/index.js'

const including = get('/page', async ({ dispatch, query }) => `[${await dispatch.include(query.to)}]`)

function transaction(events) {
  const aroundHandle = (_request, _reply, _handler, next) =>
    next().then(
      () => events.push('commit'),
      error => events.push(`rollback ${error.code}`)
    )
  return { include: '/outer', interceptor: { aroundHandle } }
}

t.test('an include rejects if the client leaves before it has answered', async t => {
  for (const when of ['before', 'hook', 'preHandle', 'handler']) {
    const events = []
    const waiting = deferred()
    const pause = async (at, { dispatch: { signal } }) => {
      if (at === when) await new Promise(resolve => waiting.resolve(signal.addEventListener('abort', resolve)))
      return true
    }
    const app = await start(t, {
      interceptors: [transaction(events), { include: '/inner', interceptor: { preHandle: request => pause('preHandle', request) } }],
      routes: [
        get('/outer', request => pause('before', request).then(() => request.dispatch.include('/inner'))),
        get('/inner', request => events.push('inner') && pause('handler', request), { onRequest: request => pause('hook', request) })
      ]
    })
    const client = http.get({ host: '127.0.0.1', port: await listen(app), path: '/outer', agent: false }).on('error', () => {})
    await waiting
    client.destroy()
    await until(() => events.some(each => each !== 'inner'))
    t.same(events, [...(when === 'handler' ? ['inner'] : []), 'rollback DISPATCHER_UNANSWERED'], when)
  }
})

t.test('an include rejects if its request has been refused', { timeout: 5000 }, async t => {
  const events = []
  const outer = async ({ dispatch }, reply) => {
    reply.code(403).send()
    await dispatch.include('/inner')
  }
  const app = await start(t, { interceptors: [transaction(events)], routes: [get('/outer', outer), get('/inner', () => events.push('inner'))] })
  await app.inject('/outer')
  t.same(events, ['rollback DISPATCHER_UNANSWERED'])
})

t.test("an include's cookies and trailers leave no trace", async t => {
  for (const hook of ['onRequest', false] as const) {
    const outer = async ({ dispatch }, reply) => {
      reply.setCookie('own', '1').trailer('x-own', async () => '1')
      return dispatch.include('/inner')
    }
    const inner = (_request, reply) =>
      reply
        .setCookie('part', '1')
        .clearCookie('own')
        .trailer('x-part', async () => '1')
        .send('part')
    const app = await start(t, { before: app => app.register(cookie, { hook }), routes: [get('/', outer), get('/inner', inner)] })
    const { body, headers, trailers } = await app.inject('/')
    t.same([body, headers['set-cookie'], trailers], ['part', 'own=1; SameSite=Lax', { 'x-own': '1' }])
  }
})

t.test('HEAD tells the length of the page with what it includes', async t => {
  const resources = { path: '/files/**', locations: t.testdir({ 'a.html': 'fragment' }) }
  const routes = [including, get('/blob', () => ResponseEntity.ok(new Blob(['fragment'])))]
  const app = await start(t, { resources, routes })
  for (const to of ['/files/a.html', '/blob']) {
    t.equal((await app.inject({ method: 'HEAD', url: `/page?to=${to}` })).headers['content-length'], '10', to)
  }
})

t.test('a missing fragment is not the fallback', async t => {
  const resources = { path: '/**', locations: t.testdir({ 'index.html': 'home' }), fallback: 'index.html' }
  const app = await start(t, { resources, routes: [including] })
  t.equal((await app.inject('/page?to=/index.html')).body, '[home]')
  t.equal((await app.inject('/page?to=/missing')).body, (await app.inject('/page?to=/missing.html')).body)
})

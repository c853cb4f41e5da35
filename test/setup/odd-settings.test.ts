import { GetMapping, RequestHeader, ResponseEntity, RestController, ServerSentEvent } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const routes = [get('/')]

t.test('a setting that cannot take effect gets one warning', async t => {
  const cases: object[][] = [
    [{ configurers: [{ configureApiVersioning: versions => versions.setVersionRequired(false) }] }, /configureApiVersioning\(\) has no effect/],
    [{ routes: [get('/', undefined, { headers: 'v=${a}' })] }, /placeholder in the condition 'v=\$\{a\}'/],
    [{ routes: [get('/', undefined, { params: 'v=${a}' })] }, /placeholder in the condition/],
    ...['wss://a.example', 'https:/a.example', 'https:///a.example'].map(origins => [
      { cors: [{ path: '/**', origins }] },
      /Write 'https:\/\/a\.example'/
    ])
  ]
  for (const [options, msg] of cases) t.match((await start(t, { routes, ...options })).logs, { length: 1, 0: { msg } })
})

t.test('an origin matches as a browser spells it', async t => {
  for (const [origins, origin] of [
    ['https://a.example:0443', 'https://a.example'],
    ['https://a.example:08443', 'https://a.example:8443'],
    ['http://[0:0:0:0:0:0:0:1]:3000', 'http://[::1]:3000']
  ]) {
    const app = await start(t, { routes, cors: [{ path: '/**', origins }] })
    t.equal((await app.inject({ url: '/', headers: { origin } })).headers['access-control-allow-origin'], origin)
  }
})

t.test('in a header list, a quote opens only a value', async t => {
  @RestController()
  class Echo {
    @GetMapping('/') show(@RequestHeader('x', ['string']) items) {
      return items
    }
  }
  const app = await start(t, { controllers: [Echo] })
  for (const items of [
    ['5" disk', '3" tape'],
    ['"a,b"', 'W/"c,d"', 'e; f="g,h"']
  ]) {
    t.same((await app.inject({ url: '/', headers: { x: items.join(', ') } })).json(), items)
  }
})

t.test('a range that ends before it starts is malformed', async t => {
  const app = await start(t, { routes: [get('/', () => ResponseEntity.ok('0123456789').acceptRanges())] })
  for (const range of ['bytes=5-2', 'bytes=0-1,5-2', 'bytes=']) {
    t.match(await app.inject({ url: '/', headers: { range } }), { statusCode: 200, body: '0123456789' }, range)
  }
})

t.test("an event's null fields are left out", async t => {
  async function* events() {
    yield new ServerSentEvent('x', { id: null, event: null } as never)
  }
  t.equal((await (await start(t, { routes: [get('/', events)] })).inject('/')).body, ':\n\ndata: x\n\n')
})

import { CrossOrigin, GetMapping, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const withCors = (t, options) => start(t, { cors: { path: '/**', ...options }, routes: [get('/')], initParameters: { site: 'https://a.example' } })
const isAllowed = async (app, origin) => (await app.inject({ url: '/', headers: { origin } })).statusCode === 200

t.test('an origin counts as a browser would write it', async t => {
  const cases = [
    [{ origins: 'https://A.example:443/' }, ['https://a.example'], ['http://a.example', 'https://a.example:444']],
    [{ origins: 'http://a.example:443' }, ['http://a.example:443'], ['http://a.example', 'https://a.example']],
    [{ origins: ' ${site}, https://bücher.example' }, ['https://a.example', 'https://xn--bcher-kva.example'], ['https://b.example']],
    [{ origins: ['null', 'capacitor://localhost', 'http://[::1]:80'] }, ['null', 'capacitor://localhost', 'http://[::1]'], ['http://[::2]']],
    [
      { originPatterns: 'https://*.a.example:[*]' },
      ['https://x.a.example', 'https://x.y.a.example:8443'],
      ['https://a.example', 'https://x.a.example.evil.example', 'https://x.a.example:1.evil.example', 'http://x.a.example']
    ],
    [
      { originPatterns: 'http://a.example:[80, 8081],https://*.b.example:443' },
      ['http://a.example', 'http://a.example:8081', 'https://x.b.example'],
      ['http://a.example:808', 'http://a.example:18081', 'https://x.b.example:8081']
    ],
    [{ originPatterns: '*://a*a.example:80*' }, ['ws://aba.example:8080'], ['ws://a.example:8080']]
  ]
  for (const [options, allowed, refused] of cases) {
    const app = await withCors(t, options)
    for (const origin of [...allowed, ...refused]) {
      t.equal(await isAllowed(app, origin), allowed.includes(origin), `${origin} by ${Object.values(options)}`)
    }
    t.same(app.logs, [])
  }
})

t.test('one that can never match gets one warning, and allows nothing', async t => {
  const cases = [
    [{ origins: 'https://a.example/app' }, /'https:\/\/a\.example\/app' matches nothing.*Write 'https:\/\/a\.example'/],
    [{ origins: 'https://me@a.example' }, /Write 'https:\/\/a\.example'/],
    [{ origins: 'a.example:3000' }, /no scheme\. Write 'https:\/\/a\.example:3000'/],
    [{ origins: 'https://*.example' }, /Put it in originPatterns/],
    [{ origins: 'https://a.example:[*]' }, /Put it in originPatterns/],
    [{ origins: 'https://a.example https://b.example' }, /is no origin/],
    [{ originPatterns: '*.example' }, /Write 'https:\/\/\*\.example'/],
    [{ originPatterns: 'https://*.example/**' }, /Write 'https:\/\/\*\.example'/],
    [{ originPatterns: '^https://.+\\.example$' }, /is no origin/],
    [{ originPatterns: 'https://a.example:[80-90]' }, /is no origin/],
    [{ methods: 'GET POST' }, /method 'GET POST' matches nothing/]
  ]
  for (const [options, msg] of cases) {
    const app = await withCors(t, options)
    await app.dispatchers.get('dispatcher').refresh()
    t.match(app.logs, { length: 1, 0: { msg } }, String(msg))
    t.notOk(await isAllowed(app, 'https://a.example'))
  }
})

t.test("a class's origins are named once, and two decorators add up", async t => {
  @RestController()
  @CrossOrigin({ origins: 'b.example' })
  @CrossOrigin({ origins: '${site:https://a.example}', methods: 'put, get' })
  class Books {
    @GetMapping('/') list() {}
    @GetMapping('/other') other() {}
  }
  const app = await start(t, { controllers: [Books] })
  t.match(app.logs, { length: 1, 0: { msg: /'b\.example'/ } })
  t.ok(await isAllowed(app, 'https://a.example'))
})

import { Readable } from 'node:stream'
import secureSession from '@fastify/secure-session'
import {
  Controller,
  GetMapping,
  ModelAndView,
  ModelAttribute,
  PostMapping,
  RedirectAttributes,
  ResponseBody,
  SessionAttribute,
  SessionAttributes,
  SessionLocaleResolver,
  SessionStatus,
  SessionThemeResolver,
  LocaleResolver,
  ThemeResolver,
  ViewResolver
} from 'fastify-dispatcher'
import t from 'tap'
import { FORM, get, jsonViews, posted, sleep, start, visitor, withSession } from '../support/index.js'

const SESSIONS = { '@fastify/session': withSession, '@fastify/secure-session': app => app.register(secureSession, { key: Buffer.alloc(32, 1) }) }

const flashRoutes = [
  get('/save', ({ dispatch, query: { to, notice } }, reply) => {
    dispatch.flash.output.notice = notice
    return to === undefined ? 'stays' : reply.redirect(to)
  }),
  get('/**', ({ dispatch }) => dispatch.flash.input.notice ?? 'none')
]

/** A store that keeps JSON, as Redis would. */
function jsonStore(data = new Map()) {
  return {
    data,
    get: (id, done) => setTimeout(() => done(null, data.has(id) ? JSON.parse(data.get(id)) : null)),
    set: (id, session, done) => setTimeout(() => done(void data.set(id, JSON.stringify(session)))),
    destroy: (id, done) => done(void data.delete(id))
  }
}

for (const [name, before] of Object.entries(SESSIONS)) {
  t.test(`flash maps in ${name}`, async t => {
    const app = await start(t, { before, prefix: '/p', routes: flashRoutes, flash: { maxPerSession: 3 } })
    const visit = visitor(app)
    const save = (notice, to) => visit('/p/save', { query: { notice, ...(to && { to }) } })
    const read = async (...urls) => {
      const notices = []
      for (const url of urls) notices.push((await visit(`/p${url}`)).body)
      return notices
    }
    t.equal((await visit('/p/a')).headers['set-cookie'], undefined, 'a request that stores nothing creates no session')
    await save('anywhere')
    await save('path', '/p/%E4%B9%A6')
    await save('query', '%E4%B9%A6?tab=a+b')
    t.equal((await visitor(app)('/p/a')).body, 'none', 'another visitor gets nothing')
    t.same(await read(...Array(4).fill('/%E4%B9%A6/?x=1&tab=a%20b')), ['query', 'path', 'anywhere', 'none'], 'the most specific first, each once')

    for (const index of [1, 2, 3, 4]) await save(`${index}`, `/p/${index}`)
    t.same(await read('/1', '/2'), ['none', '2'], 'the oldest gives way')
    const now = Date.now()
    const clock = t.intercept(Date, 'now', { value: () => now + 179_000 })
    t.same(await read('/3'), ['3'])
    clock.restore()
    t.intercept(Date, 'now', { value: () => now + 181_000 })
    t.same(await read('/4'), ['none'], 'after 180 s it has expired')
  })

  t.test(`session attributes in ${name}`, async t => {
    const type = { title: 'string', pages: 'integer', author: { first: 'string', last: 'string' } }
    @Controller()
    @SessionAttributes('draft')
    class Wizard {
      @PostMapping('/start') start() {
        return new ModelAndView('step', { draft: { id: 1 } })
      }
      @PostMapping('/step') step(@ModelAttribute('draft', { type }) _draft, to: RedirectAttributes) {
        return to.addFlashAttribute('unsent', true) && 'step'
      }
      @PostMapping('/finish') @ResponseBody() finish(@ModelAttribute('draft', { binding: false }) draft, status: SessionStatus) {
        return status.setComplete() ?? draft
      }
    }
    @Controller()
    class Other {
      @GetMapping('/peek') @ResponseBody() peek(@SessionAttribute('draft') draft) {
        return draft.id
      }
    }
    const visit = visitor(await start(t, { before, controllers: [Wizard, Other], provide: [[ViewResolver, jsonViews]] }))
    const submit = (url, body = '') => visit(url, posted(url, FORM, body))
    t.match((await submit('/step')).json(), { status: 400, detail: /session has no 'draft'/ })
    await submit('/start')
    await submit('/step', 'title=Dune&pages=3&author.first=Frank')
    t.same((await submit('/step', 'pages=&author.last=Herbert')).json().model, {
      draft: { id: 1, title: 'Dune', author: { first: 'Frank', last: 'Herbert' } }
    })
    t.equal((await visit('/peek')).body, '1')
    t.equal((await submit('/finish')).json().title, 'Dune')
    t.equal((await visit('/peek')).statusCode, 400)
  })
}

t.test('version 1 of what is stored keeps opening', async t => {
  const store = jsonStore()
  const visit = visitor(
    await start(t, {
      before: app => withSession(app, { store }),
      provide: [
        [LocaleResolver, new SessionLocaleResolver()],
        [ThemeResolver, new SessionThemeResolver()]
      ],
      routes: [...flashRoutes, get('/choices', ({ dispatch }) => [dispatch.locale, dispatch.theme])]
    })
  )
  await visit('/save?notice=new&to=/books%3Ftab%3Dinfo')
  const [[id, text]] = store.data
  const { cookie, ...written } = JSON.parse(text)
  const map = { path: '/books', params: [['tab', 'info']], attributes: { notice: 'new' } }
  t.strictSame(written, {
    'fastify-dispatcher.flash': { version: 1, maps: [{ ...map, expiresAt: written['fastify-dispatcher.flash'].maps[0].expiresAt }] }
  })

  const stored = `"fastify-dispatcher.locale": "de-AT", "fastify-dispatcher.theme": "dark", "fastify-dispatcher.flash": {"version": 1, "maps": [
    {"path": "/books", "params": [["tab", "info"]], "expiresAt": 32503680000000, "attributes": {"notice": "old"}}]}`
  store.data.set(id, `{"cookie": ${JSON.stringify(cookie)}, ${stored}}`)
  t.same([(await visit('/choices')).json(), (await visit('/books?tab=info')).body], [['de-AT', 'dark'], 'old'])
})

t.test('without a session, the error says what to do', async t => {
  const app = await start(t, { routes: flashRoutes })
  t.equal((await app.inject('/a')).body, 'none')
  t.match(await app.inject('/save?notice=a&to=/a'), { statusCode: 500, headers: { location: undefined }, body: /Register @fastify\/session/ })
  @Controller()
  @SessionAttributes('draft')
  class Wizard {}
  await t.rejects(start(t, { controllers: [Wizard] }), /Register @fastify\/session/)
  const destroyed = await start(t, {
    before: withSession,
    routes: flashRoutes,
    interceptors: [{ preHandle: request => request.session.destroy().then(() => true) }]
  })
  t.match((await destroyed.inject('/save?notice=a')).body, 'session.regenerate()')
})

t.test('synchronizeOnSession loses no update', async t => {
  const routes = [
    get('/add', async request => {
      const count = request.session.count ?? 0
      await sleep(2)
      return (request.session.count = count + 1)
    }),
    get('/forward', () => new ModelAndView('forward:/add')),
    get('/seen', request => request.session.seen),
    get(
      '/stream',
      () =>
        new Readable({
          read() {
            this.push('x'.repeat(100_000))
          }
        })
    )
  ]
  const before = async app => {
    await withSession(app, { store: jsonStore() })
    app.addHook('onRequest', async request => {
      request.session.seen ??= 'by the host'
    })
  }
  const visit = visitor(await start(t, { before, routes, synchronizeOnSession: true }))
  t.equal((await visit('/seen')).body, 'by the host')
  const counts = await Promise.all(Array.from({ length: 10 }, async (_, index) => (await visit(index % 2 ? '/add' : '/forward')).json()))
  t.same(
    counts.sort((a, b) => a - b),
    [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
  )
  const { raw } = await visit('/stream', { payloadAsStream: true })
  t.equal((await visit('/add')).body, '11', 'an open stream does not hold the session')
  raw.res.destroy()

  const cookies = await start(t, { before: SESSIONS['@fastify/secure-session'], routes, synchronizeOnSession: true })
  t.match((await cookies.inject('/add')).json().message, 'sessions that the server stores')
})

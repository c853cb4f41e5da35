import fc from 'fast-check'
import { Converter, GetMapping, ModelAndView, RequestMapping, RestController, route, urlFor } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

const echo = (path, more = {}) => route({ method: 'GET', path, handler: ({ params, query }) => ({ path, params, query }), ...more })
const INVALID = { code: 'DISPATCHER_INVALID_URL' }

async function linking(t, routes, options = {}) {
  const app = await start(t, { prefix: '/api', routes, ...options })
  return Object.assign((...args) => urlFor(app.dispatchers.get('dispatcher'), ...args), { app })
}

t.test('routes and methods', async t => {
  class Isbn {}
  @RestController()
  @RequestMapping('/shelves/{shelf}')
  class Books {
    @GetMapping(['/books', '/books/{id}']) find() {}
    helper() {}
  }
  const [book, files, edit] = [echo('/bü cher/{id}'), echo('/files/{*rest}'), echo('/edit/**', { params: ['mode=full', '!old'] })]
  const isbn = { type: Isbn, expected: 'an ISBN', convert: () => new Isbn(), print: () => '978' }
  const url = await linking(t, [book, files, edit], { controllers: [Books], provide: [[Converter, isbn]] })
  t.equal(
    url(book, { id: 'a/b;c?' }, { query: { tag: ['x y', '&'], none: undefined, n: 0 } }),
    '/api/b%C3%BC%20cher/a%2Fb%3Bc%3F?tag=x+y&tag=%26&n=0'
  )
  t.equal(url(Books, 'find', { shelf: 1 }), '/api/shelves/1/books')
  t.equal(url(Books, 'find', { shelf: 1n, id: new Isbn() }, { prefix: false }), '/shelves/1/books/978')
  t.same(
    ['/a/b c', 'a/b c', ['a/b', 'c'], ''].map(rest => url(files, { rest })),
    ['/api/files/a/b%20c', '/api/files/a/b%20c', '/api/files/a%2Fb/c', '/api/files']
  )
  t.equal(url(edit), '/api/edit?mode=full')
  t.throws(() => url(edit, {}, { query: { old: 1 } }), { ...INVALID, message: /'!old'/ })
  t.throws(() => url(Books, 'find', { id: 1 }), { ...INVALID, message: /exactly the variables/ })
  t.throws(() => url(Books, 'helper'), { ...INVALID, message: /Books.helper is none/ })
  t.throws(() => urlFor({}, book, { id: 1 }), { ...INVALID, message: /pass the dispatcher/ })

  const late = echo('/late')
  t.throws(() => url(late), INVALID)
  url.app.dispatchers.get('dispatcher').registerMapping(late)
  t.equal(url(late), '/api/late')
})

t.test('no URL that leads elsewhere', async t => {
  const [book, year, pair, star, all] = ['/books/{id}', '/years/{year:\\d{4}}', '/pairs/{a}-{b}', '/x/*.txt', '/{*rest}'].map(path => echo(path))
  const url = await linking(t, [
    book,
    year,
    pair,
    star,
    all,
    echo('/books/new'),
    echo('/books/import', { method: 'POST' }),
    echo('/books/{id}', { params: 'raw' })
  ])
  for (const id of ['', '.', '..', 'new', {}, NaN, ['a'], undefined]) t.throws(() => url(book, { id }), INVALID, String(id))
  t.equal(url(book, { id: 'import' }), '/api/books/import', 'a rival of another method is none')
  t.throws(() => url(book, { id: 1 }, { query: { raw: 1 } }), INVALID)
  t.throws(() => url(year, { year: 99 }), INVALID)
  t.throws(() => url(pair, { a: 'x', b: 'y-z' }), INVALID)
  t.throws(() => url(star), { message: /wildcard/ })
  t.throws(() => url(all, { rest: '//other.example' }), INVALID)
  t.equal(url(all, { rest: '' }), '/api/')
})

t.test('every URL leads back, with its values', async t => {
  const target = echo('/a/{one}/{two}.json/{*rest}')
  const text = fc.oneof(fc.string({ unit: 'grapheme', minLength: 1 }), fc.string({ unit: fc.constantFrom(...'/\\%;?#.+ :2Fe'), minLength: 1 }))
  const segment = text.filter(each => each !== '.' && each !== '..')
  const url = await linking(t, [target])
  const property = fc.asyncProperty(segment, text, fc.array(segment, { maxLength: 2 }), text, async (one, two, rest, q) => {
    const { pathname, search } = new URL(url(target, { one, two, rest }, { query: { q } }), 'http://localhost')
    const { params, query } = (await url.app.inject(pathname + search)).json()
    return params.one === one && params.two === two && params.rest === ['', ...rest].join('/') && query.q === q
  })
  await t.resolves(fc.assert(property, { seed: 1, numRuns: 200 }))
})

t.test("a trusted proxy's prefix", async t => {
  const book = echo('/books/{id}')
  const routes = [
    book,
    get('/link', request => urlFor(request, book, { id: 1 })),
    get('/go', request => new ModelAndView(`redirect:${urlFor(request, book, { id: '{a}' }, { prefix: false })}`))
  ]
  const { app } = await linking(t, routes, { forwardedPrefix: true, server: { trustProxy: '127.0.0.1' } })
  const headers = { 'x-forwarded-prefix': '/shop' }
  t.match(await app.inject({ url: '/api/link', headers }), { body: '/shop/api/books/1', headers: { vary: /X-Forwarded-Prefix/ } })
  t.equal((await app.inject({ url: '/api/link', headers, remoteAddress: '127.0.0.2' })).body, '/api/books/1')
  t.equal((await app.inject({ url: '/api/go', headers })).headers.location, '/shop/api/books/%7Ba%7D')
})

t.test("from the host's first hook", async t => {
  const login = echo('/login')
  const before = app => app.addHook('onRequest', async (request, reply) => reply.redirect(urlFor(request, login)))
  const { app } = await linking(t, [login, echo('/private')], { before, forwardedPrefix: true, server: { trustProxy: '127.0.0.1' } })
  t.equal((await app.inject({ url: '/api/private', headers: { 'x-forwarded-prefix': '/shop' } })).headers.location, '/shop/api/login')
})

t.test('a redirect that keeps the query', async t => {
  const app = await start(t, {
    routes: [get('/own/{id}', () => new ModelAndView('redirect:/new/{id}?{*}&page=0#top', { tab: 'a' }))],
    viewControllers: [
      { path: '/old', redirect: '/new?{*}' },
      { path: '/plain', redirect: '/new' }
    ]
  })
  const cases = {
    '/old': '/new',
    '/old?q=a+b&q=%2F&flag&x={id}&bad=%': '/new?q=a+b&q=%2F&flag&x=%7Bid%7D&bad=%25',
    '/plain?q=1': '/new',
    '/own/7?p%61ge=3&tab=b&id=8': '/new/7?page=0&tab=a&id=8#top'
  }
  for (const [url, location] of Object.entries(cases)) t.equal((await app.inject(url)).headers.location, location)
})

t.test('an invalid Date is refused by its name', async t => {
  const [day, never] = [echo('/days/{day}'), new Date(NaN)]
  const url = await linking(t, [day])
  t.throws(() => url(day, { day: never }), { ...INVALID, message: /'day'/ })
  t.throws(() => url(day, { day: 1 }, { query: { since: [never] } }), { ...INVALID, message: /'since'/ })
  const app = await start(t, { routes: [get('/', ({ query }) => new ModelAndView(`redirect:${query.to}`, { day: never }))] })
  for (const to of ['/days', '/days/{day}']) {
    t.match((await app.inject({ url: '/', query: { to } })).json(), { code: 'DISPATCHER_INVALID_REDIRECT', message: /'day'/ })
  }
})

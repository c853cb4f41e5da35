import fc from 'fast-check'
import { Controller, ExceptionHandler, GetMapping, HandlerMapping, ResponseBody, ResponseEntity } from 'fastify-dispatcher'
import formbody from '@fastify/formbody'
import t from 'tap'
import { FORM, get, multipart, MULTIPART, post, posted, start } from '../support/index.js'

const login = { name: 'login', preHandle: (_, reply) => !reply.code(401) }
const guarded = (t, paths, patterns, more) =>
  start(t, { routes: paths.map(path => get(path)), interceptors: [{ interceptor: login, guard: true, ...patterns }], ...more })

t.test('a guard with a gap stops the start, and shows a URL that gets past', async t => {
  for (const [path, patterns, url] of [
    ['/books/{id}', { exclude: '/**/*.html' }, '/books/x.html'],
    ['/{shelf}/list', { exclude: '/css/**' }, '/css/list'],
    ['/user/{name}', { exclude: '/user/login' }, '/user/login'],
    ['/files/**', { exclude: '/*/a*' }, '/files/ax'],
    ['/books/{id}', { include: '/admin/**' }, '/books/x'],
    ['/admin/**', { include: '/admin/*' }, '/admin']
  ]) {
    await t.rejects(
      guarded(t, [path], patterns, { prefix: '/api' }),
      { code: 'DISPATCHER_GUARD_BYPASSED', message: new RegExp(`^/api${url} reaches .* 'login'`) },
      path
    )
  }
  const configurers = [{ addInterceptors: registry => registry.addInterceptor(login).excludePathPatterns('/**/*.html').guard() }]
  await t.rejects(start(t, { routes: [get('/{id}')], configurers }), /\/x\.html reaches/)
  await t.rejects(start(t, { interceptors: [{ interceptor: { postHandle() {} }, guard: true }] }), /needs a preHandle/)
})

t.test('what is proved starts, and printMappings marks what is open', async t => {
  const paths = ['/books/{id:\\d+}', '/books/{id}.json', '/docs/{page}.html', '/user/login', '/user/{name}/x', '/css/{*file}']
  const app = await guarded(t, paths, { include: '/**', exclude: ['/**/*.html', '/user/login', '/css/**'] })
  const dispatcher = app.dispatchers.get('dispatcher')
  t.same(
    dispatcher
      .printMappings()
      .split('\n')
      .filter(line => line.includes('(open'))
      .map(line => line.split(/ +/)[1])
      .sort(),
    ['/css/{*file}', '/docs/{page}.html', '/user/login']
  )
  t.throws(() => dispatcher.registerMapping(get('/new/{id}')), /\/new\/x\.html reaches/)
  t.equal((await app.inject('/new/x.html')).statusCode, 404)

  const shadowed = (await guarded(t, ['/user/login', '/user/{name}'], { exclude: '/user/login' })).dispatchers.get('dispatcher')
  t.throws(() => shadowed.unregisterMapping({ method: 'GET', path: '/user/login' }), /\/user\/login reaches/)
})

t.test('a handler without a pattern is behind a guard, but for its literal excludes', async t => {
  const app = await guarded(t, [], { exclude: ['/**/*.html', '/open'] }, { provide: [[HandlerMapping, { getHandler: () => () => 'any' }]] })
  t.same([(await app.inject('/a.html')).statusCode, (await app.inject('/open')).statusCode], [401, 200])
})

t.test('where the start succeeds, a mapping is behind its guard for every URL or for none', async t => {
  const patterns = fc.array(fc.constantFrom('a', 'b.x', '*', '*.x', 'a*', '?', '**', '{v}', '{v:\\d+}', '{v:[a-z.]+}'), {
    minLength: 1,
    maxLength: 3
  })
  const spell = parts => `/${parts.map((part, index) => part.replace('{v', `{v${index}`)).join('/')}`
  const words = ['a', 'b.x', 'a.x', '1', '']
  const urls = words.flatMap(a => [`/${a}`, ...words.flatMap(b => [`/${a}/${b}`, ...words.map(c => `/${a}/${b}/${c}`)])])
  const mixed = []
  let started = 0
  for (const [path, exclude] of fc.sample(fc.tuple(patterns.map(spell), patterns.map(spell)), { numRuns: 150, seed: 1 })) {
    const app = await guarded(t, [path], { exclude }).catch(error => void (error.code === 'DISPATCHER_GUARD_BYPASSED' || t.error(error)))
    const explained = app && ++started && urls.map(url => app.dispatchers.get('dispatcher').explain({ url })).filter(each => each.handler !== null)
    if (new Set(explained?.map(each => each.interceptors.length)).size > 1) mixed.push([path, exclude])
  }
  t.same([mixed, started > 30], [[], true])
})

t.test('strict: text and bytes are not labelled as something that a browser runs', async t => {
  @Controller()
  @ResponseBody()
  class Echo {
    @GetMapping('/text') text() {
      return '<b>'
    }
    @GetMapping('/bytes') bytes() {
      return ResponseEntity.ok(Buffer.from('<b>'))
    }
    @GetMapping({ path: '/wide', produces: '*/*' }) wide() {
      return '<b>'
    }
    @GetMapping('/error') error() {
      throw new RangeError()
    }
    @GetMapping({ path: '/declared', produces: 'text/html' }) declared() {
      return '<b>'
    }
    @ExceptionHandler(RangeError) explain() {
      return '<b>'
    }
  }
  const app = await start(t, { strict: true, controllers: [Echo] })
  const typeOf = async (url, accept) => (await app.inject({ url, headers: { accept } })).headers['content-type'].split(';')[0]
  for (const accept of ['text/html,*/*;q=0.8', 'image/svg+xml', 'application/xml', 'application/xhtml+xml']) {
    t.same(
      await Promise.all(['/text', '/bytes', '/wide', '/error'].map(url => typeOf(url, accept))),
      ['text/plain', 'application/octet-stream', 'text/plain', 'text/plain'],
      accept
    )
  }
  t.same([await typeOf('/declared', 'text/html'), await typeOf('/text', 'text/csv')], ['text/html', 'text/csv'])
})

t.test('strict: a body schema takes a form or text only where that is allowed', async t => {
  const schema = { body: {} }
  const routes = [post('/plain', undefined, { schema }), post('/consumes', undefined, { schema, consumes: [FORM, MULTIPART, 'text/*'] })]
  const statuses = (app, url) =>
    Promise.all(
      [
        [FORM, 'a=1'],
        ['text/plain', 'a'],
        [MULTIPART, multipart(['a', '1'])]
      ].map(async body => (await app.inject(posted(url, ...body))).statusCode)
    )
  const app = await start(t, { strict: true, routes })
  t.same(
    [await statuses(app, '/plain'), await statuses(app, '/consumes')],
    [
      [415, 415, 415],
      [200, 200, 200]
    ]
  )
  t.same(await statuses(await start(t, { strict: true, routes, before: app => app.register(formbody) }), '/plain'), [200, 415, 415])
  t.same(await statuses(await start(t, { routes }), '/plain'), [200, 200, 200])
})

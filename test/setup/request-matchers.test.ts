import fc from 'fast-check'
import { Controller, GetMapping, HandlerMapping, ModelAndView, PostMapping, ResponseBody } from 'fastify-dispatcher'
import t from 'tap'
import { FORM, get, post, posted, start } from '../support/index.js'

const login = { name: 'login', preHandle: (_, reply) => !reply.code(401) }
const ok = () => 'ok'
const OPEN = { config: { public: true } }
const behind = (where, more) => ({ interceptors: [{ interceptor: login, ...where }], ...more })
const dispatcherOf = app => app.dispatchers.get('dispatcher')

async function statuses(app, ...requests) {
  const responses = requests.map(text => text.split(' ')).map(([method, url]) => app.inject({ method, url }))
  return (await Promise.all(responses)).map(({ statusCode }) => statusCode)
}

t.test('every spelling of a method and a path leaves GET and HEAD open', async t => {
  const routes = [get('/books/{id}'), post('/books/{id}'), get('/account')]
  const initParameters = { open: 'GET /books/**', books: '/books' }
  for (const exclude of [
    'GET /books/**',
    'get  /books/{id}',
    'PUT, GET /books/*',
    '${open}',
    'GET ${books}/**',
    { method: 'GET', path: '/books/**' },
    [{ method: ['get', 'PUT'], path: ['/other', '${books}/**'] }]
  ]) {
    const app = await start(t, behind({ exclude, guard: true }, { routes, initParameters }))
    t.same(await statuses(app, 'GET /books/1', 'HEAD /books/1', 'POST /books/1', 'GET /account'), [200, 200, 401, 401])
    t.same(app.logs, [])
  }
})

t.test('an include by method, in the options, a configurer and a URL map', async t => {
  const handlers = { '/x': ok }
  const addInterceptors = registry => registry.addInterceptor(login).addPathPatterns('GET /x', { method: 'DELETE' })
  for (const options of [
    behind({ include: ['GET /x', { method: 'DELETE' }] }, { routes: [{ path: '/x', handler: ok }] }),
    { configurers: [{ addInterceptors }], urlMap: { handlers } },
    { urlMap: behind({ include: ['GET /x', 'DELETE /**'] }, { handlers }) }
  ]) {
    t.same(await statuses(await start(t, options), 'GET /x', 'HEAD /x', 'DELETE /x', 'POST /x'), [401, 401, 401, 200])
  }
})

t.test('a mark is read from the mapping, and all parts of an entry must hold', async t => {
  @Controller()
  @ResponseBody()
  class Notes {
    @GetMapping({ path: '/notes', ...OPEN }) list() {}
    @PostMapping('/notes') add() {}
  }
  const routes = [get('/truthy', ok, { config: { public: 'yes' } }), get('/{*rest}', ok, OPEN)]
  const app = await start(t, behind({ exclude: OPEN, guard: true }, { controllers: [Notes], routes }))
  t.same(await statuses(app, 'GET /notes', 'POST /notes', 'GET /truthy', 'GET /a%2F..%2Fb'), [200, 401, 401, 200])

  const config = { roles: ['admin'], audit: true }
  const marked = [
    { method: ['GET', 'PUT'], path: ['/a', '/b'], config, handler: ok },
    { method: 'PUT', path: '/c', handler: ok }
  ]
  const both = await start(t, behind({ include: { method: 'PUT', path: ['/a', '/c'], config: { roles: ['admin'] } } }, { routes: marked }))
  t.same(await statuses(both, 'PUT /a', 'GET /a', 'PUT /b', 'PUT /c'), [401, 200, 200, 200])
})

t.test('the method is the one after _method', async t => {
  const routes = [{ method: ['POST', 'DELETE'], path: '/x', handler: ok }]
  const app = await start(t, behind({ exclude: 'POST /x', guard: true }, { routes, hiddenMethod: true }))
  t.equal((await app.inject(posted('/x', FORM, 'a=1'))).statusCode, 200)
  t.equal((await app.inject(posted('/x', FORM, '_method=DELETE'))).statusCode, 401)
})

t.test('a hook that changes the method sheds no interceptor', async t => {
  for (const phase of ['onRequest', 'preHandler']) {
    const before = app => app.addHook(phase, async ({ raw, query }) => void (raw.method = query.as))
    const handler = request => `served ${request.method}`
    const routes = [
      { method: 'DELETE', path: '/one', handler },
      { path: '/any', handler }
    ]
    const app = await start(t, behind({ exclude: { method: 'GET' } }, { before, routes, urlMap: { handlers: { '/map': handler } } }))
    const requests = ['DELETE /one?as=GET', 'DELETE /any?as=GET', 'GET /any?as=DELETE', 'GET /map?as=DELETE', 'GET /any?as=GET']
    t.same(await statuses(app, ...requests), [401, 401, 401, 401, 200], phase)
  }
})

t.test('a forward and an include are judged by their target', async t => {
  const routes = [
    { path: '/go', ...OPEN, handler: ({ query }) => new ModelAndView(`forward:${query.to}`) },
    get('/part', request => request.dispatch.include('/closed'), OPEN),
    get('/open', ok, OPEN),
    get('/closed'),
    { method: ['GET', 'POST'], path: '/both', handler: ok }
  ]
  const viewControllers = [{ path: '/page', redirect: '/open' }]
  const app = await start(t, behind({ exclude: [OPEN, 'GET /both', 'GET /page'], guard: true }, { routes, viewControllers }))
  t.same(
    await statuses(app, 'GET /go?to=/open', 'GET /go?to=/closed', 'GET /go?to=/both', 'POST /go?to=/both', 'POST /go?to=/page'),
    [200, 401, 200, 401, 302]
  )
  t.equal((await app.inject('/part')).body, '')
})

t.test('no wildcard and no include opens a handler without a pattern', async t => {
  const provide = [[HandlerMapping, { getHandler: () => ok }]]
  const exclude = ['GET /open', 'GET /wide/**', { method: 'OPTIONS' }, OPEN]
  const app = await start(t, behind({ include: { config: { secret: true } }, exclude, guard: true }, { provide }))
  t.same(await statuses(app, 'GET /open', 'POST /open', 'GET /wide/x', 'OPTIONS /x'), [200, 401, 401, 200])
})

t.test('the proof knows methods and marks', async t => {
  const any = { path: '/x', handler: ok }
  for (const [routes, where, message] of [
    [[get('/books/{id}')], { exclude: 'GET /**/*.html' }, /^GET \/books\/x\.html reaches .* exclude 'GET \/books\/{id}'/],
    [[any], { exclude: 'GET /x' }, /^GET \/x reaches .* Name the mapping's methods/],
    [[get('/x')], { exclude: { method: 'HEAD' } }, /^HEAD \/x reaches/],
    [[get('/x'), post('/x')], { include: 'POST /**' }, /^GET \/x reaches .* no one include/],
    [[get('/x')], { include: { config: { secret: true } } }, /^\/x reaches/],
    [[get('/u/me'), get('/u/{name}', ok, { method: 'HEAD' })], { exclude: 'GET /u/me' }, /^HEAD \/u\/me reaches/]
  ]) {
    await t.rejects(start(t, behind({ ...where, guard: true }, { routes })), { code: 'DISPATCHER_GUARD_BYPASSED', message })
  }
  for (const [routes, where] of [
    [[post('/books/{id}')], { exclude: 'GET /**/*.html' }],
    [[any], { exclude: { method: 'OPTIONS' } }],
    [[get('/u/me'), { path: '/u/{name}', handler: ok }], { exclude: 'GET /u/me' }],
    [[get('/x'), post('/x')], { include: 'POST /**', exclude: { method: 'GET' } }]
  ]) {
    await t.resolves(start(t, behind({ ...where, guard: true }, { routes })))
  }
})

t.test('printMappings and explain know them', async t => {
  const routes = [get('/a'), post('/a'), post('/b', ok, OPEN), { method: ['GET', 'PUT'], path: '/c', handler: ok }]
  const interceptors = [
    { interceptor: login, exclude: [{ method: 'GET' }, OPEN], guard: true },
    { interceptor: { name: 'audit', postHandle() {} }, include: { method: ['POST', 'PUT'] } }
  ]
  const dispatcher = dispatcherOf(await start(t, { routes, interceptors }))
  const [head, ...lines] = dispatcher.printMappings().split('\n')
  t.same(
    lines.map(line => line.slice(head.indexOf('INTERCEPTORS'))),
    ['-  (open: not behind login)', 'login, audit', 'audit  (open: not behind login)', 'login, audit?  (open for GET: not behind login)']
  )
  t.same(
    ['HEAD', 'PUT'].map(method => dispatcher.explain({ method, url: '/c' }).interceptors),
    [[], ['login', 'audit']]
  )
})

t.test('an entry that says nothing, or nothing known, stops the start', async t => {
  for (const [exclude, message] of [
    [{}, /must be a pattern, or an object/],
    [{ path: undefined }, /must be a pattern, or an object/],
    [{ method: 'GET', path: undefined }, /path is undefined/],
    [{ method: [] }, /empty list/],
    [{ method: 'GET', path: [] }, /empty list/],
    [{ method: 'GTE' }, /must be an HTTP method/],
    [{ methods: 'GET' }, /Did you mean 'method'/],
    [{ config: {} }, /values to look for/],
    [{ config: { public: undefined } }, /values to look for/]
  ]) {
    await t.rejects(start(t, behind({ exclude })), { code: 'DISPATCHER_INVALID_OPTION', message })
  }
  await t.rejects(start(t, behind({ include: 'GTE /x' })), /would not guard/)
  await t.rejects(start(t, behind({ include: 'GET /api/x' }, { prefix: '/api', routes: [get('/x')] })), /Write '\/x'/)
})

t.test('what is settled at the start is what the entries say of each request', async t => {
  const methods = fc.subarray(['GET', 'HEAD', 'POST'], { minLength: 1 })
  const parts = { method: methods, path: fc.constantFrom('/a', '/b', '/*'), config: fc.constant(OPEN.config) }
  const entries = fc.array(
    fc.record(parts, { requiredKeys: [] }).filter(entry => Object.keys(entry).length > 0),
    { maxLength: 2 }
  )
  const mapping = fc.record({ ...parts, path: fc.constantFrom('/a', '/{name}') }, { requiredKeys: ['path'] })
  const wrong = []
  for (const [route, include, exclude] of fc.sample(fc.tuple(mapping, entries, entries), { numRuns: 120, seed: 1 })) {
    const dispatcher = dispatcherOf(await start(t, behind({ include, exclude }, { routes: [{ ...route, handler: ok }] })))
    for (const [method, url] of ['GET', 'HEAD', 'POST'].flatMap(method => ['/a', '/b'].map(url => [method, url]))) {
      const holds = entry =>
        (entry.method?.some(each => each === method || (each === 'GET' && method === 'HEAD')) ?? true) &&
        [undefined, '/*', url].includes(entry.path) &&
        (entry.config === undefined || route.config !== undefined)
      const { handler, interceptors } = dispatcher.explain({ method, url })
      const applies = handler !== null && !exclude.some(holds) && (include.length === 0 || include.some(holds))
      if (applies !== interceptors.includes('login')) wrong.push({ route, include, exclude, method, url })
    }
  }
  t.same(wrong, [])
})

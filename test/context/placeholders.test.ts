import { ApplicationProperties, GetMapping, RequestMapping, RequestParam, RestController, Value } from 'fastify-dispatcher'
import t from 'tap'
import { fromRoot, get, start } from '../support/index.js'

const environmentOf = async (t, initParameters) => (await start(t, { initParameters })).dispatchers.get('dispatcher').environment
const bodies = (app, ...urls) =>
  Promise.all(urls.map(url => app.inject(url).then(({ statusCode, body }) => (statusCode === 200 ? body : statusCode))))

t.test('placeholders nest, hold braces, and can be escaped', async t => {
  const environment = await environmentOf(t, { a: 'A', which: 'a', dollar: '$', kept: '\\${a}', 'x:y': 'colon', 'm.n': { o: 'deep' } })
  const cases = {
    '${a:${unset}}': 'A',
    '${b:/books/{id}}': '/books/{id}',
    '${a:/books/{id}}/x': 'A/x',
    '${b:{"c":{"d":"${a}"}}}': '{"c":{"d":"A"}}',
    '${${which}}': 'A',
    '${b:${b:x}}': 'x',
    '${b:http://h:1}${b:}': 'http://h:1',
    '\\${a} ${kept} ${b:\\${a}}': '${a} ${a} ${a}',
    'C:\\\\${a}\\b': 'C:\\A\\b',
    '${dollar}{a}': '${a}',
    '${x\\:y} ${m.n.o}': 'colon deep',
    '${a ${} ${{ b }} $a': '${a ${} ${{ b }} $a'
  }
  for (const [text, expected] of Object.entries(cases)) t.equal(environment.resolvePlaceholders(text), expected, text)
  t.throws(() => environment.resolvePlaceholders('${b:${unset}}'), /missing: 'unset'/)
  t.throws(() => environment.resolvePlaceholders('${m.n}'), /'m\.n' is no text/)
})

t.test('placeholders are resolved in lists and objects, and cannot explode', async t => {
  const doubling = Object.fromEntries(Array.from({ length: 60 }, (_, index) => [`k${index}`, `\${k${index + 1}}\${k${index + 1}}`]))
  const environment = await environmentOf(t, { a: '1', list: ['${a}', '2'], db: { port: '${a}', other: '${unset}' }, ...doubling, k60: 'x' })
  t.strictSame([environment.getProperty('list', ['integer']), environment.getProperty('db', { port: 'integer' })], [[1, 2], { port: 1 }])
  t.throws(() => environment.getProperty('k0'), /more than 1000000 characters/)
  t.throws(() => environment.resolvePlaceholders(`${'${b:'.repeat(5000)}${'}'.repeat(5000)}`), /nested more than 100 deep/)
})

t.test("in Spring's @Value, and in a default value", async t => {
  @RestController()
  class Loans {
    constructor(
      @Value('${loan.days:14}') readonly days: number,
      @Value('${host}:${port:25}') readonly server: string,
      @Value('${unset}', { defaultValue: 3 }) readonly retries: number
    ) {}

    @GetMapping() show(@RequestParam('size', { defaultValue: '${page.size:20}' }) size: number) {
      return [this.days, this.server, this.retries, size]
    }
  }
  const initializers = [({ container }) => container.register(ApplicationProperties, { useValue: { 'page.size': 50 } })]
  const app = await start(t, { controllers: [Loans], initializers, provide: [[ApplicationProperties, { host: 'smtp' }]] })
  t.strictSame((await app.inject('/')).json(), [14, 'smtp:25', 3, 50])
})

@RestController()
@RequestMapping('${api.base}')
class Books {
  @GetMapping('${one:/books/{id}}') find() {
    return 'book'
  }
}

t.test('in every kind of path, as the host sees it too', async t => {
  const seen = []
  const app = await start(t, {
    before: app => app.addHook('onRoute', ({ url }) => void seen.push(url)),
    initParameters: { api: { base: '/v1' }, files: fromRoot('test/conformance/public') },
    controllers: [Books],
    routes: [get('${api.base}/a'), get('${api.base}/secret'), get('/\\${amount}', ({ params }) => params.amount)],
    urlMap: { handlers: { '${api.base}/ping': () => 'pong' } },
    viewControllers: [{ path: '${api.base}/old', redirect: '/new' }],
    resources: { path: '${api.base}/files/**', locations: '${files}/css' },
    interceptors: [{ include: '${api.base}/secret', interceptor: { preHandle: (_request, reply) => !reply.code(401) } }]
  })
  t.same(await bodies(app, '/v1/books/1', '/v1/a', '/v1/secret', '/$5', '/v1/ping', '/v1/old'), ['book', 'ok', 401, '5', 'pong', 302])
  t.equal((await app.inject('/v1/files/2012/site.css')).statusCode, 200)
  t.ok(['/v1/books/:id', '/v1/a', '/v1/ping'].every(url => seen.includes(url)))
  t.same(app.logs, [])

  const dispatcher = app.dispatchers.get('dispatcher')
  dispatcher.registerMapping(get('${api.base}/live'))
  t.ok(dispatcher.unregisterMapping({ method: 'GET', path: '${api.base}/a' }))
  t.same(await bodies(app, '/v1/live', '/v1/a'), ['ok', 404])
})

t.test('a path that an initializer changes cannot slip past the onRoute hooks', async t => {
  const initializers = [
    ({ environment }) => environment.propertySources.unshift({ name: 'vault', getProperty: key => ({ 'api.base': '/admin' })[key] })
  ]
  const before = app => app.addHook('onRoute', () => {})
  for (const options of [{ controllers: [Books] }, { routes: [get('${api.base:/open}/a')] }, { urlMap: { handlers: { '${api.base}': () => 1 } } }]) {
    await t.rejects(start(t, { before, initializers, ...options }), /has become '\/admin.*too late for the host's onRoute hooks/)
  }
})

t.test('a path without its property', async t => {
  await t.rejects(start(t, { controllers: [Books] }), /missing: 'api\.base'/)
  const routes = [get('/price/${amount}', ({ params }) => params.amount)]
  const app = await start(t, { routes })
  t.same(await bodies(app, '/price/$5'), ['5'])
  t.match(app.logs, { length: 1, 0: { msg: /'\/price\/\$\{amount\}' has a placeholder without a value/ } })

  const interceptor = { preHandle: () => false }
  await t.rejects(start(t, { routes, interceptors: [{ interceptor, include: '/admin/**' }] }), /may miss an interceptor's include/)
  await t.rejects(start(t, { interceptors: [{ interceptor, include: '${area}/**' }] }), /would not guard what it includes/)
})

// Each test is named as its row of "Differences from a native route" in docs/hosting.md.
import rateLimit from '@fastify/rate-limit'
import { HandlerMapping, ModelAndView, PostMapping, RequestParam, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { FORM, get, host, post, posted, start } from '../support/index.js'
import { read } from '../support/markdown.js'
import { deny, echo, ok, WAYS } from './parity.js'

const pinned = []
const difference = (name, test) => pinned.push(name) && t.test(name, test)

/** What `ask` gives of the native routes, and of the dispatcher's. */
async function both(t, routes, ask, before) {
  const outcomes = []
  for (const add of [WAYS.native, WAYS.routes]) {
    const app = host(t)
    await before?.(app)
    await add(app, routes, { problemDetails: true })
    outcomes.push(await ask(app))
  }
  return outcomes
}
const statusOf = request => async app => (await app.inject(request)).statusCode
const bodyOf = request => async app => (await app.inject(request)).body

difference('Another method', async t => {
  t.same(await both(t, [ok('/')], statusOf({ method: 'PUT', url: '/' })), [404, 405])
})

difference('Accept', async t => {
  t.same(await both(t, [ok('/')], statusOf({ url: '/', headers: { accept: 'text/csv' } })), [200, 406])
})

difference('Body types', async t => {
  t.same(await both(t, [echo('/')], statusOf(posted('/', FORM, 'a=1'))), [415, 200])
  t.same(await both(t, [echo('/')], statusOf(posted('/', 'application/json', ''))), [400, 200])
  const schema = { body: { content: { 'application/json': { schema: { type: 'object' } } } } }
  t.same(await both(t, [echo('/', { schema })], statusOf(posted('/', 'text/plain', 'a'))), [200, 415])
})

difference('Invalid input', async t => {
  const invalid = { method: 'POST', url: '/', body: {} }
  const schema = { body: { type: 'integer' } }
  t.same(await both(t, [echo('/', { schema, preHandler: deny })], statusOf(invalid)), [400, 401])
  t.match(await both(t, [echo('/', { schema })], bodyOf(invalid)), [/FST_ERR_VALIDATION/, /about:blank/])
  t.match((await (await start(t, { problemDetails: false, routes: [post('/', undefined, { schema })] })).inject(invalid)).json(), {
    code: 'DISPATCHER_BINDING'
  })
})

difference('Broken JSON for an unmapped path', async t => {
  t.same(await both(t, [], statusOf(posted('/none', 'application/json', '{'))), [400, 404])
})

difference('HEAD', async t => {
  const afterGet = async app => (await app.inject('/')) && statusOf({ method: 'HEAD', url: '/' })(app)
  t.same(await both(t, [ok('/', { config: { rateLimit: { max: 1 } } })], afterGet, app => app.register(rateLimit)), [200, 429])
})

difference('Matrix variables', async t => {
  t.same(await both(t, [ok('/:id', { handler: ({ params }) => params.id })], bodyOf('/7;a=1')), ['7;a=1', '7'])
})

difference('A native route that also matches', async t => {
  t.same(await both(t, [ok('/books/new')], bodyOf('/books/new'), app => app.get('/books/:id', () => 'any book')), ['{"ok":true}', 'any book'])
})

difference('A handler that returns nothing', async t => {
  const handler = (_request, reply) => void setTimeout(() => reply.send('later'), 2)
  t.same(await both(t, [ok('/', { handler })], bodyOf('/')), ['later', ''])
  t.same(await both(t, [ok('/', { handler: () => null })], bodyOf('/')), ['null', ''])
})

difference('`this` in a handler', async t => {
  function handler() {
    return `${'inject' in this}`
  }
  t.same(await both(t, [ok('/', { handler })], bodyOf('/')), ['true', 'false'])
})

difference("The router's own view", async t => {
  t.same(await both(t, [ok('/books')], async app => (await app.ready()).hasRoute({ method: 'GET', url: '/books' })), [true, false])
})

difference('`reply.serializer()` beside a response schema', async t => {
  const handler = (_request, reply) => reply.serializer(() => 'own').send({})
  t.same(await both(t, [ok('/', { schema: { response: { 200: { type: 'object' } } }, handler })], bodyOf('/')), ['own', '{}'])
})

difference("A parameter's own schema", async t => {
  @RestController()
  class Books {
    @PostMapping() add(@RequestParam('n', { type: 'integer', schema: { type: 'integer' } }) n) {
      return [n]
    }
  }
  let seen
  const app = await start(t, { before: app => app.addHook('preHandler', async ({ query }) => void (seen = query.n)), controllers: [Books] })
  t.strictSame([(await app.inject({ method: 'POST', url: '/?n=1' })).json(), seen], [[1], '1'])
})

difference('Forwards and includes', async t => {
  const app = await start(t, {
    before: app => app.addHook('onRequest', async (request, reply) => (request.routeOptions.config.auth ? deny(request, reply) : undefined)),
    routes: [get('/', () => new ModelAndView('forward:/inner')), get('/inner', undefined, { config: { auth: true } })]
  })
  t.same([await statusOf('/inner')(app), await statusOf('/')(app)], [401, 200])
})

difference('Handlers without a pattern', async t => {
  const seen = []
  const app = await start(t, {
    before: app =>
      app
        .addHook('onRequest', async ({ routeOptions, is404 }) => void seen.push([routeOptions.url, is404]))
        .setNotFoundHandler({ preValidation: deny }, (_request, reply) => reply.code(404).send()),
    provide: [[HandlerMapping, { getHandler: ({ dispatch }) => (dispatch.path === '/own' ? () => 'own' : undefined) }]]
  })
  t.same([await statusOf('/own')(app), await statusOf('/none')(app)], [200, 404])
  t.same(seen, Array(2).fill(['/*', false]))
})

difference('Late mappings', async t => {
  const app = await start(t, { before: app => app.addHook('onRoute', route => void (route.url === '/late' && (route.onRequest = deny))) })
  app.dispatchers.get('dispatcher').registerMapping(get('/late'))
  t.equal(await statusOf('/late')(app), 200)
})

difference('Options that need the router', async t => {
  for (const key of ['websocket', 'wsHandler', 'constraints', 'childLoggerFactory', 'exposeHeadRoute', 'prefixTrailingSlash']) {
    await t.rejects(start(t, { routes: [get('/', undefined, { routeOptions: { [key]: true } })] }), /Use a native route/)
  }
})

t.test('the table has these rows', async t => {
  const [, table] = /## Differences from a native route\n[^|]*((?:\|.*\n)+)/.exec(read('docs/hosting.md'))
  t.same([...table.matchAll(/^\| (.+?) \|/gm)].map(([, name]) => name).slice(1), pinned)
})

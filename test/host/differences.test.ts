// Each test is named as its row of "Differences from a native route" in docs/hosting.md.
import { Readable } from 'node:stream'
import rateLimit from '@fastify/rate-limit'
import { HandlerMapping, ModelAndView, PostMapping, RequestParam, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { FORM, get, host, post, posted, sleep, start } from '../support/index.js'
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

/** The same without problem details, on a server with these options. An error of the start is the outcome. */
async function plainly(t, routes, ask, { before, ...server } = {}) {
  const outcomes = []
  for (const add of [WAYS.native, WAYS.routes]) {
    const app = host(t, server)
    before?.(app)
    const failure = await Promise.resolve(add(app, routes, {}).ready()).then(
      () => undefined,
      error => error
    )
    outcomes.push(failure?.code ?? (await ask(app)))
  }
  return outcomes
}
const fieldOf = (name, request) => async app => (await app.inject(request)).json()[name]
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

difference('HEAD without `exposeHeadRoutes`', async t => {
  t.same(await plainly(t, [ok('/')], statusOf({ method: 'HEAD', url: '/' }), { exposeHeadRoutes: false }), [404, 200])
})

difference('The length of a variable', async t => {
  t.same(await both(t, [ok('/:id')], statusOf('/')), [200, 404])
  // Older versions of Fastify answer 404.
  t.match(await plainly(t, [ok('/:id')], statusOf('/1234'), { routerOptions: { maxParamLength: 3 } }), [/^4[01]4$/, 200])
})

difference('Error codes', async t => {
  const codes = (route, request = '/') => plainly(t, [route], fieldOf('code', request))
  t.same(await codes(echo('/', { bodyLimit: 1 }), posted('/', 'text/plain', 'ab')), ['FST_ERR_CTP_BODY_TOO_LARGE', 'DISPATCHER_PAYLOAD_TOO_LARGE'])
  t.same(await codes(echo('/'), posted('/', 'application/json', '{')), ['FST_ERR_CTP_INVALID_JSON_BODY', 'DISPATCHER_RESPONSE_STATUS'])
  t.same(await codes(ok('/', { handler: async (_request, reply) => reply.type('text/html') && {} })), [
    'FST_ERR_REP_INVALID_PAYLOAD_TYPE',
    'DISPATCHER_NO_CONVERTER'
  ])
  t.same(await codes(ok('/', { handlerTimeout: 2, handler: () => sleep(30) })), ['FST_ERR_HANDLER_TIMEOUT', 'DISPATCHER_ASYNC_TIMEOUT'])
  t.same(await codes(echo('/', { schema: { body: { type: 'none' } } })), ['FST_ERR_SCH_VALIDATION_BUILD', 'DISPATCHER_INVALID_SCHEMA'])
  async function handler() {
    const stream = new ReadableStream()
    stream.getReader()
    return stream
  }
  t.same(await codes(ok('/', { handler })), ['FST_ERR_REP_READABLE_STREAM_LOCKED', 'ERR_INVALID_STATE'])
})

difference('Messages of invalid input', async t => {
  const refusing = { schema: { body: {} }, validatorCompiler: () => () => ({ error: new Error('is odd') }) }
  const request = { method: 'POST', url: '/', body: {} }
  t.same(await plainly(t, [echo('/', refusing)], fieldOf('message', request)), ['is odd', 'body is odd'])
  const attached = echo('/', { ...refusing, attachValidation: true, handler: ({ validationError }) => validationError.name })
  t.same(await plainly(t, [attached], bodyOf(request)), ['Error', 'BindingError'])
})

difference('Throwing what is no `Error`', async t => {
  const before = app => app.setErrorHandler(async error => [error.code ?? error, error.cause])
  t.same(await plainly(t, [ok('/', { handler: () => Promise.reject('no') })], bodyOf('/'), { before }), [
    '["no",null]',
    '["DISPATCHER_NON_ERROR_THROWN","no"]'
  ])
})

difference('Log lines', async t => {
  const handler = (_request, reply) => reply.send('a').send('b')
  t.match(await both(t, [ok('/', { handler })], async app => (await app.inject('/')) && app.logs[0].msg), [/already sent/, /sent a second time/])
})

difference('`childLoggerFactory` of the host', async t => {
  let told
  const childLoggerFactory = (logger, bindings, options) => ((told = options.level), logger.child(bindings, options))
  const route = ok('/', { logLevel: 'error', handler: ({ log }) => `${told === 'error'} ${log.level}` })
  t.same(await plainly(t, [route], bodyOf('/'), { childLoggerFactory }), ['true error', 'false error'])
})

difference('Mistakes in a route', async t => {
  t.throws(() => host(t).route(ok('/', { bodyLimit: 0.5 })))
  await t.rejects(start(t, { routes: [get('/', undefined, { bodyLimit: 0.5 })] }), { code: 'DISPATCHER_INVALID_OPTION' })
  const twice = { query: { type: 'object' }, querystring: { type: 'object' } }
  for (const route of [ok(''), ok('/', { schema: { body: {} } }), ok('/', { schema: twice })]) {
    await t.rejects(async () => void (await host(t).route(route).ready()))
    const app = host(t)
    await WAYS.routes(app, [route], {})
    t.same([await statusOf('/')(app), app.logs.length], [200, route.schema === twice ? 1 : 0])
  }
})

difference('What `onRoute` hooks see', async t => {
  const route = ok('/books', { method: ['GET'] })
  let seen
  const before = app => {
    seen = []
    app.addHook('onRoute', ({ url, method, handler }) => void seen.push(url === '/*' ? url : [method, handler === route.handler]))
  }
  t.strictSame(await plainly(t, [route], () => seen, { before }), [
    [
      [['GET'], true],
      ['HEAD', true]
    ],
    ['/*', ['GET', false]]
  ])
})

difference('The instance of a request', async t => {
  const handler = ({ server }) => ({ own: (server.fresh = server.shelf) })
  const outcomes = []
  for (const add of [(app, [route]) => app.route(route), WAYS.routes]) {
    const app = host(t).decorate('shelf', 'A')
    await add(app, [ok('/', { schema: { querystring: { type: 'object' } }, handler })], {})
    outcomes.push([await fieldOf('own', '/')(app), app.fresh, typeof app.validatorCompiler])
  }
  t.strictSame(outcomes, [
    ['A', 'A', 'function'],
    ['A', undefined, 'undefined']
  ])
})

difference('Calls of a compiler', async t => {
  const methods = []
  const validatorCompiler = ({ method }) => methods.push(method) && (() => true)
  const schema = { querystring: { type: 'object' } }
  t.same(await plainly(t, [ok('/', { schema, validatorCompiler })], () => methods.splice(0)), [['GET', 'HEAD'], ['GET']])
  t.same(await plainly(t, [ok('/', { schema, validatorCompiler() {} })], statusOf('/')), [200, 'DISPATCHER_INVALID_SCHEMA'])
})

difference('Charsets', async t => {
  t.equal((await both(t, [echo('/')], statusOf(posted('/', 'text/plain', Buffer.of(0xff)))))[1], 400)
  const labelled = charset => ok('/', { handler: (_request, reply) => reply.type(`text/plain; charset=${charset}`).send('é') })
  t.same(await both(t, [labelled('latin1')], async app => (await app.inject('/')).rawPayload.length), [2, 1])
  t.same(await both(t, [labelled('utf-32')], statusOf('/')), [200, 500])
})

difference('A type without a response schema', async t => {
  const schema = { response: { 200: { content: { 'application/json': { schema: { type: 'object' } } } } } }
  const handler = (_request, reply) => reply.type('application/vnd.other+json').send({ secret: 1 })
  t.same(await both(t, [ok('/', { schema, handler })], bodyOf('/')), ['{"secret":1}', '{}'])
})

difference('A stream on HEAD or 204', async t => {
  let stream
  const handler = () => (stream = Readable.from(['a']))
  const ask = async app => (await app.inject({ method: 'HEAD', url: '/' })) && sleep(5).then(() => stream.readableEnded)
  t.same(await both(t, [ok('/', { handler })], ask), [true, false])
})

difference('Web streams and `Response`', async t => {
  const onSend = async (_request, { statusCode }, payload) => `${payload instanceof Readable} ${statusCode}`
  t.same(await both(t, [ok('/', { handler: async () => new Response('a', { status: 201 }), onSend })], bodyOf('/')), ['false 200', 'true 201'])
})

difference('An answer that fails', async t => {
  const failing = prepare => ok('/', { handler: async (_request, reply) => prepare(reply) && Promise.reject(new Error('no')) })
  const before = app => app.setErrorHandler(async (_error, _request, reply) => `${reply.hasHeader('etag')}`)
  t.same(await plainly(t, [failing(reply => reply.header('etag', '"1"'))], bodyOf('/'), { before }), ['true', 'false'])
  const app = host(t)
  await WAYS.routes(app, [failing(reply => reply.hijack())], {})
  await t.rejects(app.inject('/'), { code: 'LIGHT_ECONNRESET' })
})

t.test('the table has these rows', async t => {
  const [, table] = /## Differences from a native route\n[^|]*((?:\|.*\n)+)/.exec(read('docs/hosting.md'))
  t.same([...table.matchAll(/^\| (.+?) \|/gm)].map(([, name]) => name).slice(1), pinned)
})

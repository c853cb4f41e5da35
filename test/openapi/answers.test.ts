import swagger from '@fastify/swagger'
import {
  BindingError,
  ControllerAdvice,
  DeleteMapping,
  ExceptionHandler,
  fastifyDispatcher,
  GetMapping,
  openApiTransform,
  PathVariable,
  PostMapping,
  Principal,
  ProblemDetail,
  RequestBody,
  RequestMapping,
  ResponseEntity,
  ResponseStatus,
  ResponseStatusError,
  RestController,
  RestControllerAdvice,
  Returns
} from 'fastify-dispatcher'
import t from 'tap'
import { z } from 'zod'
import { get, host, listen, post, start } from '../support/index.js'
import { answersOf, described } from './support.js'

const Book = z.object({ title: z.string(), at: z.coerce.date() }).meta({ id: 'Book' })
const Fault = z.object({ reason: z.string() }).meta({ id: 'Fault' })
const Missing = z.object({ missing: z.number() }).meta({ id: 'Missing' })
const book = { title: 'Dune', at: new Date(0), secret: 1 }
const ref = name => ({ $ref: `#/components/schemas/${name}` })

@RestController()
@RequestMapping('/books')
class Books {
  @GetMapping('/{id}') @Returns(200, Book) @Returns(404, ProblemDetail) find(@PathVariable('id', 'integer') id) {
    return id === 1 ? book : ProblemDetail.forStatus(404)
  }
  @PostMapping() @Returns(201, Book) add(@RequestBody({ schema: Book }) added) {
    return added
  }
  @DeleteMapping('/{id}') @Returns(204) remove(@PathVariable('id', 'string') _id) {}
}

@RestControllerAdvice()
class Invalid {
  @ExceptionHandler(BindingError) @Returns(422, Fault) invalid(error: BindingError) {
    return { reason: error.errors[0].field, secret: 1 }
  }
}

const answersOfBooks = ({ paths }) => [paths['/books/{id}'].get, paths['/books'].post, paths['/books/{id}'].delete].map(answersOf)

t.test("an operation lists its status beside its class's schemas", async t => {
  @RestController()
  @RequestMapping({ schema: { response: { 404: Missing } } })
  @Returns(409, Fault)
  class Shelves {
    @DeleteMapping({ path: '/a', produces: 'text/csv' }) @ResponseStatus(204) a() {}
    @GetMapping('/b') b() {}
    @GetMapping('/c') @ResponseStatus(410, 'Gone') c() {}
    @GetMapping('/d') @Returns(200, z.string().describe('A name')) d() {}
  }
  const { paths } = await described(t, { controllers: [Shelves], routes: [get('/e', undefined, { returns: { 202: null }, params: 'x' })] })
  t.same(
    Object.values(paths).map(item => answersOf(item.get ?? item.delete)),
    [
      '202, 400 problem+json',
      '204, 404 text/csv json, 409 text/csv json',
      '200, 404 json, 409 json',
      '404 json, 409 json, 410 problem+json',
      '200 text/plain, 404 json, 409 json'
    ]
  )
  t.equal(paths['/d'].get.responses[200].description, 'A name')
})

t.test('our 400 is listed where it can be given, and as what it becomes', async t => {
  const listed = async options => answersOfBooks(await described(t, { controllers: [Books], ...options }))
  t.same(await listed(), ['200 json, 400 problem+json, 404 problem+json', '201 json, 400 problem+json', '204'])
  t.same(await listed({ problemDetails: false }), ['200 json, 400 json, 404 problem+json', '201 json, 400 json', '204'])
  for (const lazy of [false, true]) {
    t.same(
      await listed({ controllers: [Books, Invalid], lazy }),
      ['200 json, 404 problem+json, 422 json', '201 json, 400 problem+json, 422 json', '204'],
      'JSON that does not parse is no BindingError'
    )
  }
  const handler = () => ({ reason: '' })
  const exceptionHandlers = [{ error: ResponseStatusError, returns: { '4xx': Fault }, handler }]
  t.same((await listed({ exceptionHandlers }))[0], '200 json, 404 json problem+json, 4XX json')
  t.same((await listed({ exceptionHandlers: [{ error: Error, handler }] }))[1], '201 json, default')
  const perhaps = [{ error: BindingError, when: () => false, returns: { 422: Fault }, handler }]
  t.same((await listed({ exceptionHandlers: perhaps }))[1], '201 json, 400 problem+json, 422 json')
})

t.test('an exception handler is listed where it can be called, and its own schema filters its answer', async t => {
  const fail = () => Promise.reject(new RangeError())
  @RestController()
  class Own {
    @GetMapping('/own') fail = fail
    @ExceptionHandler(RangeError) @ResponseStatus(416) range() {}
  }
  @RestController()
  class Other {
    @GetMapping('/other') @Returns(404, Missing) fail = fail
  }
  @ControllerAdvice({ assignableTypes: [Own, Other] })
  class Scoped {
    @ExceptionHandler() @Returns(404, Fault) range(_error: RangeError) {
      return { reason: 'range', secret: 1 }
    }
  }
  const { app, paths } = await described(t, {
    controllers: [Own, Other, Scoped],
    routes: [get('/route', () => Promise.reject(Object.assign(new Error(), { code: '23505' })))],
    exceptionHandlers: [{ when: error => error.code === '23505', returns: { 409: Fault }, handler: () => ({ reason: 'taken', secret: 1 }) }]
  })
  t.same(
    ['/own', '/other', '/route'].map(path => answersOf(paths[path].get)),
    ['200, 409 json, 416', '200, 404 json, 409 json', '200, 409 json']
  )
  t.same(paths['/other'].get.responses[404].content['application/json'].schema, { anyOf: [ref('Missing'), ref('Fault')] })
  t.match(await app.inject('/other'), { statusCode: 404, body: '{"reason":"range"}' })
  t.match(await app.inject('/route'), { statusCode: 409, body: '{"reason":"taken"}' })
})

t.test("an advice's @Returns serve all its handlers, and end with one that passes the error on", async t => {
  @RestControllerAdvice()
  @Returns(422, Fault)
  class All {
    @ExceptionHandler(RangeError) range = () => ({ reason: 'range', secret: 1 })
    @ExceptionHandler(TypeError) type(error: TypeError) {
      throw error
    }
  }
  const { app } = await described(t, {
    controllers: [All],
    routes: [get('/range', () => Promise.reject(new RangeError())), get('/type', () => Promise.reject(new TypeError()))],
    exceptionHandlers: [{ error: TypeError, handler: () => ResponseEntity.status(422).body({ other: 1 }) }]
  })
  t.match(await app.inject('/range'), { statusCode: 422, body: '{"reason":"range"}' })
  t.match(await app.inject('/type'), { statusCode: 422, body: '{"other":1}' })
})

t.test('an interceptor adds its answers and its security where it can apply', async t => {
  @Returns(401, Fault)
  class Login {
    openApi = { security: [{ bearer: [] }] }
    @Returns(403) preHandle() {
      return true
    }
  }
  const { app, paths } = await described(t, {
    routes: [get('/open'), get('/in'), get('/admin'), get('/files/{name}'), get('/own', undefined, { schema: { security: [] } })],
    interceptors: [
      { interceptor: Login, exclude: ['/open', '/files/free'] },
      { interceptor: { preHandle: () => true }, include: '/admin', openApi: { returns: { 429: null }, security: [{ key: [] }] } }
    ]
  })
  t.same(
    Object.values(paths).map(({ get }) => [answersOf(get), get.security]),
    [
      ['200', undefined],
      ['200, 401 json, 403', [{ bearer: [] }]],
      ['200, 401 json, 403, 429', [{ bearer: [], key: [] }]],
      ['200, 401 json, 403', [{ bearer: [] }, {}]],
      ['200, 401 json, 403', []]
    ]
  )
  t.same(app.logs, [])

  const guard = openApi => ({ routes: [post('/')], interceptors: [{ preHandle: () => true, openApi }] })
  t.match((await described(t, guard({ security: [{ token: [] }] }))).app.logs, [{ msg: /no security scheme 'token'/ }])
  t.match((await described(t, { ...guard({}), lazy: true })).app.logs, [{ msg: /Await its refresh\(\) first/ }])
  await t.rejects(start(t, guard({ security: { bearer: [] } })), /openApi.security must be a list/)
})

t.test('an interceptor is listed by method and by mark', async t => {
  const openApi = { returns: { 401: null }, security: [{ bearer: [] }] }
  const { paths } = await described(t, {
    routes: [get('/books', undefined, { method: ['GET', 'POST'] }), post('/login', undefined, { config: { public: true } })],
    interceptors: [{ interceptor: { preHandle: () => true, openApi }, exclude: ['GET /books', { config: { public: true } }] }]
  })
  t.same(
    [paths['/books'].get, paths['/books'].post, paths['/login'].post].map(each => [answersOf(each), each.security]),
    [
      ['200', undefined],
      ['200, 401', [{ bearer: [] }]],
      ['200', undefined]
    ]
  )
})

t.test('a generated client gets the answers that the document lists', async t => {
  const { default: generate, astToString } = await import('openapi-typescript')
  const { default: createClient } = await import('openapi-fetch')
  const { app, document } = await described(t, { controllers: [Books, Invalid] })
  const types = astToString(await generate(structuredClone(document), { silent: true }))
  t.match(types, /Book: \{\s+title: string;\s+\/\*\* Format: date-time \*\/\s+at: string;\s+\}/)
  t.match(types, /422: \{[^]*?"application\/json": components\["schemas"\]\["Fault"\]/)

  const client = createClient({ baseUrl: `http://127.0.0.1:${await listen(app)}` })
  const sent = { title: 'Dune', at: new Date(0).toISOString() }
  for (const [method, path, init, status] of [
    ['GET', '/books/{id}', { params: { path: { id: 1 } } }, 200],
    ['GET', '/books/{id}', { params: { path: { id: 2 } } }, 404],
    ['GET', '/books/{id}', { params: { path: { id: 'x' } } }, 422],
    ['POST', '/books', { body: sent }, 201],
    ['POST', '/books', { body: {} }, 422],
    ['POST', '/books', { body: {}, bodySerializer: () => '{' }, 400]
  ]) {
    const { response, data, error } = await client[method](path, init)
    t.equal(response.status, status)
    const { schema } = document.paths[path][method.toLowerCase()].responses[status].content[response.headers.get('content-type').split(';')[0]]
    const resolved = document.components.schemas[schema.$ref.split('/').at(-1)]
    t.same(z.fromJSONSchema(resolved).parse(data ?? error), data ?? error)
  }
})

t.test('@fastify/swagger without openApiTransform gets one warning', async t => {
  for (const isFirst of [true, false]) {
    const app = host(t)
    if (isFirst) await app.register(swagger, { openapi: {} })
    for (const name of ['a', 'b']) await app.register(fastifyDispatcher, { name, prefix: `/${name}`, routes: [get('/')] })
    if (!isFirst) await app.register(swagger, { openapi: {} })
    await app.ready()
    t.equal(app.logs.length, 1)
    t.match(app.logs[0].msg, /transformObject: openApiTransform\(app\)/)
  }
})

t.test('an operation that needs a principal lists its 401', async t => {
  @RestController()
  class Me {
    @GetMapping('/me') show(@Principal() _user) {}
    @GetMapping('/maybe') peek(@Principal({ required: false }) _user) {}
  }
  const app = await host(t)
  await app.register(swagger, { openapi: {}, transformObject: openApiTransform(app) })
  await app.register(fastifyDispatcher, { controllers: [Me] }).ready()
  const { paths } = app.swagger()
  t.same([Object.keys(paths['/me'].get.responses), Object.keys(paths['/maybe'].get.responses)], [['200', '401'], ['200']])
})

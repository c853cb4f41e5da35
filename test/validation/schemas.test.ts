import { BindingResult, ModelAttribute, PostMapping, RequestBody, ResponseEntity, RestController } from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { FORM, get, multipart, MULTIPART, post, posted, start } from '../support/index.js'

const author = { $id: 'author', type: 'object', required: ['name'], properties: { name: { type: 'string', minLength: 2 } } }
const SCHEMAS = {
  'JSON Schema': {
    type: 'object',
    required: ['title', 'pages'],
    definitions: { tag: { type: 'string', maxLength: 3 } },
    properties: {
      title: { type: 'string' },
      pages: { type: 'integer', minimum: 1 },
      tags: { type: 'array', items: { $ref: '#/definitions/tag' } },
      author: { $ref: 'author#' }
    }
  },
  zod: z.object({
    title: z.string(),
    pages: z.number().int().min(1),
    tags: z.string().max(3).array().optional(),
    author: z.object({ name: z.string().min(2) }).nullish()
  }),
  valibot: v.objectAsync({
    title: v.string(),
    pages: v.pipe(v.unknown(), v.transform(Number), v.minValue(1)),
    tags: v.optional(v.array(v.pipe(v.string(), v.maxLength(3)))),
    author: v.optional(v.object({ name: v.pipe(v.string(), v.minLength(2)) }))
  })
}

for (const [name, schema] of Object.entries(SCHEMAS)) {
  t.test(`${name} reports every field, for routes, bodies and forms`, async t => {
    @RestController()
    class Books {
      @PostMapping('/body') body(@RequestBody({ schema }) body) {
        return { body }
      }
      @PostMapping('/form') form(@ModelAttribute({ schema }) body) {
        return { body }
      }
      @PostMapping({ path: '/mapping', schema: { body: schema } }) mapping(@RequestBody() body) {
        return { body }
      }
      @PostMapping('/result') result(@RequestBody({ schema }) _body, result: BindingResult) {
        result.rejectValue('isbn', 'taken')
        return { errors: result, rejected: result.getFieldError('pages').rejectedValue }
      }
    }
    const app = await start(t, {
      before: app => app.addSchema(author),
      controllers: [Books],
      routes: [post('/route', undefined, { schema: { body: schema } })]
    })
    const fields = response =>
      response
        .json()
        .errors.map(({ field }) => field)
        .sort()
    const WRONG = ['author.name', 'pages', 'tags[1]', 'title']
    const bad = '{"pages":0,"tags":["ok","too long"],"author":{"name":"x"}}'
    for (const url of ['/route', '/body', '/mapping']) {
      t.same((await app.inject(posted(url, 'application/json', '{"title":"a","pages":1}'))).json(), { body: { title: 'a', pages: 1 } })
      for (const type of ['application/json', 'Application/JSON ; Charset=UTF-8', 'application/vnd.book+json']) {
        t.same(fields(await app.inject(posted(url, type, bad))), WRONG, `${url} ${type}`)
      }
      t.same(
        await Promise.all(
          [
            ['image/png', 'x'],
            ['application/json', '']
          ].map(async args => (await app.inject(posted(url, ...args))).statusCode)
        ),
        [415, 400]
      )
    }
    t.same((await app.inject(posted('/form', FORM, 'title=a&pages=1&tags[0]=x'))).json(), { body: { title: 'a', pages: 1, tags: ['x'] } })
    t.same(fields(await app.inject(posted('/form', FORM, 'pages=0&tags=ok&tags=too+long&author.name=x'))), WRONG)
    const handled = await app.inject(posted('/result', 'application/json', bad))
    t.same([handled.statusCode, fields(handled), handled.json().rejected], [200, [...WRONG, 'isbn'].sort(), 0])
  })
}

t.test("a route's params, query and headers, with the host's options", async t => {
  const object = (properties, more) => ({ type: 'object', properties, ...more })
  const app = await start(t, {
    server: { ajv: { customOptions: { formats: { even: text => text % 2 === 0 } } } },
    routes: [
      get('/{id}', ({ params, query, headers }) => [params.id, query.limit, headers['x-n']], {
        schema: {
          params: object({ id: { type: 'integer' } }),
          query: object({ limit: { type: 'integer', default: 10 }, a: { type: 'string', format: 'even' }, b: { type: 'string', format: 'even' } }),
          headers: { allOf: [object({ 'X-N': { type: 'integer' } }, { required: ['X-N'] })] }
        }
      }),
      get('/zod', request => request.query, { schema: { querystring: z.object({ n: z.coerce.number() }) } })
    ]
  })
  const headers = { 'x-n': '3' }
  t.strictSame((await app.inject({ url: '/7', headers })).json(), [7, 10, 3])
  t.match((await app.inject({ url: '/x', headers })).json(), { detail: "Invalid path: 'id' must be integer" })
  t.match((await app.inject({ url: '/7?a=1&b=3', headers })).json().errors, [
    { field: 'a', code: 'format' },
    { field: 'b', code: 'format' }
  ])
  t.match((await app.inject('/7')).json().errors, [{ field: 'x-n', code: 'required' }])
  t.strictSame((await app.inject('/zod?n=1&other=2')).json(), { n: 1 })
})

t.test('a body schema for each media type, and for an upload', async t => {
  const needs = name => ({ schema: { type: 'object', required: [name] } })
  const app = await start(t, {
    routes: [post('/', undefined, { schema: { body: { content: { 'application/json': needs('a'), 'multipart/form-data': needs('file') } } } })]
  })
  const status = async (...args) => (await app.inject(posted('/', ...args))).statusCode
  t.same(
    [await status('APPLICATION/json', '{"a":1}'), await status('application/json;x=y', '{}'), await status('application/x+json', '{}')],
    [200, 400, 415]
  )
  t.equal(await status(MULTIPART, multipart(['note', 'a'])), 400)
  t.match((await app.inject(posted('/', MULTIPART, multipart(['note', 'a'], ['file', 'abc', 'a.txt'])))).json(), {
    body: { note: 'a', file: { size: 3 } }
  })
})

t.test('response schemas filter, however the body is sent', async t => {
  const user = { id: 1, password: 'secret' }
  const id = { type: 'object', properties: { id: { type: 'integer' } } }
  const routes = [
    [() => user, { 200: { $ref: 'user#' } }],
    [(_request, reply) => reply.code(201).send(user), { '2XX': id }],
    [() => ResponseEntity.status(404).body(user), { 200: {}, default: id }],
    [() => ResponseEntity.ok(user).contentType('application/x+json'), { 200: { content: { 'application/x+json': { schema: id } } } }],
    [() => user, { 200: z.object({ id: z.number() }) }],
    [() => user, { 200: v.object({ id: v.number() }) }]
  ]
  const app = await start(t, {
    before: app =>
      app.addSchema({ $id: 'user', ...id }).addHook('preSerialization', async (_request, _reply, body) => ({ ...body, id: body.id + 1 })),
    routes: [...routes, [() => ({}), { 200: v.object({ name: v.string() }) }]].map(([handler, response], index) =>
      get(`/${index}`, handler, { schema: { response } })
    )
  })
  for (const index of routes.keys()) t.match(await app.inject(`/${index}`), { body: /^{"id":2}$/, headers: { 'content-type': /json/ } }, `${index}`)
  t.match((await app.inject(`/${routes.length}`)).json(), { code: 'DISPATCHER_INVALID_RESPONSE' })
})

t.test("the host's own compilers", async t => {
  const app = await start(t, {
    before: app =>
      app
        .setValidatorCompiler(({ schema }) => schema.check)
        .setSerializerCompiler(
          ({ schema }) =>
            body =>
              `${schema.description}:${JSON.stringify(body)}`
        ),
    routes: [
      post('/sync', request => [request.body], {
        schema: {
          body: { check: n => (n > 0 ? { value: n * 2 } : { error: new Error('must be positive') }) },
          response: { 200: z.any().describe('own') }
        }
      }),
      post('/async', request => [request.body], { schema: { body: { check: async n => n > 0 || Promise.reject(new Error('must be positive')) } } })
    ]
  })
  t.same(
    [(await app.inject(posted('/sync', 'application/json', '2'))).body, (await app.inject(posted('/async', 'application/json', '2'))).body],
    ['own:[4]', '[2]']
  )
  for (const url of ['/sync', '/async']) {
    t.match((await app.inject(posted(url, 'application/json', '0'))).json(), { status: 400, detail: 'Invalid body: must be positive' })
  }
})

t.test("messages come in the request's language", async t => {
  const body = { type: 'object', required: ['a', 'b'], properties: { c: { type: 'integer', minimum: 5 } } }
  const app = await start(t, {
    messages: { de: { required: '{field} fehlt', 'required.b': 'B fehlt auch', minimum: 'mindestens {limit}' } },
    routes: [post('/', undefined, { schema: { body } })]
  })
  const messages = async language =>
    (await app.inject(posted('/', 'application/json', '{"c":1}', { 'accept-language': language })))
      .json()
      .errors.map(({ message }) => message)
      .sort()
  t.same(
    [await messages('de-AT'), await messages('en')],
    [
      ['B fehlt auch', 'a fehlt', 'mindestens 5'],
      ['is required', 'is required', 'must be >= 5']
    ]
  )
})

import swagger from '@fastify/swagger'
import {
  CookieValue,
  enumOf,
  GetMapping,
  ModelAttribute,
  MultipartFile,
  openApiTransform,
  PathVariable,
  PostMapping,
  PutMapping,
  Req,
  RequestBody,
  RequestHeader,
  RequestMapping,
  RequestParam,
  RequestPart,
  ResponseStatus,
  RestController
} from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { WAYS } from '../host/parity.js'
import { get, host, post, start } from '../support/index.js'

const book = { $id: 'book', type: 'object', properties: { sequel: { $ref: 'book#' } } }
const offer = {
  type: 'object',
  properties: {
    kind: { const: 'sale' },
    price: { type: ['number', 'null'], exclusiveMinimum: 0, examples: [5] },
    id: { type: ['string', 'integer'] }
  }
}

@RestController()
@RequestMapping('/books')
class Books {
  @GetMapping(['/{id:\\d+}', '/by-id/{id}'])
  find(
    @PathVariable('id', 'integer') _id,
    @RequestParam('shelf', { type: enumOf(['a', 'b']), required: false }) _shelf,
    @RequestHeader('X-N', { type: 'int32', defaultValue: '7' }) _n,
    @CookieValue('c') _c: boolean,
    @Req() _request
  ) {}

  @GetMapping() search(@ModelAttribute({ type: { tags: ['string'] } }) _filter) {}
  @PostMapping() @ResponseStatus(201) add(@RequestBody({ schema: z.object({ title: z.string().nullable() }) }) _book) {}
  @PostMapping({ consumes: 'text/csv' }) import(@RequestBody() _csv: string) {}
  @PutMapping('/form') form(@ModelAttribute({ schema: { type: 'object', required: ['a'], properties: { a: { type: 'integer' } } } }) _form) {}
  @PutMapping('/cover') cover(@RequestParam('file') _file: MultipartFile, @RequestPart('meta', { schema: v.object({}) }) _meta) {}
}

async function documentOf(t, openapi, options) {
  const app = await start(t, {
    async before(app) {
      await app.register(swagger, { openapi: { info: { title: 'Test', version: '1' }, ...openapi }, transformObject: openApiTransform(app) })
      app.addSchema(book).get('/native', () => '')
    },
    prefix: '/api',
    apiVersion: { header: 'V' },
    controllers: [Books],
    routes: [
      post('/orders/{id}', undefined, {
        params: 'mode=fast',
        schema: {
          summary: 'Order',
          params: { type: 'object', properties: { id: { type: 'integer', description: 'The id' } } },
          querystring: z.object({ dry: z.boolean() }),
          body: { $ref: 'book#' },
          response: {
            200: { description: 'Done', type: 'array', items: { $ref: 'book#' } },
            201: offer,
            204: {},
            '4xx': { content: { 'text/plain': { schema: { type: 'string' } } } }
          }
        }
      }),
      get('/report', undefined, { produces: 'text/csv', version: '1' }),
      get('/report', undefined, { produces: 'text/html', version: '2+', headers: 'x-k' }),
      { path: '/files/**/*.txt', handler() {} },
      get('/hidden', undefined, { schema: { hide: true } })
    ],
    ...options
  })
  return JSON.parse(JSON.stringify(app.swagger()))
}

for (const openapi of ['3.0.3', '3.1.0']) {
  t.test(`a valid OpenAPI ${openapi} document`, async t => {
    const { Validator } = await import('@seriousme/openapi-schema-validator')
    t.same(await new Validator().validate(await documentOf(t, { openapi })), { valid: true })
  })
}

t.test("it lists routes and controller methods beside the host's, and not the catch-all", async t => {
  const { paths, components } = await documentOf(t)
  t.same(Object.keys(paths).sort(), [
    '/api/books',
    '/api/books/by-id/{id}',
    '/api/books/cover',
    '/api/books/form',
    '/api/books/{id}',
    '/api/files/{wildcard1}/{wildcard2}.txt',
    '/api/orders/{id}',
    '/api/report',
    '/native'
  ])
  t.same(paths['/api/books/{id}'].get, {
    tags: ['Books'],
    operationId: 'Books.find',
    parameters: [
      { name: 'id', in: 'path', required: true, schema: { type: 'integer' } },
      { name: 'shelf', in: 'query', required: false, schema: { type: 'string', enum: ['a', 'b'] } },
      { name: 'X-N', in: 'header', required: false, schema: { type: 'integer', format: 'int32', default: 7 } },
      { name: 'c', in: 'cookie', required: true, schema: { type: 'boolean' } }
    ],
    responses: {
      200: { description: 'OK' },
      400: { description: 'Bad Request', content: { 'application/problem+json': { schema: { $ref: '#/components/schemas/ProblemDetail' } } } }
    }
  })
  t.equal(paths['/api/books/by-id/{id}'].get.operationId, 'Books.find_2')
  t.match(paths['/api/books'], {
    get: { parameters: [{ name: 'tags', in: 'query', schema: { type: 'array' } }] },
    post: {
      requestBody: {
        required: true,
        content: { 'application/json': { schema: { required: ['title'] } }, 'text/csv': { schema: { type: 'string' } } }
      },
      responses: { 201: {} }
    }
  })
  t.match(paths['/api/books/form'].put.requestBody.content, { 'application/x-www-form-urlencoded': { schema: { required: ['a'] } } })
  t.match(paths['/api/books/cover'].put.requestBody.content, {
    'multipart/form-data': { schema: { properties: { file: { format: 'binary' }, meta: {} } } }
  })
  t.match(paths['/api/orders/{id}'].post, {
    summary: 'Order',
    parameters: [
      { name: 'id', description: 'The id' },
      { name: 'dry', required: true },
      { name: 'mode', schema: { enum: ['fast'] } }
    ],
    requestBody: { content: { 'application/json': { schema: { $ref: '#/components/schemas/book' } } } },
    responses: { 200: { description: 'Done' }, '4XX': { content: { 'text/plain': {} } } }
  })
  t.same(components.schemas.book.properties, { sequel: { $ref: '#/components/schemas/book' } })
  t.same(paths['/api/orders/{id}'].post.responses[201].content['application/json'].schema.properties.price, {
    type: 'number',
    nullable: true,
    minimum: 0,
    exclusiveMinimum: true,
    example: 5
  })
  t.match(paths['/api/report'].get, {
    parameters: [
      { name: 'V', required: true },
      { name: 'x-k', required: false }
    ],
    responses: { 200: { content: { 'text/csv': {}, 'text/html': {} } } }
  })
  t.same((await documentOf(t, {}, { lazy: true })).paths, paths, 'a lazy dispatcher is listed before it has started')
  t.ok('/books' in (await documentOf(t, { servers: [{ url: 'https://example.com/api' }] })).paths, "paths are relative to a server's")
})

t.test('Swagger 2 is refused', async t => {
  const app = await start(t, { before: app => app.register(swagger, { transformObject: openApiTransform(app) }) })
  t.throws(() => app.swagger(), /option openapi/)
})

t.test("swagger's hiddenTag, hideUntagged and transform apply to mappings as to native routes", async t => {
  const transform = ({ schema, url }) => ({ schema: { ...schema, hide: url.startsWith('/internal'), summary: `at ${url}` }, url: `/v1${url}` })
  const tagged = (url, tag, more) => ({ method: 'GET', url, handler: () => '', schema: { tags: tag && [tag] }, ...more })
  const routes = [
    tagged('/books/:id', 'Books'),
    tagged('/usual', 'X-HIDDEN'),
    tagged('/own', 'secret'),
    tagged('/untagged'),
    tagged('/internal/jobs', 'Jobs'),
    tagged('/as-it-is', 'Books', { config: { swaggerTransform: false } })
  ]
  for (const options of [{}, { hiddenTag: 'secret', hideUntagged: true }, { transform }]) {
    const listed = []
    for (const add of Object.values(WAYS)) {
      const app = host(t)
      await app.register(swagger, { openapi: {}, transformObject: openApiTransform(app), ...options })
      await add(app, routes, {})
      listed.push(Object.entries((await app.ready()).swagger().paths).map(([path, { get }]) => [path, get.summary]))
    }
    t.ok(listed[0].length > 1)
    t.same(listed, Array(3).fill(listed[0]))
  }
})

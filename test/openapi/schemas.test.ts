import swagger from '@fastify/swagger'
import { Validator } from '@seriousme/openapi-schema-validator'
import { openApiTransform } from 'fastify-dispatcher'
import t from 'tap'
import { get, post, start } from '../support/index.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const text = { type: 'string' }

const routes = [
  get('/books', undefined, {
    schema: { querystring: { allOf: [{ $ref: 'paging#' }, object({ q: text }, { required: ['q', 'page'] }), { anyOf: [object({ isbn: text })] }] } }
  }),
  get('/books/{id}'),
  { method: 'DELETE', path: '/books/{isbn}', handler: () => {} },
  post('/flags', undefined, {
    schema: {
      querystring: object({ any: true }),
      body: object({ any: true, none: false, list: { type: 'array', items: true } }),
      response: { 200: true }
    }
  }),
  post('/refs', undefined, {
    schema: {
      body: object(
        { name: text, alias: { $ref: '#/properties/name' }, self: { $ref: '#' }, odd: { $ref: '#/definitions/a%20b' }, named: { $ref: '#tag' } },
        {
          $id: 'node',
          definitions: { loose: true, 'a b': { type: 'integer' }, tag: { $id: '#tag', type: 'boolean' } },
          dependencies: { name: { $ref: '#/definitions/loose' } }
        }
      )
    }
  })
]

for (const openapi of ['3.0.3', '3.1.0']) {
  t.test(`combined, boolean and referring schemas in OpenAPI ${openapi}`, async t => {
    const app = await start(t, {
      routes,
      before: async app => {
        app.addSchema({ $id: 'paging', ...object({ page: { type: 'integer' } }) })
        await app.register(swagger, { openapi: { openapi }, transformObject: openApiTransform(app) })
      }
    })
    const document = JSON.parse(JSON.stringify(app.swagger()))
    const { paths, components } = document
    t.same(await new Validator().validate(structuredClone(document)), { valid: true })
    t.same(
      paths['/books'].get.parameters.map(({ name, required }) => [name, required]),
      [
        ['page', true],
        ['q', true],
        ['isbn', false]
      ]
    )
    t.same(Object.keys(paths), ['/books', '/books/{id}', '/flags', '/refs'])
    t.match(paths['/books/{id}'].delete.parameters, [{ name: 'id' }])
    const bodyOf = path => paths[path].post.requestBody.content['application/json'].schema.properties
    t.strictSame(bodyOf('/flags'), { any: {}, none: { not: {} }, list: { type: 'array', items: {} } })
    const typeOf = ({ $ref }) => components.schemas[$ref.replace('#/components/schemas/', '')].type
    t.same(
      ['alias', 'self', 'odd', 'named'].map(name => typeOf(bodyOf('/refs')[name])),
      ['string', 'object', 'integer', 'boolean']
    )
  })
}

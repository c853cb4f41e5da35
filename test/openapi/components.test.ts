import { fastifyDispatcher, GetMapping, RequestParam, RestController } from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { get, post } from '../support/index.js'
import { described } from './support.js'

const ref = name => ({ $ref: `#/components/schemas/${name}` })
const resultOf = ({ responses }) => responses[200].content['application/json'].schema
const giving = (path, schema) => get(path, undefined, { returns: { 200: schema } })
const echoing = (path, schema) => post(path, undefined, { schema: { body: schema }, returns: { 200: schema } })
const DATE = { type: 'string', format: 'date-time' }

for (const openapi of ['3.0.3', '3.1.0']) {
  t.test(`a schema with an id is one component, in OpenAPI ${openapi}`, async t => {
    const { default: Type } = await import('typebox')
    const Author = z.object({ name: z.string().default('anonymous') }).meta({ id: 'Author' })
    const Book = z
      .object({
        author: Author,
        get sequel() {
          return Book.nullable()
        }
      })
      .meta({ id: 'Book' })
    const Tag = Type.Object({ name: Type.String() }, { $id: 'Tag' })
    const { paths, schemas } = await described(t, {
      openapi,
      before: async app => {
        app.addSchema({ $id: 'Shared', type: 'object' })
        await app.register(fastifyDispatcher, { name: 'other', prefix: '/other', routes: [giving('/a', Book), giving('/b', { $ref: 'Shared#' })] })
      },
      routes: [giving('/a', z.array(Book)), echoing('/b', Book), giving('/c', Tag), giving('/d', Type.Array(Tag)), echoing('/e', { $ref: 'Shared#' })]
    })
    t.same(Object.keys(schemas).sort(), ['Author', 'Book', 'ProblemDetail', 'Shared', 'Tag'])
    t.same([resultOf(paths['/a'].get).items, resultOf(paths['/c'].get), resultOf(paths['/d'].get).items], [ref('Book'), ref('Tag'), ref('Tag')])
    t.equal(schemas.Author.required, undefined, 'what a client may leave out is not demanded')
  })
}

t.test('schemas that differ are kept apart', async t => {
  const Count = z.string().pipe(z.coerce.number()).meta({ id: 'Count' })
  const [one, other] = ['string', 'number'].map(type => ({
    type: 'object',
    properties: { a: { $ref: '#/definitions/A' } },
    definitions: { A: { type } }
  }))
  const { schemas } = await described(t, { routes: [echoing('/a', z.object({ n: Count })), giving('/b', one), giving('/c', other)] })
  t.match(schemas, { Count: { type: 'string' }, CountOutput: { type: 'number' }, A: { type: 'string' }, A2: { type: 'number' } })
})

t.test("a shared schema that the host's routes use keeps the component that they have", async t => {
  const { paths, schemas } = await described(t, {
    before: app =>
      app.addSchema({ $id: 'Shared', type: 'object' }).get('/native', { schema: { response: { 200: { $ref: 'Shared#' } } } }, () => ({})),
    routes: [giving('/a', { $ref: 'Shared#' })]
  })
  t.same(Object.keys(schemas), ['def-0'])
  t.same(resultOf(paths['/a'].get), resultOf(paths['/native'].get))
})

t.test('dates, bigints, nulls and valibot', async t => {
  const routes = [
    giving('/zod', z.object({ at: z.date(), n: z.bigint(), until: z.date().nullable() })),
    giving('/json', { type: 'object', properties: { a: { type: 'string', nullable: true } } }),
    giving(
      '/valibot',
      v.object({
        at: v.date(),
        n: v.optional(v.pipe(v.number(), v.integer()), 1),
        tags: v.array(v.pipe(v.string(), v.minLength(1))),
        bio: v.nullable(v.string()),
        size: v.pipe(v.string(), v.transform(Number))
      })
    )
  ]
  const { paths } = await described(t, { routes })
  t.strictSame(resultOf(paths['/zod'].get).properties, { at: DATE, n: { type: 'integer' }, until: { anyOf: [DATE, { type: 'null' }] } })
  t.strictSame(resultOf(paths['/json'].get).properties.a, { type: ['string', 'null'] })
  t.strictSame(resultOf(paths['/valibot'].get), {
    type: 'object',
    required: ['at', 'tags', 'bio', 'size'],
    properties: {
      at: DATE,
      n: { type: 'integer', default: 1 },
      tags: { type: 'array', items: { type: 'string' } },
      bio: { anyOf: [{ type: 'string' }, { type: 'null' }] },
      size: {}
    }
  })
  t.strictSame(resultOf((await described(t, { routes, openapi: '3.0.3' })).paths['/zod'].get).properties.until, { ...DATE, nullable: true })
})

t.test("a default has its parameter's type", async t => {
  const cases = [
    [{ type: 'integer', defaultValue: '${n:5}' }, 5],
    [{ type: 'int64', defaultValue: '5' }, 5],
    [{ type: 'int64', defaultValue: 5n }, 5],
    [{ type: 'string', defaultValue: 5 }, '5'],
    [{ type: 'boolean', defaultValue: 'on' }, true],
    [{ type: ['integer'], defaultValue: '1, 2' }, [1, 2]],
    [{ type: ['string'], defaultValue: 'a,b', split: false }, ['a,b']],
    [{ type: ['string'], defaultValue: [] }, []],
    [{ type: 'date', defaultValue: new Date(0) }, '1970-01-01'],
    [{ schema: z.coerce.number().int(), defaultValue: '20' }, 20],
    [{ schema: z.number().meta({ id: 'Size' }), defaultValue: '20' }, 20],
    [{ schema: { type: 'number' }, defaultValue: '0.5' }, 0.5],
    [{ defaultValue: 20 }, 20],
    [{ type: 'integer', defaultValue: null }, undefined]
  ]
  @RestController()
  class Search {
    @GetMapping() find() {}
  }
  cases.forEach(([options], index) => RequestParam(`p${index}`, options)(Search.prototype, 'find', index))
  const { paths } = await described(t, { controllers: [Search] })
  t.strictSame(
    paths['/'].get.parameters.map(({ schema }) => schema.default),
    cases.map(([, expected]) => expected)
  )
})

import swagger from '@fastify/swagger'
import { ModelAttribute, openApiTransform, RequestBody } from 'fastify-dispatcher'
import { serializerCompiler } from 'fastify-type-provider-zod'
import t from 'tap'
import { z } from 'zod'
import { get, start } from '../support/index.js'
import { controllerWith } from '../support/probes.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const TEXT = { type: 'string' }

async function answer(t, schema, body, before) {
  const app = await start(t, { before, routes: [get('/', () => body, { schema: { response: { 200: schema } } })] })
  return (await app.inject('/')).json()
}

t.test('a nested collection is written truly under a response schema', async t => {
  const pairs = [new Map([['a', 'x']]), new URLSearchParams('a=x'), new Headers({ a: 'x' })]
  const inJson = [
    object({ a: TEXT }),
    { type: 'object', additionalProperties: TEXT },
    { type: 'object', additionalProperties: true },
    {},
    { anyOf: [object({ a: TEXT }), TEXT] }
  ]
  const inZod = [z.object({ a: z.string().optional() }), z.record(z.string(), z.string()), z.any()]
  for (const value of pairs) {
    for (const schema of [
      ...inJson.map(items => object({ rows: { type: 'array', items } })),
      ...inZod.map(item => z.object({ rows: z.array(item) }))
    ]) {
      t.same(await answer(t, schema, { rows: new Set([value]), hidden: 1 }), { rows: [{ a: 'x' }] })
    }
  }
  t.same(await answer(t, z.object({ m: z.map(z.string(), z.string()) }), { m: pairs[0] }), { m: { a: 'x' } })
  t.same(await answer(t, object({}, { additionalProperties: true }), { m: pairs[0] }), { m: { a: 'x' } })
  const provided = z.object({ m: z.any(), r: z.record(z.string(), z.string()) })
  const withProvider = app => app.setSerializerCompiler(serializerCompiler)
  t.same(await answer(t, provided, { m: [pairs[0]], r: pairs[0] }, withProvider), { m: [{ a: 'x' }], r: { a: 'x' } })

  class Shelf {
    stock = pairs[0]
    get name() {
      return 'top'
    }
  }
  const schema = object({ name: TEXT, stock: object({ a: TEXT }) })
  t.same(await answer(t, schema, new Shelf()), { name: 'top', stock: { a: 'x' } })
  t.same(await answer(t, schema, { toJSON: () => ({ stock: pairs[0] }) }), { stock: { a: 'x' } })
})

t.test('what cannot be written is named, unless the schema leaves it out', async t => {
  const body = { rows: [{ name: 'a', later: Promise.resolve({}) }] }
  const schemaWith = properties => object({ rows: { type: 'array', items: object(properties) } })
  t.match(await answer(t, schemaWith({ later: object({ a: TEXT }) }), body), {
    code: 'DISPATCHER_NOT_DATA',
    message: /Promise at 'rows\[0\]\.later'/
  })
  t.same(await answer(t, schemaWith({ name: TEXT }), body), { rows: [{ name: 'a' }] })
})

t.test('OpenAPI describes a recursive type by a reference', async t => {
  const type = { name: 'string' }
  type.kids = [type]
  for (const decorator of [RequestBody({ type }), ModelAttribute({ type })]) {
    const before = app => app.register(swagger, { openapi: {}, transformObject: openApiTransform(app) })
    const app = await start(t, { before, controllers: [controllerWith('/', decorator)] })
    const { paths, components } = app.swagger()
    const [{ schema }] = Object.values(paths['/'].post.requestBody.content)
    const { $ref } = schema.properties.kids.items
    t.same(components.schemas[$ref.split('/').at(-1)], object({ name: TEXT, kids: { type: 'array', items: { $ref } } }))
  }
})

import fc from 'fast-check'
import t from 'tap'
import { z } from 'zod'
import { get, start } from '../support/index.js'

const user = () => ({ name: 'ada', password: 'secret' })

t.test('a response schema filters under whatever type is negotiated', async t => {
  const schema = { type: 'object', properties: { name: { type: 'string' } } }
  const app = await start(t, {
    routes: [
      get('/content', user, { schema: { response: { 200: { content: { 'application/json': { schema } } } } } }),
      get('/transformed', user, { schema: { response: { 200: z.object({ name: z.string() }).transform(({ name }) => ({ name })) } } })
    ]
  })
  for (const url of ['/content', '/transformed']) {
    for (const accept of ['*/*', 'application/json', 'application/x+json', 'application/problem+json']) {
      t.equal((await app.inject({ url, headers: { accept } })).body, '{"name":"ada"}', `${url} as ${accept}`)
    }
  }
})

/** Each is a schema, and values that it takes. Objects come with a member that it does not declare. */
const { any } = fc.letrec(tie => {
  const wrap = change => tie('any').map(change)
  return {
    any: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom([z.string(), fc.string()], [z.int(), fc.integer()], [z.string().trim(), fc.string()], [z.coerce.string(), fc.integer()]),
      wrap(([schema, values]) => [schema.nullable(), fc.option(values)]),
      wrap(([schema, values]) => [schema.default('unset'), fc.option(values, { nil: undefined })]),
      wrap(([schema, values]) => [schema.transform(value => [value]), values]),
      wrap(([schema, values]) => [z.array(schema), fc.array(values, { maxLength: 2 })]),
      wrap(([schema, values]) => [z.record(z.string(), schema), fc.dictionary(fc.constantFrom('a', 'b'), values, { noNullPrototype: true })]),
      wrap(([schema, values]) => [z.object({ a: schema }), fc.record({ a: values, password: fc.constant('secret') })]),
      fc.tuple(tie('any'), tie('any')).map(([a, b]) => [z.union([a[0], b[0]]), fc.oneof(a[1], b[1])])
    )
  }
})

t.test("what is sent is what the schema's own parsing gives", async t => {
  const cases = fc
    .sample(any, { numRuns: 150, seed: 1 })
    .map(([inner, values], seed) => ({
      schema: z.object({ value: inner }),
      values: fc.sample(values, { numRuns: 4, seed }).map(value => ({ value }))
    }))
  const app = await start(t, {
    routes: cases.map(({ schema, values }, index) =>
      get(`/${index}/{at}`, request => values[request.params.at], { schema: { response: { 200: schema } } })
    )
  })
  const [sent, parsed] = [[], []]
  for (const [index, { schema, values }] of cases.entries()) {
    for (const [at, value] of values.entries()) {
      sent.push((await app.inject(`/${index}/${at}`)).body)
      parsed.push(JSON.stringify(schema.parse(value)))
    }
  }
  t.same(sent, parsed)
})

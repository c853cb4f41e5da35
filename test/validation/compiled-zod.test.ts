// A zod schema is compiled where that can be done. Nothing but the speed may show it.
import { inspect } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { get, post, start } from '../support/index.js'

const SEED = Number(process.env.SEED ?? 1)
const wrong = fc.constantFrom(null, undefined, '', ' 7 ', 'x', -1, 1.5, true, [], {})
const mostly = value => fc.oneof({ arbitrary: value, weight: 15 }, wrong)
const of = (schema, value) => ({ schema, value: mostly(value) })

const SCALARS = [
  of(z.string(), fc.string({ unit: 'binary' })),
  of(z.string().trim().min(2), fc.string()),
  of(z.email(), fc.emailAddress()),
  of(z.int().max(900), fc.nat(1000)),
  of(z.coerce.number(), fc.nat().map(String)),
  of(z.coerce.date(), fc.constant('2024-03-01')),
  of(z.boolean().default(true), fc.boolean()),
  of(z.enum(['a', 'b']), fc.constantFrom('a', 'b')),
  of(z.literal([1, null]), fc.constantFrom(1, null)),
  of(z.unknown(), fc.nat()),
  of(mini.string().check(mini.maxLength(8)), fc.string())
]
const NAMES = ['a', 'b', '0', 'a b', "'", '"', '\\', 'length', 'valueOf']

const { shape } = fc.letrec(tie => {
  const member = fc.oneof({ maxDepth: 3 }, fc.constantFrom(...SCALARS), tie('shape'))
  const objects = fc
    .tuple(
      fc.uniqueArray(fc.tuple(fc.constantFrom(...NAMES), member), { selector: ([name]) => name, maxLength: 4 }),
      fc.constantFrom(z.object, z.object, z.strictObject, z.looseObject)
    )
    .map(([members, object]) => {
      const by = key => Object.fromEntries(members.map(([name, each]) => [name, each[key]]))
      return of(
        object(by('schema')),
        fc.record({ ...by('value'), secret: fc.nat() }, { requiredKeys: Object.keys(by('value')), noNullPrototype: true })
      )
    })
  return {
    shape: fc.oneof(
      { weight: 4, arbitrary: objects },
      member.map(({ schema, value }) => of(z.array(schema), fc.array(value, { maxLength: 3 }))),
      member.map(({ schema, value }) => of(z.record(z.string(), schema), fc.dictionary(fc.constantFrom(...NAMES), value, { noNullPrototype: true }))),
      member.map(({ schema, value }) => of(z.optional(z.nullable(schema)), value)),
      fc.tuple(member, member).map(([a, b]) => of(z.union([a.schema, b.schema]), fc.oneof(a.value, b.value))),
      fc.tuple(member, member).map(([a, b]) => of(z.tuple([a.schema, b.schema]), fc.tuple(a.value, b.value)))
    )
  }
})

t.test('drawn schemas give the values, the errors and the bytes of uncompiled zod', async t => {
  const drawn = fc.sample(shape, { seed: SEED, numRuns: 100 }).map(({ schema, value }) => ({ schema: z.object({ m: schema }), value }))
  let result
  const echo = ({ body }) => inspect(body, { depth: null })
  const app = await start(t, {
    routes: drawn.flatMap(({ schema }, at) => [
      post(`/${at}`, echo, { schema: { body: schema } }),
      get(`/${at}`, () => result, { schema: { response: { 200: schema } } })
    ])
  })
  const differences = []
  const counts = { valid: 0, invalid: 0 }
  for (const [at, { schema, value }] of drawn.entries()) {
    const compare = (what, actual, expected) => actual === expected || differences.push({ at, what, actual, expected })
    for (const m of fc.sample(value, { seed: SEED + at, numRuns: 8 })) {
      const payload = JSON.stringify({ m })
      const { data, error } = schema.safeParse(JSON.parse(payload))
      const posted = await app.inject({ method: 'POST', url: `/${at}`, payload, headers: { 'content-type': 'application/json' } })
      counts[error ? 'invalid' : 'valid']++
      if (error) compare('errors', String(posted.json().errors.map(({ message }) => message)), String(error.issues.map(({ message }) => message)))
      else compare('value', posted.body, echo({ body: data }))

      result = Object.defineProperty({}, 'm', { get: () => m, enumerable: true })
      const [expected, got] = [schema.safeParse(result), await app.inject(`/${at}`)]
      compare('bytes', got.statusCode === 200 ? got.body : got.statusCode, expected.success ? JSON.stringify(expected.data) : 500)
    }
  }
  t.same(differences.slice(0, 3), [])
  t.ok(counts.valid > 300 && counts.invalid > 100, inspect(counts))
})

t.test("the application's own code in a schema runs once for invalid input", async t => {
  let calls = 0
  const count = value => ++calls && value
  for (const a of [
    z.string().refine(count),
    z.string().transform(count),
    z.preprocess(count, z.string()),
    z.stringFormat('own', count),
    z.custom(count),
    z.string().overwrite(count)
  ]) {
    const app = await start(t, { routes: [post('/', () => 'saved', { schema: { body: z.object({ list: z.array(z.object({ a })), b: z.int() }) } })] })
    calls = 0
    t.equal((await app.inject({ method: 'POST', url: '/', payload: { list: [{ a: 'x' }], b: 'x' } })).statusCode, 400)
    t.equal(calls, 1)
  }
})

t.test('an output that JSON cannot write as it is still gets a look', async t => {
  const sent = async (schema, m) => {
    const app = await start(t, { routes: [get('/', () => ({ m }), { schema: { response: { 200: z.object({ m: schema }) } } })] })
    return (await app.inject('/')).body
  }
  t.equal(await sent(z.literal(7n), 7n), '{"m":7}')
  t.equal(await sent(z.enum({ A: 7n }), 7n), '{"m":7}')
  t.equal(await sent(z.looseRecord(z.string().regex(/^a/), z.string()), { b: new Set([1]) }), '{"m":{"b":[1]}}')
  t.equal(await sent(z.looseObject({}), { a: new Set([1]) }), '{"m":{"a":[1]}}')
  t.equal(await sent(z.object({ a: z.string() }), { a: 'x', toJSON: () => ({ a: 'y', b: 1 }) }), '{"m":{"a":"y"}}')
})

t.test("a check that the application has put around zod's holds", async t => {
  const body = z.object({ a: z.string() })
  body['~standard'] = { ...body['~standard'], validate: () => ({ issues: [{ message: 'closed' }] }) }
  const app = await start(t, { routes: [post('/', () => 'saved', { schema: { body } })] })
  t.match((await app.inject({ method: 'POST', url: '/', payload: { a: 'x' } })).json(), { status: 400, detail: /closed/ })
})

t.test("a type that extends one of zod's keeps its own rules", async t => {
  const refusing = (schema, step) => {
    const inner = schema._zod[step]
    schema._zod[step] = (payload, context) => {
      if (payload.value === 'admin') payload.issues.push({ code: 'custom', message: 'reserved', input: payload.value })
      return inner(payload, context)
    }
    return schema
  }
  const Role = z.core.$constructor('ZodRole', (schema, def) => void (z.ZodString.init(schema, def), refusing(schema, 'parse')))
  class Heir extends z.ZodString {
    constructor() {
      super({ type: 'string' })
      refusing(this, 'run')
    }
  }
  for (const role of [new Role({ type: 'string' }), new Heir(), refusing(z.string(), 'run'), z.string().check(refusing(z.minLength(1), 'check'))]) {
    const body = z.object({ role })
    const app = await start(t, { routes: [post('/', () => 'saved', { schema: { body } })] })
    t.same(
      [body.safeParse({ role: 'admin' }).success, (await app.inject({ method: 'POST', url: '/', payload: { role: 'admin' } })).statusCode],
      [false, 400]
    )
  }
})

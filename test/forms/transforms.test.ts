import { randomUUID } from 'node:crypto'
import fc from 'fast-check'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { formOnto } from '../support/probes.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const [TEXT, COUNT] = [{ type: 'string' }, { type: 'integer' }]
const hash = text => `#${text}`
const REFUSED = { code: 'DISPATCHER_FIELD_NOT_WRITABLE' }

async function binds(t, cases) {
  for (const [schema, entity, body, expected] of cases) t.strictSame((await (await formOnto(t, { schema }))(entity, body)).form, expected, body)
}

t.test('drawn transforms of a list leave each row its own id, values and hash', async t => {
  const steps = [
    rows => rows.toSorted((a, b) => a.qty - b.qty),
    rows => rows.toReversed(),
    rows => rows.filter(row => row.qty > 1),
    rows => rows.map(row => ({ ...row, qty: Math.min(row.qty, 6) }))
  ]
  const piped = (schema, change) => schema.transform(change)
  const libraries = [z, z3].map(lib => [lib, piped]).concat([[v, (schema, change) => v.pipe(schema, v.transform(change))]])
  const stories = fc.tuple(fc.constantFrom(...libraries), fc.shuffledSubarray(steps), fc.boolean(), fc.boolean(), fc.nat(2), fc.nat(9))
  for (const [[lib, pipe], chosen, isInParent, isSalted, at, qty] of fc.sample(stories, { numRuns: 40, seed: 17 })) {
    const change = rows => chosen.reduce((list, step) => step(list), rows)
    const pw = pipe(lib.string(), isSalted ? () => randomUUID() : hash)
    const list = lib.array(lib.object({ sku: pipe(lib.string(), text => text.toUpperCase()), qty: lib.number(), pw }))
    const schema = isInParent ? pipe(lib.object({ rows: list }), ({ rows }) => ({ rows: change(rows) })) : lib.object({ rows: pipe(list, change) })
    const rows = ['A', 'B', 'C'].map((sku, id) => ({ id, sku, qty: 2 + id * 3, pw: hash(sku) }))
    const expected = change(rows.map(row => (row.id === at ? { ...row, sku: 'Z', qty } : { ...row })))
    await binds(t, [[schema, { rows }, `rows[${at}].sku=z&rows[${at}].qty=${qty}`, { rows: expected }]])
  }
})

t.test('rows that look alike are told apart, or refused', async t => {
  const rounded = z.array(z.object({ sku: z.string(), qty: z.number().transform(Math.round) }))
  const sorted = z.object({ rows: rounded }).transform(({ rows }) => ({ rows: rows.toSorted((a, b) => a.qty - b.qty) }))
  const filtered = z.object({ rows: z.array(z.object({ sku: z.string() })).transform(rows => rows.filter(row => row.sku !== 'A')) })
  const row = (id, sku, qty) => ({ id, sku, qty })
  await binds(t, [
    [sorted, { rows: [row(1, 'A', 1), row(2, 'A', 2)] }, 'rows[0].qty=9', { rows: [row(2, 'A', 2), row(1, 'A', 9)] }],
    [filtered, { rows: [row(1, 'b', 1), row(2, 'a', 2)] }, 'rows[0].sku=A', { rows: [row(2, 'a', 2)] }]
  ])
  const schema = z.object({ rows: z.array(z.object({ qty: z.number() })).transform(rows => rows.map(({ qty }) => ({ qty: qty * 2 }))) })
  t.match(await (await formOnto(t, { schema }))({ rows: [row(1, 'a', 1), row(2, 'b', 2)] }, 'rows[0].qty=5'), REFUSED)
})

t.test('what a transform derives is written, but no hash of a hash', async t => {
  const user = z.object({ name: z.string(), slug: z.string().optional(), verified: z.boolean().default(false), pw: z.string() })
  const derive = each => ({ ...each, slug: each.name.toLowerCase(), verified: false, pw: hash(each.pw) })
  const range = z.object({ lo: z.number(), hi: z.number() }).transform(({ lo, hi }) => ({ lo: Math.min(lo, hi), hi: Math.max(lo, hi) }))
  const expected = { name: 'B', slug: 'b', verified: false, pw: '#a' }
  await binds(t, [
    [range, { lo: 1, hi: 5 }, 'lo=9', { lo: 5, hi: 9 }],
    [user.transform(derive), { name: 'A', verified: true, pw: '#a' }, 'name=B', expected],
    [user.transform(async each => derive(each)), { name: 'A', slug: 'a', verified: true, pw: '#a' }, 'name=B', expected]
  ])
})

t.test('a failed branch neither writes nor clears', async t => {
  const inZod = of =>
    z.discriminatedUnion('k', [of({ k: z.literal('user'), age: z.int().optional() }), of({ k: z.literal('admin'), level: z.int() })])
  const inValibot = v.union([
    v.looseObject({ k: v.literal('user'), age: v.optional(v.number()) }),
    v.looseObject({ k: v.literal('admin'), level: v.number() })
  ])
  const json = { anyOf: [object({ k: { const: 'user' }, age: COUNT }), object({ k: { const: 'admin' }, level: COUNT })] }
  for (const schema of [inZod(z.object), inZod(z.looseObject), inValibot, json]) {
    await binds(t, [
      [schema, { k: 'user', age: 1, level: 3 }, 'age=&level=', { k: 'user', level: 3 }],
      [schema, { k: 'user', level: 3 }, 'level=9', { k: 'user', level: 3 }],
      [schema, undefined, 'k=user&level=9', { k: 'user' }]
    ])
  }
})

t.test('patterns, catch-alls, dependencies and collections declare what they match', async t => {
  const patternProperties = { '^x_': COUNT }
  await binds(t, [
    [{ type: 'object', patternProperties }, { role: 'user' }, 'x_a=2&role=admin', { role: 'user', x_a: 2 }],
    [{ type: 'object', patternProperties, additionalProperties: false }, { plan: 'free' }, 'plan=', { plan: 'free' }],
    [object({ k: TEXT }, { patternProperties }), { k: 'a' }, 'x_a=2', { k: 'a', x_a: 2 }],
    [z.object({ k: z.string() }).catchall(z.number()), { k: 'a', id: 'i' }, 'x=2&_csrf=t', { k: 'a', id: 'i', x: 2 }],
    [object({ k: TEXT }, { dependencies: { k: object({ x: COUNT }) } }), { k: 'a', x: 1 }, 'x=2', { k: 'a', x: 2 }],
    [object({ k: TEXT }, { dependencies: { k: object({ x: COUNT }) } }), { x: 1 }, 'x=2', { x: 1 }],
    [z.object({ t: z.map(z.number(), z.number()) }), { t: new Map() }, 't[1]=2', { t: new Map([[1, 2]]) }],
    [z.object({ t: z.record(z.string(), z.number()) }), { t: new Map([[1, 1]]) }, 't[1]=&t[2]=5', { t: new Map([[2, 5]]) }],
    [z.object({ t: z.set(z.string()) }), { t: new Set(['a']) }, 't=b&t=c', { t: new Set(['b', 'c']) }],
    [z.object({ t: z.tuple([z.string(), z.number()]) }), { t: ['a', 1] }, 't[1]=5', { t: ['a', 5] }]
  ])
})

t.test('an instance is never replaced by something that is less', async t => {
  class Money {
    #cents = 5
    currency = 'EUR'
    isPositive() {
      return this.#cents > 0
    }
  }
  const price = Object.freeze(new Money())
  await binds(t, [
    [z.object({ n: z.number(), price: z.instanceof(Money).refine(each => each.isPositive()) }), { n: 1, price }, 'n=2', { n: 2, price }]
  ])
  const submit = await formOnto(t, { type: { price: { currency: 'string' }, rows: [{ qty: 'integer' }] } })
  t.match(await submit({ price }, 'price.currency=USD'), REFUSED)
  t.match(await submit({ rows: { [Symbol.iterator]: () => [{ qty: 1 }].values() } }, 'rows[1].qty=2'), REFUSED)
})

t.test('a converter changes the scale of what is sent, and of nothing else', async t => {
  const cents = { expected: 'a price', convert: text => Number(text) * 100 }
  const submit = await formOnto(t, { type: { price: cents }, schema: z.object({ name: z.string(), price: z.int().max(100_000) }) })
  t.strictSame((await submit({ name: 'a', price: 5000 }, 'name=b')).form, { name: 'b', price: 5000 })
  t.strictSame((await submit({ name: 'a', price: 5000 }, 'price=7')).form, { name: 'a', price: 700 })
})

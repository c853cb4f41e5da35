import { ModelAndView, ResponseStatusError } from 'fastify-dispatcher'
import { serializerCompiler } from 'fastify-type-provider-zod'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { get, start } from '../support/index.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const listOf = items => ({ type: 'array', items })
const [TEXT, INTEGER, NULL] = [{ type: 'string' }, { type: 'integer' }, { type: 'null' }]
const OPEN = { type: 'object', additionalProperties: true }
const FILE = new URL('file:///srv/secret')
const REFUSED = /DISPATCHER_NOT_DATA.* at 'm/

/** The JSON of a member under this schema, or the body of the error. */
async function sent(t, member, m, before) {
  const wrap = member['~standard']?.vendor === 'valibot' ? v : member._zod ? z : member._def ? z3 : { object }
  const app = await start(t, { before, routes: [get('/', () => ({ m }), { schema: { response: { 200: wrap.object({ m: member }) } } })] })
  const { statusCode, body } = await app.inject('/')
  return statusCode === 200 ? body.slice('{"m":'.length, -1) : body
}

t.test('the values of a Map or a Set that the schema asks for are looked at', async t => {
  const view = new ModelAndView('page', { secret: 1 })
  for (const [library, loose] of [
    [z, z.looseObject({})],
    [z3, z3.object({}).passthrough()],
    [v, v.looseObject({})]
  ]) {
    const [map, set] = [library.map(library.string(), loose), library.set(loose)]
    t.match(await sent(t, map, new Map([['a', view]])), /ModelAndView at 'm\.a'/)
    t.match(await sent(t, set, new Set([{}, view])), /ModelAndView at 'm\[1\]'/)
    t.match(await sent(t, library.union([library.string(), set]), new Set([view])), REFUSED)
    t.equal(await sent(t, map, new Map([['a', new Map([['b', 1]])]])), '{"a":{"b":1}}')
    t.equal(await sent(t, set, new Set([{ a: 1 }, new Map([['b', 1]])])), '[{"a":1},{"b":1}]')
  }
  t.equal(await sent(t, z.map(z.number(), z.array(z.number())), new Map([[1, new Set([2])]])), '{"1":[2]}')
})

class Money {
  cents = 150
  toJSON() {
    return '1.50'
  }
  valueOf() {
    return this.cents
  }
}

class User {
  name = 'Jo'
  hash = 'secret'
  card = '1234'
  born = new Date(0)
  credit = new Money()
  home = { city: 'Bath', code: 'secret', since: new Date(0) }
  get initial() {
    return this.name[0]
  }
  toJSON() {
    const home = { city: this.home.city, since: this.home.since.toISOString() }
    return { name: this.name, card: '**34', born: this.born.toISOString(), credit: this.credit.toJSON(), home }
  }
}

t.test('a Standard Schema gets no member that toJSON() hides', async t => {
  const user = new User()
  const hosted = app => app.setSerializerCompiler(serializerCompiler)
  for (const schema of [z.looseObject({}), z3.object({}).passthrough(), v.looseObject({}), v.record(v.string(), v.any())]) {
    t.equal(await sent(t, schema, user), JSON.stringify(user))
  }
  t.equal(await sent(t, z.looseObject({}), user, hosted), JSON.stringify(user))
  t.equal(await sent(t, z.union([z.string(), z.looseObject({})]), user), JSON.stringify(user))
  for (const library of [z, v]) {
    const text = library.string()
    t.equal(await sent(t, library.object({ card: text, hash: library.optional(text) }), user), '{"card":"**34"}')
    t.equal(await sent(t, library.object({ hash: text }), user), JSON.stringify({ hash: user.hash }), 'unless it requires that')
    t.notMatch(await sent(t, library.object({ home: library.looseObject({ since: library.date() }) }), user), 'secret')
  }
  t.match(await sent(t, z.object({ card: z.string().regex(/^\d+$/) }), user), 'DISPATCHER_INVALID_RESPONSE')
  t.equal(await sent(t, z.object({ initial: z.string().optional() }), user), '{}')
})

t.test('a Standard Schema still gets the dates, instances and getters that it asks for', async t => {
  const user = new User()
  const cents = z.instanceof(Money).transform(money => money.cents)
  const schema = z.object({
    initial: z.string(),
    born: z.date().transform(Number),
    credit: cents,
    home: z.object({ since: z.date().transform(Number) })
  })
  t.equal(await sent(t, schema, user), '{"initial":"J","born":0,"credit":150,"home":{"since":0}}')
  t.equal(await sent(t, v.object({ born: v.date(), credit: v.instance(Money) }), user), '{"born":"1970-01-01T00:00:00.000Z","credit":"1.50"}')
  t.equal(await sent(t, z.object({ cents: z.int() }), new Money()), '{"cents":150}')
  t.equal(await sent(t, z.union([cents, z.object({ other: z.string() })]), new Money()), '150')
  const initialOf = z.preprocess(each => ({ a: each.initial }), z.object({ a: z.string() }))
  t.equal(await sent(t, initialOf, user), '{"a":"J"}')
  const whole = z.preprocess(each => each, z.object({ hash: z.string() }))
  t.equal(await sent(t, whole, user), '{"hash":"secret"}')
  t.equal(await sent(t, z.union([z.string(), cents]), new Money()), '150')
  t.equal(await sent(t, z.union([z.string(), z.object({ cents: z.int() })]), new Money()), '{"cents":150}')
  t.equal(await sent(t, z.union([z.string(), z.looseObject({})]), new Money()), '"1.50"')
})

t.test('a value of another shape than its schema is refused', async t => {
  for (const schema of [TEXT, { type: ['string', 'null'] }]) {
    for (const value of [[FILE], [{}], [[FILE]], { toJSON: () => FILE }, { toJSON: () => ({}) }]) t.match(await sent(t, schema, value), REFUSED)
  }
  t.match(await sent(t, z.coerce.string(), [FILE]), REFUSED)
  t.equal(await sent(t, TEXT, ['a', 1]), '"a,1"')

  const named = object({ a: TEXT })
  for (const schema of [OPEN, named, { anyOf: [named, NULL] }, z.looseObject({}), v.object({ a: v.optional(v.string()) })]) {
    for (const value of [FILE, new URL('https://example.com'), new Date(0), new Set([1]), [1], { toJSON: () => 'a' }]) {
      t.match(await sent(t, schema, value), REFUSED)
    }
  }
  t.match(await sent(t, { anyOf: [named, listOf(TEXT)] }, new Date(0)), REFUSED)
  t.match(await sent(t, listOf(named), [{}, [1]]), /at 'm\[1\]'/)
  t.equal(await sent(t, named, new Set()), '{}')
})

t.test('a bigint keeps its digits', async t => {
  const numeric = [INTEGER, { type: 'number' }, { type: ['integer', 'null'] }, { anyOf: [TEXT, INTEGER] }, { type: ['number', 'array'] }, {}]
  for (const value of [5n, 2n ** 63n - 1n, -(10n ** 30n) - 1n]) {
    for (const schema of [...numeric, { anyOf: [INTEGER, {}] }]) t.equal(await sent(t, schema, value), `${value}`)
    for (const schema of [TEXT, { type: ['string', 'null'] }]) t.equal(await sent(t, schema, value), `"${value}"`)
    const rows = { anyOf: [listOf(object({ id: INTEGER, n: INTEGER })), NULL] }
    t.equal(await sent(t, rows, [{ id: value, n: 2 ** 52 }, { id: value + 1n }]), `[{"id":${value},"n":${2 ** 52}},{"id":${value + 1n}}]`)
  }
  const own = app => app.setSerializerCompiler(() => body => `{"m":"${typeof body.m}"}`)
  t.equal(await sent(t, { type: 'number' }, 2n ** 63n, own), '"bigint"', "the host's own serializer has its own way")
})

t.test('toJSON() counts under every type', async t => {
  class Tags extends Array {
    toJSON() {
      return this.filter(tag => tag !== 'secret').concat()
    }
  }
  for (const schema of [TEXT, { type: ['string', 'array'] }, { anyOf: [object({ a: TEXT }), TEXT] }, z.string(), v.string()]) {
    t.equal(await sent(t, schema, new Money()), '"1.50"')
  }
  for (const schema of [listOf(TEXT), { anyOf: [TEXT, listOf(TEXT)] }, z.array(z.string())]) {
    for (const value of [{ toJSON: () => ['a'] }, Tags.from(['a', 'secret'])]) t.equal(await sent(t, schema, value), '["a"]')
  }
  t.equal(await sent(t, { type: 'boolean' }, { id: 1 }), 'true')
  t.equal(await sent(t, { type: 'boolean' }, { toJSON: () => false }), 'false')
  t.equal(await sent(t, { type: ['string', 'null'] }, { toJSON: () => null }), 'null')
  t.equal(await sent(t, INTEGER, new Money()), '150')
  t.equal(await sent(t, TEXT, Buffer.from('a')), '"a"')
})

t.test('toJSON decides the rows and their members at any depth, also where the schema asks for dates', async t => {
  const at = new Date(0)
  const rows = [
    { text: 'secret', at: new Date(1), hidden: true },
    { text: 'hi', at, ip: 'secret' }
  ]
  const shown = rows.filter(row => !row.hidden).map(({ text, at }) => ({ text, at: at.toISOString() }))
  for (const library of [z, z3, v]) {
    const row = library.object({ text: library.string(), at: library.date(), ip: library.optional(library.string()) })
    for (const [schema, own, json] of [
      [library.array(row), rows, shown],
      [library.set(row), new Set(rows), shown],
      [library.record(library.string(), row), { ...rows }, { 1: shown[0] }],
      [library.map(library.string(), row), new Map(Object.entries(rows)), { 1: shown[0] }]
    ]) {
      t.equal(await sent(t, library.object({ all: schema }), { all: own, toJSON: () => ({ all: json }) }), JSON.stringify({ all: json }))
    }
  }
  const masked = { all: [{ email: 'secret@a.example' }], toJSON: () => ({ all: [{ email: 's***' }] }) }
  t.match(await sent(t, z.object({ all: z.array(z.object({ email: z.email() })) }), masked), /INVALID_RESPONSE/)
})

t.test("a row gets an instance's value only from the row that it shows", async t => {
  const schema = z.object({ all: z.array(z.object({ id: z.int(), n: z.bigint() })) })
  const all = [
    { id: 1, n: 10n },
    { id: 2, n: 20n }
  ]
  const shown = all.map(({ id, n }) => ({ id, n: String(n) }))
  t.equal(await sent(t, schema, { all, toJSON: () => ({ all: shown }) }), '{"all":[{"id":1,"n":10},{"id":2,"n":20}]}')
  t.match(await sent(t, schema, { all, toJSON: () => ({ all: shown.toReversed() }) }), /INVALID_RESPONSE/)
})

t.test('what toJSON withholds stays out, however the schema or the instance is written', async t => {
  class User {
    name = 'a'
    pw = 'secret'
    get key() {
      return 'secret'
    }
    toJSON() {
      return { name: this.name }
    }
  }
  const account = z.object({ name: z.string(), pw: z.string().optional() })
  for (const schema of [
    v.pipe(v.unknown(), v.looseObject({})),
    v.lazy(input => ('err' in input ? v.object({}) : v.looseObject({}))),
    z.unknown().pipe(account),
    z3.object({ name: z3.string(), key: z3.unknown() }),
    z.object({ name: z.string(), key: z.string().optional().catch(undefined) })
  ]) {
    t.equal(await sent(t, schema, new User()), '{"name":"a"}')
  }
  t.equal(await sent(t, z.object({ u: z.any() }).pipe(z.object({ u: z.looseObject({}) })), { u: new User() }), '{"u":{"name":"a"}}')
  t.equal(await sent(t, account, Object.defineProperty({ ...new User() }, 'toJSON', { value: User.prototype.toJSON })), '{"name":"a"}')
  t.equal(await sent(t, account.nullable(), { ...new User(), toJSON: () => null }), 'null')
  t.equal(await sent(t, z.object({ pin: z.number().optional() }), { pin: 1234, toJSON: () => ({ pin: '****' }) }), '{}')
  t.equal(await sent(t, z.object({ n: z.number().optional() }), { n: 1.5, toJSON: () => ({ n: '1.50' }) }), '{"n":1.5}')
  for (const [schema, own, shown] of [
    [z.object({ tel: z.string() }), { tel: 'secret' }, 'hidden'],
    [z.date(), new Date(0), '1970'],
    [z.array(z.string()), ['secret'], 1]
  ]) {
    t.equal(await sent(t, z.object({ g: schema.optional() }), { g: own, toJSON: () => ({ g: shown }) }), '{}')
  }
  const hiding = (collection, shown) => Object.assign(collection, { toJSON: () => shown })
  t.equal(await sent(t, z.set(z.string()), hiding(new Set(['a', 'secret']), ['a'])), '["a"]')
  for (const shown of [{ a: 1 }, [['a', 1]]]) {
    t.equal(await sent(t, z.map(z.string(), z.number()), hiding(new Map(Object.entries({ a: 1, secret: 2 })), shown)), '{"a":1}')
  }
  t.equal(await sent(t, z.union([z.number(), z.string()]), { toJSON: () => '1.50' }), '"1.50"')
  const order = { owner: { id: 5, pw: 'secret' }, toJSON: () => ({ owner: 5 }) }
  t.equal(await sent(t, z.object({ owner: z.looseObject({ id: z.int(), pw: z.string().optional() }) }), order), '{"owner":{"id":5}}')
  t.equal(await sent(t, z.object({ key: z.coerce.string() }), new User()), '{"key":"secret"}', 'a required member is asked for by name')
})

t.test('what passes through the open part of a schema is written truly, or refused', async t => {
  for (const schema of [
    { anyOf: [object({ k: { const: 1 }, b: object({ c: INTEGER }) }), object({ k: { const: 2 }, b: {} })] },
    { anyOf: [object({ k: { const: 1 }, b: object({ c: INTEGER }) }), object({ k: { const: 2 } }, OPEN)] },
    { anyOf: [object({ k: { const: 1 } }), {}] },
    { ...OPEN, patternProperties: { '^a': TEXT } },
    v.pipe(v.any(), v.looseObject({ b: v.record(v.string(), v.any()) })),
    v.lazy(input => ('x' in input ? v.string() : v.looseObject({})))
  ]) {
    t.equal(await sent(t, schema, { k: 2, b: { d: new Map([['a', 1]]) } }).then(json => JSON.parse(json).b.d.a), 1)
    t.match(await sent(t, schema, { k: 2, b: { d: new ModelAndView('page', { secret: 1 }) } }), /DISPATCHER_NOT_DATA/)
  }
  t.equal(await sent(t, listOf([TEXT, {}]), ['a', { a: 1 }]), '["a",{"a":1}]')
  t.equal(await sent(t, z.tuple([z.instanceof(Date), z.object({})]), [new Date(0), {}]), '["1970-01-01T00:00:00.000Z",{}]')
  t.match(await sent(t, object({ total: TEXT }), { total: () => 'secret' }), REFUSED)
  t.match(await sent(t, {}, Symbol('a')), REFUSED)
  t.equal(await sent(t, OPEN, { a: 1, method() {} }), '{"a":1}')
  t.match(await sent(t, OPEN, new ResponseStatusError(404, 'secret')), REFUSED)
})

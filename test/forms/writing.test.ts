import { mapOf, ModelAttribute, PostMapping, RequestParam, ResponseEntity, RestController } from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import * as mini from 'zod/mini'
import { z as z3 } from 'zod/v3'
import { deferred, FORM, posted, start, until } from '../support/index.js'
import { controllerWith, formOnto } from '../support/probes.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const TEXT = { type: 'string' }
const lenient = (t, options) => formOnto(t, options, { takesResult: true })

t.test('nothing is declared below a shape that is not known, or by a branch that fails', async t => {
  const address = object({ city: TEXT })
  for (const member of [{ anyOf: [address, TEXT] }, { oneOf: [address, { type: 'array' }] }, { anyOf: [address, {}] }]) {
    const entity = { address: { city: 'Bath', verified: false } }
    await (
      await formOnto(t, { schema: object({ address: member }) })
    )(entity, 'address.verified=true&address.city=York')
    t.strictSame(entity, { address: { city: 'York', verified: false } })
  }
  const branches = [object({ city: TEXT }, { required: ['city'] }), object({ verified: { const: false } }, { required: ['zip'] })]
  const conditional = object({ city: TEXT }, { if: { required: ['zip'] }, then: object({ verified: { type: 'boolean' } }) })
  for (const schema of [
    ...[{}, true, { type: 'object' }, { anyOf: branches }, conditional].map(member => object({ address: member })),
    ...[z.any(), z.unknown(), z.custom()].map(member => z.object({ address: member })),
    {},
    z.any()
  ]) {
    const entity = { address: { city: 'Bath', verified: false } }
    const { form } = await (await formOnto(t, { schema }))(entity, 'address.verified=true')
    t.strictSame(form, { address: { city: 'Bath', verified: false } })
  }
})

t.test('a schema that names no field says so at the start', async t => {
  const app = await start(t, { controllers: [controllerWith('/', ModelAttribute('it', { schema: { type: 'object' } }))] })
  t.match(app.logs, [{ level: 40, msg: /names no field/ }])
  const submit = await formOnto(t, { schema: { type: 'object', required: ['name'] } })
  t.strictSame((await submit({ role: 'user' }, 'name=Jo&role=admin')).form, { role: 'user', name: 'Jo' })
})

t.test('an entity that is invalid already stays as it is, and the result shows what was typed', async t => {
  const schema = z.object({ email: z.email(), lent: z.boolean(), password: z.string().transform(text => `#${text}`) })
  const submit = await lenient(t, { schema })
  const user = { email: 'broken', lent: true, password: '#old' }
  const { result } = await submit(user, 'password=new&_lent=on')
  t.strictSame(user, { email: 'broken', lent: true, password: '#old' })
  t.same(
    [result.getFieldErrors().map(({ field }) => field), result.getFieldValue('password'), result.getFieldValue('lent')],
    [['email'], 'new', 'false']
  )
  await submit(user, 'password=new&email=a@b.org')
  t.strictSame(user, { email: 'a@b.org', lent: true, password: '#new' })
})

t.test('a row keeps its own values, wherever the schema puts it', async t => {
  const rows = z.array(z.object({ sku: z.string().trim(), qty: z.int() }))
  const sort = list => list.toSorted((a, b) => a.qty - b.qty)
  const [a, b, c] = [
    { id: 1, sku: 'a', qty: 1 },
    { id: 2, sku: 'b', qty: 2 },
    { id: 3, sku: 'c', qty: 3 }
  ]
  const hashed = z.array(z.object({ sku: z.string().transform(text => `#${text}`) }))
  for (const [schema, body, expected] of [
    [z.object({ rows: rows.transform(sort) }), 'rows[0].qty=9&rows[0].sku=+z', [b, c, { id: 1, sku: 'z', qty: 9 }]],
    [z.object({ rows: rows.overwrite(sort) }), 'rows[2].qty=0', [{ ...c, qty: 0 }, a, b]],
    [z.object({ rows }).transform(order => ({ rows: sort(order.rows) })), 'rows[0].qty=9', [b, c, { ...a, qty: 9 }]],
    [z.object({ rows: rows.transform(list => list.filter(row => row.qty > 0)) }), 'rows[0].qty=0&rows[1].qty=5', [{ ...b, qty: 5 }, c]],
    [z.object({ rows: hashed }).transform(order => order), 'rows[1].sku=x', [a, { ...b, sku: '#x' }, c]],
    [z.object({ rows: hashed.transform(list => list.toReversed()) }), 'rows[0].sku=x', [c, b, { ...a, sku: '#x' }]]
  ]) {
    const { form } = await (await formOnto(t, { schema }))({ rows: structuredClone([a, b, c]) }, body)
    t.strictSame(form.rows, expected, body)
  }
  const tags = await formOnto(t, { schema: z.object({ tags: z.array(z.string()).transform(list => list.toSorted()) }) })
  t.strictSame((await tags({ tags: new Set(['a', 'b']) }, 'tags[0]=z')).form, { tags: new Set(['b', 'z']) })
})

t.test('what a transform makes is written', async t => {
  class Money {
    #cents
    constructor(cents) {
      this.#cents = cents
    }
    get amount() {
      return this.#cents / 100
    }
  }
  const schema = z
    .object({
      price: z.object({ amount: z.number() }).transform(({ amount }) => new Money(amount * 100)),
      stock: z.record(z.string().toLowerCase(), z.int()),
      password: z.string().optional()
    })
    .transform(({ password, ...rest }) => ({ ...rest, hash: password && `#${password}` }))
  const submit = await formOnto(t, { schema })
  const item = { price: new Money(100), stock: { a: 1 }, hash: '#old' }
  await submit(item, 'price.amount=2&stock[A]=5&stock[B]=6')
  t.strictSame([item.price.amount, item.stock, item.hash], [2, { a: 5, b: 6 }, '#old'])
  await submit(item, 'password=new')
  t.match(item, { hash: '#new', password: undefined })
})

t.test('a schema and a validator cannot reach the entity', async t => {
  const strict = object({ n: { type: 'integer' } }, { additionalProperties: false })
  const kind = { n: '2', secret: 's' }
  const kinds = { expected: 'a kind', convert: () => kind }
  const mutating = z.any().transform(value => Object.assign(value, { n: 0 }))
  for (const options of [
    { schema: object({ name: { minLength: 2, ...TEXT }, prefs: { anyOf: [strict, { type: 'array' }] } }) },
    { type: { name: 'string', prefs: kinds, kind: kinds }, schema: object({ name: { minLength: 2, ...TEXT }, prefs: strict, kind: strict }) },
    { schema: z.object({ name: z.string().min(2), prefs: mutating }) }
  ]) {
    const entity = { name: 'Ada', prefs: { n: '1', secret: 's' } }
    t.match(await (await formOnto(t, options))(entity, 'name=x&kind=k'), { status: 400 })
    t.strictSame(
      [entity, kind],
      [
        { name: 'Ada', prefs: { n: '1', secret: 's' } },
        { n: '2', secret: 's' }
      ]
    )
  }
  const { form } = await (await formOnto(t, { type: { kind: kinds }, schema: z.object({ kind: z.any() }) }))({}, 'kind=k')
  t.equal(form.kind, kind, "a converter's own object is written")

  class Account {
    login = { hash: 'old' }
    set password(text) {
      this.login.hash = text
    }
  }
  const account = new Account()
  const validator = { validate: (_account, errors) => errors.reject('no') }
  t.match(await (await formOnto(t, { type: { password: 'string' }, validator }))(account, 'password=new'), { status: 400 })
  t.equal(account.login.hash, 'old')
})

t.test('a 400 takes back only its own writes', async t => {
  const given = []
  const user = Object.defineProperty({ name: 'Ada', tags: ['a'] }, 'password', { set: text => given.push(text) })
  const gates = {}
  @RestController()
  class Users {
    @ModelAttribute('user') load() {
      return user
    }
    @PostMapping('/') async save(
      @ModelAttribute('user', { type: { name: 'string', city: 'string', password: 'string', tags: ['string'] } }) _user,
      @RequestParam('gate', { type: 'string', required: false }) gate
    ) {
      return gate && (await (gates[gate] = deferred()), ResponseEntity.badRequest())
    }
  }
  const app = await start(t, { controllers: [Users] })
  const send = body => app.inject(posted('/', FORM, body)).then(({ statusCode }) => statusCode)
  const hold = async (gate, body) => {
    const status = send(`gate=${gate}&${body}`)
    await until(() => gate in gates)
    return () => (gates[gate].resolve(), status)
  }
  const refuse = await hold('one', 'name=Jo&city=Bath&password=p&tags[1]=b')
  t.same([await send('name=Max&tags[2]=c'), await refuse()], [200, 400])
  t.strictSame([user, given], [{ name: 'Max', tags: ['a', 'c'] }, ['p']])

  const [first, second] = [await hold('two', 'name=Jo'), await hold('three', 'name=Kim')]
  t.same([await first(), await second(), user.name], [400, 400, 'Max'], 'two refusals that overlap')
})

t.test('a write is made, or the error names it', async t => {
  const type = { name: 'string', city: 'string', address: { zip: 'integer' } }
  const Probe = controllerWith('/', ModelAttribute('it', { type }))
  let entity
  Probe.prototype.load = () => entity
  ModelAttribute('it')(Probe.prototype, 'load')
  const app = await start(t, { controllers: [Probe] })
  const submit = async (given, body) => ((entity = given), await app.inject(posted('/', FORM, body)))

  for (const lock of [Object.seal, Object.preventExtensions, each => Object.defineProperty(each, 'city', { get: () => 'York' })]) {
    t.match((await submit(lock({ name: 'Ada' }), 'name=Jo&city=Bath')).json(), { code: 'DISPATCHER_FIELD_NOT_WRITABLE', message: /'city'/ })
    t.equal(entity.name, 'Ada')
  }
  await submit(Object.seal({ name: 'Ada', city: 'York', address: Object.freeze({ zip: 1, id: 7 }) }), 'name=Jo&_city=on&address.zip=2')
  t.strictSame(entity, { name: 'Jo', city: undefined, address: { zip: 2, id: 7 } })

  class Guarded {
    #name = 'Ada'
    get name() {
      return this.#name
    }
    set name(name) {
      this.#name = name
    }
  }
  await submit(Object.freeze(new Guarded()), 'name=Jo')
  t.same([entity.name, Probe.received[0] === entity], ['Jo', true])

  await submit(Object.freeze({ name: 'Ada', id: 7 }), 'name=Jo')
  t.strictSame([entity.name, Probe.received[0]], ['Ada', { name: 'Jo', id: 7 }])
  t.match(app.logs.at(-1), { level: 40, msg: /changed copy.*frozen/ })
})

t.test("a type's and a schema's fields are both bound", async t => {
  const type = { at: 'local-date-time', author: { name: 'string' } }
  const schema = z.object({ at: z.date(), pages: z.int(), author: z.object({ name: z.string(), age: z.int() }) })
  const expected = { at: new Date('2024-02-29T12:30Z'), pages: 3, author: { name: 'Z', age: 40 } }
  for (const entity of [undefined, {}]) {
    t.strictSame((await (await formOnto(t, { type, schema }))(entity, 'at=2024-02-29T12:30&pages=3&author.name=Z&author.age=40')).form, expected)
  }
  const app = await start(t, { controllers: [controllerWith('/', ModelAttribute({ type: { ...type, note: 'string' }, schema }))] })
  t.match(app.logs, [{ level: 40, msg: /has 'note', which its schema does not name/ }])
})

t.test('recursion costs only what is sent', async t => {
  const names = [...'abcdefgh']
  const withLinks = link => Object.fromEntries(names.map(name => [name, link()]))
  const zod = lib => {
    const node = lib.lazy(() => lib.object({ n: lib.optional(lib.number()), ...withLinks(() => lib.optional(node)) }))
    return node
  }
  const endless = () => z.object({ n: z.int().optional(), ...withLinks(() => z.lazy(() => endless()).optional()) })
  const type = { n: 'integer' }
  Object.assign(
    type,
    withLinks(() => type)
  )
  const endlessType = () =>
    Object.defineProperties(
      { n: 'integer' },
      withLinks(() => ({ get: endlessType, enumerable: true }))
    )
  const link = { $ref: '#/definitions/node' }
  const json = { ...link, definitions: { node: object({ n: { type: 'integer' }, ...withLinks(() => link) }) } }
  const path = Array.from({ length: 30 }, (_, at) => names[at % 8])
  for (const options of [{ type }, { type: endlessType() }, ...[...[z, z3, mini, v].map(zod), endless(), json].map(schema => ({ schema }))]) {
    const submit = await formOnto(t, options)
    const { form } = await submit(undefined, `${path.join('.')}.n=1`)
    t.strictSame(
      path.reduce((node, name) => node[name], form),
      { n: 1 }
    )

    const ring = names.map(() => ({ n: 0 }))
    for (const node of ring) names.forEach((name, at) => (node[name] = ring[at]))
    await submit(ring[0], 'b.n=5')
    t.same(
      ring.map(({ n }) => n),
      [0, 5, 0, 0, 0, 0, 0, 0],
      'an entity that leads back to itself'
    )
  }
  const submit = await formOnto(t, { type })
  t.match(await submit(undefined, `${'a.'.repeat(100)}n=1`), { status: 400, detail: /limits\.maxDepth/ })
  const chains = Array.from(
    { length: 600 },
    (_, at) => `${[...at.toString(8).padStart(4, '0')].map(digit => names[digit]).join('.')}.${'a.'.repeat(90)}n=1`
  )
  t.match(await submit(undefined, chains.join('&')), { status: 400, detail: /objects and lists in a form/ })
})

t.test("a map's key may hold any number of dots", async t => {
  const key = `${'a.'.repeat(30_000)}a`
  for (const options of [{ type: { qty: mapOf('integer') } }, { schema: z.object({ qty: z.record(z.string(), z.int().max(5)) }) }]) {
    const { form, result } = await (await lenient(t, options))({ qty: {} }, `qty[${key}]=x&qty[${key}b]=3&qty[c]=1`)
    t.same([Object.values(form.qty), result.getErrorCount(), result.hasFieldErrors(`qty[${key}]`)], [[3, 1], 1, true])
    t.ok(result.getFieldErrors()[0].field.length < 300, 'an error does not repeat it in full')
  }
})

t.test('a blank field leaves a setter without a getter alone', async t => {
  const given = []
  class Account {
    name = 'a'
    set password(text) {
      given.push(text)
    }
  }
  const bind = await formOnto(t, { schema: z.object({ name: z.string(), password: z.string().min(3).optional() }) })
  t.equal((await bind(new Account(), 'name=b&password=')).form.name, 'b')
  await bind(new Account(), 'password=secret')
  t.same(given, ['secret'])
})

t.test('a row may be skipped where the schema allows it', async t => {
  const schema = z.object({ items: z.array(z.object({ qty: z.number() }).optional()).transform(all => [...all]) })
  const { form } = await (await formOnto(t, { schema }))({ items: [{ id: 7, qty: 0 }] }, 'items[0].qty=1&items[2].qty=2')
  t.same([...form.items], [{ id: 7, qty: 1 }, undefined, { qty: 2 }])
})

t.test('without a schema, each index past the end adds one row', async t => {
  const type = { items: [{ qty: 'integer', ids: ['integer'] }], ids: ['integer'] }
  const bind = await formOnto(t, { type })
  const { form } = await bind({ items: [{ id: 7, qty: 0 }], ids: new Set([1]) }, 'items[10].qty=3&items[0].qty=1&items[2].qty=2&ids[4]=2')
  t.strictSame(form, { items: [{ id: 7, qty: 1 }, { qty: 2 }, { qty: 3 }], ids: new Set([1, 2]) })
  t.strictSame((await bind(undefined, 'items[3].ids[5]=1&ids[0]=&ids[1]=2')).form, { items: [{ ids: [1] }], ids: [2] })
  t.strictSame((await bind({}, 'ids=1,2&ids[7]=3')).form, { ids: [1, 2, 3] })
  t.match(await bind(undefined, 'items[3].qty=x'), { status: 400, errors: [{ field: 'items[3].qty' }] })
})

t.test('a BindingResult knows an added row by its place in the list', async t => {
  const validator = { validate: ({ items }, errors) => items.forEach(({ qty }, at) => qty > 9 && errors.rejectValue(`items[${at}].qty`, 'max')) }
  const bind = await lenient(t, { type: { items: [{ qty: 'integer' }] }, validator })
  const { form, result } = await bind({ items: [] }, 'items[1].qty=01&items[2].qty=x&items[5][qty]=99')
  t.strictSame(form.items, [{ qty: 1 }])
  t.same(
    result.getFieldErrors().map(({ field }) => field),
    ['items[1].qty', 'items[2].qty']
  )
  t.same(
    [0, 1, 2].map(at => result.getFieldValue(`items[${at}].qty`)),
    ['01', 'x', '99']
  )
})

t.test('a computed member may be sent back as it was shown', async t => {
  class Line {
    qty = 1
    get total() {
      return this.qty * 2
    }
  }
  const bind = await formOnto(t, { type: { qty: 'integer', total: 'integer' } })
  for (const body of ['qty=2&total=2', 'total=2&qty=2']) t.equal((await bind(new Line(), body)).form.total, 4)
})

import { ModelAttribute, RequestHeader, RequestParam } from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { FORM, posted, start } from '../support/index.js'
import { controllerWith, formOnto } from '../support/probes.js'

const object = (properties, more) => ({ type: 'object', properties, ...more })
const QTY = z.coerce.number().max(10)
const V_QTY = v.pipe(v.string(), v.transform(Number), v.maxValue(10))

/** Gives a function from a request to its argument, or to its status. */
async function under(t, schema, argument) {
  const Probe = controllerWith({ path: '/', schema }, argument)
  const app = await start(t, { controllers: [Probe] })
  return async (query, form, headers = {}) => {
    const request = posted(`/?${query}`, FORM, form)
    const { statusCode } = await app.inject({ ...request, headers: { ...request.headers, ...headers } })
    return statusCode === 200 ? Probe.received[0] : statusCode
  }
}

t.test('a parameter meets a rule that the first level of its schema does not show', async t => {
  for (const schema of [
    z3.record(z3.string(), z3.coerce.number().max(10)),
    z.record(z.string(), z.any()).pipe(z.object({ qty: QTY })),
    z.looseObject({}).pipe(z.object({ qty: QTY })),
    z.looseObject({}).refine(({ qty }) => qty <= 10),
    v.pipe(
      v.unknown(),
      v.transform(input => input),
      v.object({ qty: V_QTY })
    ),
    v.lazy(input => (input.kind ? v.object({}) : v.object({ qty: V_QTY }))),
    { type: 'object', not: object({ qty: { type: 'integer', minimum: 11 } }, { required: ['qty'] }) }
  ]) {
    const ofBody = await under(t, { body: schema }, RequestParam('qty', 'integer'))
    t.same([await ofBody('qty=9999', 'a=1'), await ofBody('', 'qty=9')].map(String), ['400', '9'])
    const ofQuery = await under(t, { querystring: schema }, RequestParam('qty', 'integer'))
    t.same([await ofQuery('', 'qty=9999'), await ofQuery('qty=9', '')].map(String), ['400', '9'])
  }
})

t.test('a schema that lets other names pass loses none of them', async t => {
  const send = await under(t, { body: z.looseObject({}) }, RequestParam())
  t.same({ ...(await send('a=1&a.b=2', 'c=3')) }, { a: '1', 'a.b': '2', c: '3' })
})

t.test('an index does not lead past the rule of a single value', async t => {
  const send = await under(t, { body: object({ qty: { type: 'integer', maximum: 10 } }) }, RequestParam('qty', ['integer']))
  t.equal(await send('', 'qty[0]=9999'), 400)
})

t.test('a later stage of a pipe names headers and fields', async t => {
  for (const headers of [z.looseObject({}).pipe(z.object({ 'X-Qty': QTY.optional() })), v.pipe(v.any(), v.object({ 'X-Qty': v.optional(V_QTY) }))]) {
    const send = await under(t, { headers }, RequestHeader('X-Qty', 'integer'))
    t.same([await send('', '', { 'x-qty': '9999' }), await send('', '', { 'x-qty': '9' })], [400, 9])
  }
  for (const schema of [
    v.object({ a: v.pipe(v.unknown(), v.object({ q: v.string() })) }),
    z.object({ a: z.looseObject({}).pipe(z.object({ q: z.string() })) })
  ]) {
    t.strictSame((await (await formOnto(t, { schema }))({ a: { q: '1', id: 1 } }, 'a.q=2&a.id=2')).form, { a: { q: '2', id: 1 } })
  }
})

t.test("the mapping's schema judges what a marker stands for", async t => {
  const form = ModelAttribute({ type: { terms: 'boolean', mail: 'boolean', tags: ['string'], box: 'boolean', prefs: { sms: 'boolean' } } })
  const schema = object({
    terms: { const: true },
    tags: { type: 'array', minItems: 1 },
    mail: { type: 'boolean' },
    box: { enum: ['on'] },
    prefs: object({ sms: { const: true } })
  })
  for (const part of ['body', 'querystring']) {
    const send = await under(t, { [part]: schema }, form)
    for (const marker of ['_terms=on', '_tags=on', '_prefs.sms=on', 'prefs._sms=on']) {
      t.same([await send('', marker), await send(marker, '')], [400, 400], `${marker} under ${part}`)
    }
    t.strictSame(await send('', '_mail=on&_box=on&_tags=on&tags[]=a'), { mail: false, box: false, tags: ['a'] })
  }
})

t.test('a refinement that sorts in place leaves each row its own values', async t => {
  const sorts = rows => rows.sort((a, b) => a.q - b.q).length > 0
  for (const schema of [
    z.object({ r: z.array(z.object({ q: z.number() })).refine(sorts) }),
    z3.object({ r: z3.array(z3.object({ q: z3.number() })) }).refine(({ r }) => sorts(r)),
    v.object({ r: v.pipe(v.array(v.object({ q: v.number() })), v.check(sorts)) })
  ]) {
    const { form } = await (
      await formOnto(t, { schema })
    )(
      {
        r: [
          { id: 1, q: 1 },
          { id: 2, q: 2 }
        ]
      },
      'r[0].q=9'
    )
    t.strictSame(form.r, [
      { id: 2, q: 2 },
      { id: 1, q: 9 }
    ])
  }
})

t.test("what a transform puts under a new name is the schema's, and a pattern holds under any spelling", async t => {
  const renaming = z.object({ page_size: QTY }).transform(({ page_size }) => ({ size: page_size }))
  const size = await under(t, { body: renaming }, RequestParam('size', 'integer'))
  t.same([await size('', 'page_size=5&size=9999'), await size('size=9999', 'page_size=5'), await size('', 'page_size=5')], [5, 5, 5])
  const patterned = { type: 'object', patternProperties: { Ids$: { type: 'array', items: { type: 'integer', maximum: 10 } } } }
  for (const part of ['body', 'querystring']) {
    const send = await under(t, { [part]: patterned }, RequestParam('bookIds', ['integer']))
    for (const name of ['bookIds', 'bookIds[]', 'bookIds[0]']) {
      t.same([await send(`${name}=9999`, ''), await send('', `${name}=9999`), await send(`${name}=9`, '')], [400, 400, [9]], name)
    }
  }
  const id = await under(t, { querystring: object({ id: { type: 'integer' } }) }, RequestParam('id', 'int64'))
  t.same([await id('id=9007199254740993', ''), await id('id=5', '')], [400, 5n])
})

t.test('a field that the schema turns into undefined is cleared', async t => {
  for (const library of [z, z3]) {
    const site = library
      .string()
      .transform(text => (text === 'none' ? undefined : text || undefined))
      .optional()
    const submit = await formOnto(t, { schema: library.object({ site }) })
    for (const form of ['site=', 'site=none']) t.strictSame((await submit({ id: 1, site: 'old' }, form)).form, { id: 1 })
  }
})

t.test('text is converted for the branch that a tag selects', async t => {
  const branch = (kind, value) => object({ kind: { const: kind }, value }, { required: ['kind'] })
  const of = library =>
    [
      ['zip', library.string()],
      ['radius', library.number()],
      ['flag', library.boolean()]
    ].map(([kind, value]) => library.object({ kind: library.literal(kind), value }))
  for (const schema of [
    object({
      a: { oneOf: [branch('zip', { type: 'string', minLength: 1 }), branch('radius', { type: 'number' }), branch('flag', { type: 'boolean' })] }
    }),
    z.object({ a: z.discriminatedUnion('kind', of(z)) }),
    z3.object({ a: z3.union(of(z3)) }),
    v.object({ a: v.variant('kind', of(v)) })
  ]) {
    const submit = await formOnto(t, { schema })
    for (const [form, a] of [
      ['a.kind=zip&a.value=01234', { kind: 'zip', value: '01234' }],
      ['a.value=on&a.kind=flag', { kind: 'flag', value: true }],
      ['a.value=2', { kind: 'radius', value: 2 }],
      ['a.kind=radius', { kind: 'radius', value: 1 }],
      ['', { kind: 'radius', value: 1 }]
    ]) {
      t.strictSame((await submit({ a: { kind: 'radius', value: 1 } }, form)).form, { a }, form)
    }
  }
})

t.test('a form that is shown again has what was typed in each row, wherever the schema has moved that', async t => {
  const rows = z.array(z.object({ sku: z.string(), q: z.number() })).transform(all => all.filter(({ q }) => q > 0).sort((a, b) => a.q - b.q))
  const submit = await formOnto(t, { schema: z.object({ name: z.string().min(2), r: rows }) }, { takesResult: true })
  const { form, result } = await submit({ name: 'Jo', r: ['A', 'B', 'C'].map(sku => ({ sku, q: 1 })) }, 'name=x&r[0].q=0&r[1].q=9&r[2].q=2')
  t.same(
    form.r.map(({ sku, q }, at) => `${sku} ${q} ${result.getFieldValue(`r[${at}].q`)}`),
    ['C 2 2', 'B 9 9']
  )
})

t.test('a converted value is not coerced into another branch', async t => {
  const [NULL, INTEGER, FLAG] = [{ type: 'null' }, { type: 'integer' }, { type: 'boolean' }]
  for (const union of [type => ({ anyOf: [NULL, type] }), type => ({ anyOf: [type, NULL] })]) {
    const row = object({ n: union(INTEGER), b: union(FLAG), least: union({ ...INTEGER, minimum: 1 }) }, { required: ['n', 'b'] })
    const submit = await formOnto(t, { schema: object({ r: { type: 'array', items: row } }) })
    const rowOf = async form => submit({ r: [{ n: 5, b: true }] }, form).then(({ form, status }) => form?.r[0] ?? status)
    t.strictSame(await rowOf('r[0].n=0&r[0].b=false'), { n: 0, b: false })
    t.strictSame(await rowOf('r[0].n=&r[0].b='), { n: null, b: null })
    t.strictSame(await rowOf('r[0]._b=on'), { n: 5, b: false })
    t.equal(await rowOf('r[0].least=0'), 400)
  }
})

t.test('an unticked box is false, also where the schema makes the boolean itself', async t => {
  for (const schema of [
    z.object({ mail: z.stringbool().default(true) }),
    z.object({ mail: z.stringbool() }),
    z3.object({ mail: z3.coerce.boolean().default(true) }),
    z3.object({ mail: z3.coerce.boolean().optional() }),
    z3.object({ mail: z3.preprocess(value => value === 'on', z3.boolean()).default('on') })
  ]) {
    t.strictSame((await (await formOnto(t, { schema }))({ mail: true }, '_mail=on')).form, { mail: false })
  }
})

t.test('an entity can change to another branch of a strict union', async t => {
  const strict = (kind, name) => object({ kind: { const: kind }, [name]: { type: 'string' } }, { required: [name], additionalProperties: false })
  const ofZod = (kind, name) => z.strictObject({ kind: z.literal(kind), [name]: z.string() })
  for (const schema of [
    object({ pay: { anyOf: [strict('card', 'number'), strict('bank', 'iban')] } }),
    z.object({ pay: z.discriminatedUnion('kind', [ofZod('card', 'number'), ofZod('bank', 'iban')]) })
  ]) {
    for (const form of ['pay.kind=bank&pay.iban=DE', 'pay.kind=bank&pay.iban=DE&pay.number=']) {
      t.match(await (await formOnto(t, { schema }))({ pay: { kind: 'card', number: '4' } }, form), { form: { pay: { kind: 'bank', iban: 'DE' } } })
    }
  }
})

t.test("an object's transform clears a member with undefined, and keeps one by leaving it out", async t => {
  const Gift = z.object({ gift: z.boolean(), note: z.string().optional(), to: z.object({ city: z.string() }).optional() })
  const stored = () => ({ gift: true, note: 'old', to: { city: 'Bath' } })
  const clearing = await formOnto(t, { schema: Gift.transform(all => (all.gift ? all : { ...all, note: undefined, to: undefined })) })
  for (const form of ['_gift=on', '_gift=on&note=new&to.city=York']) t.strictSame((await clearing(stored(), form)).form, { gift: false })
  t.strictSame((await clearing(stored(), 'gift=on')).form, stored())
  const keeping = await formOnto(t, { schema: Gift.transform(({ gift }) => ({ gift })) })
  t.strictSame((await keeping(stored(), '_gift=on&note=new')).form, { ...stored(), gift: false })
})

t.test('a field of a branch that is not selected cannot fail the form', async t => {
  const schema = z.discriminatedUnion('k', [z.object({ k: z.literal('a'), x: z.number() }), z.object({ k: z.literal('b'), y: z.boolean() })])
  t.strictSame((await (await formOnto(t, { schema }))({ k: 'a', x: 1 }, 'k=b&x=zz&y=on')).form, { k: 'b', x: 1, y: true })
})

t.test('an object that a transform looks up takes the place of the old one, which stays as it was', async t => {
  class Category {
    constructor(
      public id,
      public name
    ) {}
  }
  for (const make of [(id, name) => ({ id, name }), (id, name) => new Category(id, name)]) {
    const all = [make(0, 'zero'), make(1, 'one')]
    const Related = z.object({ id: z.number() })
    const found = Related.transform(({ id }) => all[id])
    for (const [schema, form, pick] of [
      [z.object({ cat: found }), 'cat.id=1', ({ cat }) => cat],
      [z.object({ cats: z.array(found) }), 'cats[0].id=1', ({ cats }) => cats[0]],
      [z.object({ catId: z.number(), cat: Related }).transform(each => ({ ...each, cat: all[each.catId] })), 'catId=1', ({ cat }) => cat]
    ]) {
      t.equal(pick((await (await formOnto(t, { schema }))({ catId: 0, cat: all[0], cats: [all[0]] }, form)).form), all[1], form)
      t.strictSame(all, [make(0, 'zero'), make(1, 'one')])
    }
  }
})

t.test('a row that a transform moves to another list is a 500 where it would lose a member', async t => {
  const rows = z.array(z.object({ sku: z.string(), later: z.boolean() }))
  const schema = z
    .object({ cart: rows, saved: rows })
    .transform(({ cart, saved }) => ({
      cart: [...cart, ...saved].filter(({ later }) => !later),
      saved: [...cart, ...saved].filter(({ later }) => later)
    }))
  const submit = await formOnto(t, { schema })
  const stored = more => ({ cart: [{ sku: 'a', later: false, ...more }], saved: [{ sku: 'c', later: true, ...more }] })
  for (const form of ['cart[0].later=on', 'cart[0].later=on&_saved[0].later=on']) {
    const entity = stored({ price: 5 })
    t.match(await submit(entity, form), { code: 'DISPATCHER_FIELD_NOT_WRITABLE' })
    t.strictSame(entity, stored({ price: 5 }))
  }
  t.strictSame((await submit(stored(), 'cart[0].later=on')).form, {
    cart: [],
    saved: [
      { sku: 'a', later: true },
      { sku: 'c', later: true }
    ]
  })
})

t.test('rows that are sorted and numbered anew are followed, or are a 500', async t => {
  const renumber = rows => rows.toSorted((a, b) => a.pos - b.pos).map((row, at) => ({ ...row, pos: at + 1 }))
  const clamp = rows => rows.map(row => ({ ...row, pos: Math.min(row.pos, 5) }))
  const after = async (members, transform, form) => {
    const submit = await formOnto(t, { schema: z.object({ q: z.array(z.object({ pos: z.number(), ...members })).transform(transform) }) })
    const answer = await submit({ q: [...'ABC'].map((id, at) => ({ id, pos: at + 1 })) }, form)
    return answer.form?.q.map(({ id, pos }) => id + pos).join(' ') ?? answer.code
  }
  for (const form of ['q[0].pos=9', 'q[1].pos=9', 'q[2].pos=0', 'q[0].pos=3']) {
    t.equal(await after({}, renumber, form), 'DISPATCHER_FIELD_NOT_WRITABLE', form)
  }
  t.equal(await after({ id: z.string() }, renumber, 'q[0].pos=9'), 'B1 C2 A3')
  t.equal(await after({}, renumber, 'q[0].pos=1'), 'A1 B2 C3')
  t.equal(await after({}, clamp, 'q[0].pos=9'), 'A5 B2 C3')
})

t.test("a closed branch that is only tried does not remove another's members", async t => {
  const closed = (kind, members) => object({ kind: { const: kind }, ...members }, { additionalProperties: false })
  const branches = [closed('card', { no: { type: 'string' } }), closed('invoice', { days: { type: 'integer', maximum: 30 } })]
  for (const keyword of ['oneOf', 'anyOf']) {
    const submit = await formOnto(t, { schema: object({ pay: { [keyword]: branches } }) })
    t.strictSame((await submit({ pay: { kind: 'invoice', days: 10 } }, 'pay.days=20')).form, { pay: { kind: 'invoice', days: 20 } })
    t.strictSame((await submit({ pay: { kind: 'card', no: '1' } }, 'pay.no=2&pay.days=5')).form, { pay: { kind: 'card', no: '2' } })
    t.match(await submit({ pay: { kind: 'invoice', days: 10 } }, 'pay.days=999'), { status: 400, errors: [{ field: 'pay.days' }] })
  }
})

t.test('a derived member is not written into an object that is also a row', async t => {
  const Guest = z.object({ name: z.string(), age: z.number() })
  const schema = z
    .object({ guests: z.array(Guest), lead: Guest })
    .transform(({ guests }) => ({ guests, lead: guests.toSorted((a, b) => b.age - a.age)[0] }))
  const submit = await formOnto(t, { schema })
  const guests = [
    { id: 1, name: 'Ann', age: 30 },
    { id: 2, name: 'Bob', age: 40 }
  ]
  const [entity, before] = [{ guests, lead: guests[1] }, structuredClone(guests)]
  t.match(await submit(entity, 'guests[0].age=50'), { code: 'DISPATCHER_FIELD_NOT_WRITABLE' })
  t.strictSame(guests, before)
  t.strictSame((await submit(entity, 'guests[1].age=41')).form.lead, { id: 2, name: 'Bob', age: 41 })
})

t.test("a schema that would copy a converter's object gets a warning", async t => {
  const product = { expected: 'an id', convert: id => ({ id: Number(id), price: 5 }) }
  const warningsFor = async described => {
    const schema = z.object({ p: described, rows: z.array(z.object({ ps: z.array(described) })) })
    const controllers = [controllerWith('/', ModelAttribute({ type: { p: product, rows: [{ ps: [product] }] }, schema }))]
    return (await start(t, { controllers })).logs.map(({ msg }) => /a copy of what the converter of '(.*)' gives/.exec(msg)[1])
  }
  t.same([await warningsFor(z.object({ id: z.number() })), await warningsFor(z.custom())], [['p', 'ps'], []])
  for (const [p, count] of [
    [object({ id: { type: 'integer' } }, { additionalProperties: false }), 1],
    [object({ n: { default: 1 } }), 1],
    [object({ id: { type: 'integer' } }), 0]
  ]) {
    const controllers = [controllerWith('/', ModelAttribute({ type: { p: product }, schema: object({ p }) }))]
    t.equal((await start(t, { controllers })).logs.length, count)
  }
})

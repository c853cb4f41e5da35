import {
  Arg,
  BindingResult,
  Controller,
  GetMapping,
  mapOf,
  ModelAttribute,
  PostMapping,
  RequestBody,
  RequestParam,
  ResponseEntity,
  ResponseStatusError,
  RestController,
  ViewResolver
} from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { FORM, posted, sleep, start } from '../support/index.js'
import { binding, formOnto } from '../support/probes.js'

class User {
  id = 7
  name = 'Ada'
  role = 'user'
}

const NAMED = {
  zod: z.object({ name: z.string().trim().min(2) }),
  'strict zod': z.strictObject({ name: z.string().trim().min(2) }),
  'loose zod': z.looseObject({ name: z.string().trim().min(2) }),
  valibot: v.object({ name: v.pipe(v.string(), v.trim(), v.minLength(2)) }),
  'JSON Schema': { type: 'object', properties: { name: { type: 'string', minLength: 2 } } },
  'an opaque schema': { '~standard': { version: 1, vendor: 'own', validate: value => NAMED.zod['~standard'].validate(value) } }
}

for (const [library, schema] of Object.entries(NAMED)) {
  t.test(`only declared fields are written, by ${library}`, async t => {
    const submit = await formOnto(t, { schema })
    const user = new User()
    t.match(await submit(user, 'name=J&role=admin'), { status: 400 })
    t.strictSame(user, new User())
    t.equal((await submit(user, 'name=Jo&role=admin&id=1&_role=on&go=&go.x=0')).form, user)
    t.strictSame(user, Object.assign(new User(), { name: 'Jo' }))
    await (
      await formOnto(t, { schema }, { takesResult: true })
    )(user, 'name=J&role=admin')
    t.strictSame(user, Object.assign(new User(), { name: 'Jo' }))
  })
}

t.test('rows and nested instances stay whole', async t => {
  class Row {
    constructor(
      public sku,
      public qty
    ) {}
  }
  for (const options of [{ type: { items: [{ qty: 'integer' }] } }, { schema: z.object({ items: z.array(z.object({ qty: z.int() })) }) }]) {
    const rows = [new Row('a', 1), new Row('b', 2)]
    const order = { items: [...rows] }
    await (
      await formOnto(t, options)
    )(order, 'items[1].qty=6&items[2][qty]=1&items[0].sku=x')
    t.strictSame(order.items, [new Row('a', 1), new Row('b', 6), { qty: 1 }])
    t.equal(order.items[1], rows[1])
  }
})

t.test('a refused value leaves the old one, and the others get their transforms', async t => {
  const born = new Date(0)
  const pet = { name: 'Leo', born }
  const { result } = await (
    await formOnto(t, { schema: z.object({ name: z.string().trim(), born: z.date() }) }, { takesResult: true })
  )(pet, 'born=2015/02/12&name=+Max+')
  t.match(result.getFieldErrors(), [{ field: 'born', code: 'typeMismatch' }])
  t.same([pet, result.getErrorCount(), result.getFieldValue('born')], [{ name: 'Max', born }, 1, '2015/02/12'])
})

t.test('blanks and markers clear, at any depth and through setters', async t => {
  class Profile {
    #colour = 'red'
    #prefs = { mail: true, other: 1 }
    address = { zip: 1234, city: 'Bath' }
    tags = new Set(['a'])
    get colour() {
      return this.#colour
    }
    set colour(colour) {
      this.#colour = colour
    }
    get prefs() {
      return { ...this.#prefs }
    }
    set prefs(prefs) {
      this.#prefs = prefs
    }
  }
  const submit = await formOnto(t, { type: { colour: 'string', prefs: { mail: 'boolean' }, address: { zip: 'integer' }, tags: ['string'] } })
  const profile = new Profile()
  await submit(profile, 'address.zip=&_prefs.mail=on&_colour=on&_tags=on')
  t.strictSame([profile.address, profile.prefs, profile.colour, profile.tags], [{ city: 'Bath' }, { mail: false, other: 1 }, undefined, new Set()])
  await submit(profile, '_prefs.mail=on&prefs.mail=on&tags=x&tags=y')
  t.strictSame([profile.prefs.mail, profile.tags], [true, new Set(['x', 'y'])])
})

t.test('undeclared names cannot fail a form', async t => {
  const submit = await formOnto(t, { type: { title: 'string' } })
  const noise = ['go=&go.x=0', 'a[99999999]=1', `${'a.'.repeat(500)}a=1`, 'title.x=1&title[0]=2', 'a[][b]=1', '__proto__.x=1', '=&[=&]=']
  for (const more of noise) t.same((await submit(undefined, `title=a&${more}`, '?utm=%E9')).form, { title: 'a' }, more.slice(0, 20))
})

t.test('maps', async t => {
  for (const options of [{ type: { qty: mapOf('integer') } }, { schema: z.object({ qty: z.record(z.string(), z.int()) }) }]) {
    const submit = await formOnto(t, options)
    t.strictSame((await submit(undefined, "qty[52]=2&qty[a.b]=3&qty['c']=4&qty[__proto__]=1&qty[1000000]=5")).form, {
      qty: { 52: 2, 'a.b': 3, c: 4, 1000000: 5 }
    })
    t.strictSame((await submit({ qty: { 1: 1, 2: 2 } }, 'qty[2]=&qty[3]=3')).form, { qty: { 1: 1, 3: 3 } })
    t.strictSame((await submit({ qty: new Map([[1, 1]]) }, 'qty[1]=5')).form, { qty: new Map([[1, 5]]) })
    t.match(await submit(undefined, 'qty[52]=x'), { status: 400, errors: [{ field: 'qty[52]' }] })
  }
})

t.test("a schema's types are read from text", async t => {
  const day = new Date('2024-05-01')
  for (const [field, text, expected] of [
    ...[z.date(), z.coerce.date(), z.iso.date(), z.email(), z.enum(['a']), z.int(), z.string().min(3)].map(each => [each.optional(), '', undefined]),
    [z.date().nullable(), '', null],
    [z.string().optional(), '', ''],
    [z.date(), '2024-05-01', day],
    [z.date().nullish(), '2024-05-01', day],
    [z.date().default(new Date(0)), '2024-05-01', day],
    [z.iso.date(), '2024-05-01', '2024-05-01'],
    [z.bigint(), '9007199254740993', 9007199254740993n],
    [z.literal(3), '3', 3],
    [z.literal(true), 'on', true],
    [z.literal([1, 'x']), '1', 1],
    [z.union([z.int(), z.literal('all')]), 'all', 'all'],
    [z.union([z.boolean(), z.number()]), '1', 1],
    [z.array(z.date()), '2024-05-01', [day]]
  ]) {
    const { form } = await (await formOnto(t, { schema: z.object({ field }) }))(undefined, `field=${text}`)
    t.strictSame(form, expected === undefined ? {} : { field: expected }, `${field.type} from '${text}'`)
  }
  const payment = z.discriminatedUnion('by', [
    z.object({ by: z.literal('card'), digits: z.int() }),
    z.object({ by: z.literal('bill'), due: z.date() })
  ])
  t.strictSame((await (await formOnto(t, { schema: payment }))(undefined, 'by=bill&due=2024-05-01')).form, { by: 'bill', due: day })
  t.strictSame((await (await formOnto(t, { schema: v.object({ due: v.date(), n: v.optional(v.number()) }) }))(undefined, 'due=2024-05-01&n=')).form, {
    due: day
  })
})

t.test('a request that ends in a 400 has changed nothing', async t => {
  const user = Object.defineProperty(new User(), 'age', {
    set() {
      throw new ResponseStatusError(400)
    }
  })
  const free = { validate: async ({ name, id }, errors) => (await sleep(1), name === 'root' && id === 7 && errors.rejectValue('name', 'taken')) }
  @RestController()
  class Users {
    @ModelAttribute('user') load() {
      return user
    }
    @PostMapping('/') save(
      @ModelAttribute('user', { type: { name: 'string', age: 'integer' }, validator: free }) _user,
      @RequestParam('version', 'integer') version
    ) {
      return version === 0 ? ResponseEntity.badRequest() : undefined
    }
  }
  const app = await start(t, { controllers: [Users] })
  for (const body of ['name=Jo', 'name=root&version=1', 'name=Jo&age=1&version=1', 'name=Jo&version=0']) {
    t.same([(await app.inject(posted('/', FORM, body))).statusCode, user.name], [400, 'Ada'], body)
  }
})

t.test('a class is made where there is nothing to bind onto', async t => {
  const submit = await formOnto(t, { type: User, schema: z.object({ name: z.string(), city: z.string().default('Bath') }) })
  t.strictSame((await submit(undefined, 'name=Jo&role=admin')).form, Object.assign(new User(), { name: 'Jo', city: 'Bath' }))
  for (const options of [{}, { type: User }]) await t.rejects(formOnto(t, options), /type: \{ title.*schema.*binding: false/)
})

t.test('a view gets each BindingResult', async t => {
  const type = { name: 'string', born: 'date', visits: [{ at: 'local-date-time' }] }
  @Controller()
  class Pets {
    @ModelAttribute('pet') load() {
      return { name: 'Leo', born: new Date('2015-02-12'), visits: [{ at: new Date('2024-02-29T12:30Z') }] }
    }
    @GetMapping('/') edit(@ModelAttribute('pet', { type, binding: false }) _pet) {}
    @PostMapping('/') save(@ModelAttribute('pet', { type }) _pet, @Arg(BindingResult) result) {
      result.rejectValue('name', 'taken', 'is taken', { by: 'Ada' })
      result.reject('closed')
      return 'form'
    }
  }
  const render = ({ bindingResults: { pet } }) => [
    ...['name', 'born', 'visits[0].at'].map(field => pet.getFieldValue(field)),
    pet.getFieldErrors().map(error => error.message),
    [pet.getErrorCount(), pet.hasFieldErrors(), pet.hasFieldErrors('born')]
  ]
  const messages = { default: { 'taken.name': '{by} has it', closed: 'We are closed' } }
  const app = await start(t, { controllers: [Pets], messages, provide: [[ViewResolver, { resolveViewName: () => ({ render }) }]] })
  t.same((await app.inject('/')).json(), ['Leo', '2015-02-12', '2024-02-29T12:30', [], [0, false, false]])
  t.same((await app.inject(posted('/', FORM, 'name=Max'))).json(), [
    'Max',
    '2015-02-12',
    '2024-02-29T12:30',
    ['Ada has it', 'We are closed'],
    [2, true, false]
  ])
})

t.test('converters may be async, and validators serve bodies too', async t => {
  const kinds = { expected: 'a kind', convert: async text => (text === 'cat' ? { kind: text } : Promise.reject(new Error('no'))) }
  const cat = { kind: 'cat' }
  for (const [decorator, request, expected] of [
    [RequestParam('v', [kinds]), text => `/?v=cat,${text}`, [cat, cat]],
    [ModelAttribute({ type: { pets: [{ v: kinds }] } }), text => posted('/', FORM, `pets[0].v=${text}`), { pets: [{ v: cat }] }],
    [RequestBody({ type: { v: mapOf(kinds) }, schema: {} }), text => posted('/', 'application/json', { v: { a: text } }), { v: { a: cat } }],
    [
      RequestBody({
        validator: class {
          validate(body, errors) {
            return body.v === 'cat' || errors.reject('no')
          }
        }
      }),
      text => posted('/', 'application/json', { v: text }),
      { v: 'cat' }
    ]
  ]) {
    const bind = await binding(t, decorator)
    t.strictSame([await bind(request('cat')), await bind(request('dog'))], [expected, '400'])
  }
})

t.test('@ModelAttribute methods run in the order of their needs, and a mapping only names its result', async t => {
  let bought = 0
  @Controller()
  class Shop {
    @ModelAttribute('pet') pet(@ModelAttribute('owner', { binding: false }) owner) {
      return `${owner}'s cat`
    }
    @ModelAttribute('owner') owner() {
      return 'Ada'
    }
    @GetMapping('/look') look() {}
    @PostMapping('/buy') @ModelAttribute('order') buy() {
      return `order ${++bought}`
    }
  }
  const app = await start(t, {
    controllers: [Shop],
    provide: [[ViewResolver, { resolveViewName: view => ({ render: model => ({ view, ...model }) }) }]]
  })
  t.same((await app.inject('/look')).json(), { view: 'look', owner: 'Ada', pet: "Ada's cat" })
  t.match((await app.inject({ method: 'POST', url: '/buy' })).json(), { view: 'buy', order: 'order 1' })
})

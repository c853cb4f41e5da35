import {
  Arg,
  BindingResult,
  Controller,
  Converter,
  GetMapping,
  mapOf,
  ModelAndView,
  ModelAttribute,
  MultipartFile,
  PathVariable,
  RedirectAttributes,
  RequestBody,
  RequestHeader,
  RequestParam,
  RequestPart,
  ResponseStatus,
  ResponseStatusError
} from 'fastify-dispatcher'
import t from 'tap'
import * as v from 'valibot'
import { z } from 'zod'
import { z as z3 } from 'zod/v3'
import { FORM, get, multipart, MULTIPART, posted, start } from '../support/index.js'
import { binding, controllerWith, formOnto } from '../support/probes.js'

const JSON_TYPE = 'application/json'
const object = (properties, more) => ({ type: 'object', properties, ...more })
const SMALL = { type: 'integer', maximum: 10 }
const under = (t, schema, decorator) => binding(t, decorator, { path: { path: '/', schema } })
const inZod = lib => lib.object({ qty: lib.coerce.number().max(10), ids: lib.array(lib.coerce.number().max(10)) }).partial()
const small = v.pipe(v.unknown(), v.transform(Number), v.maxValue(10))
const SCHEMAS = {
  'JSON Schema': object({ qty: SMALL, ids: { type: 'array', items: SMALL } }),
  'zod 4': inZod(z),
  'zod 3': inZod(z3),
  valibot: v.object({ qty: v.optional(small), ids: v.optional(v.array(small)) }),
  'an opaque schema': { '~standard': { version: 1, vendor: 'own', validate: async value => inZod(z)['~standard'].validate(value) } }
}
const SENDERS = {
  query: fields => posted(`/?${fields}`, FORM, 'other=1'),
  form: fields => posted('/', FORM, fields),
  upload: fields => posted('/', MULTIPART, multipart(...new URLSearchParams(fields))),
  'query beside JSON': fields => posted(`/?${fields}`, JSON_TYPE, '{}')
}

for (const [library, schema] of Object.entries(SCHEMAS)) {
  t.test(`an argument gets only what ${library} has passed`, async t => {
    for (const part of ['body', 'querystring']) {
      const [qty, ids, form, all] = await Promise.all(
        [
          RequestParam('qty', 'integer'),
          RequestParam('ids', ['integer']),
          ModelAttribute({ type: { qty: 'integer', ids: ['integer'] } }),
          RequestParam()
        ].map(decorator => under(t, { [part]: schema }, decorator))
      )
      for (const [source, send] of Object.entries(SENDERS)) {
        const results = [await qty(send('qty=9999')), await qty(send('qty=5')), await form(send('[qty]=9999')), await all(send('qty=9999'))]
        for (const spelled of ['ids[]=1&ids[]=', 'ids=1&ids[]=', 'ids[0]=1&ids[1]=']) {
          if (library === 'an opaque schema' && spelled.startsWith('ids=')) continue
          t.strictSame(
            [await ids(send(`${spelled}9999`)), await form(send(`${spelled}9999`)), await ids(send(`${spelled}2`)), await form(send(`${spelled}2`))],
            ['400', '400', [1, 2], { ids: [1, 2] }],
            `${spelled} in the ${source}, under the ${part} schema`
          )
        }
        t.strictSame(results, ['400', 5, '400', '400'], `qty in the ${source}, under the ${part} schema`)
      }
      t.equal(await qty(posted('/?qty=9999', FORM, 'qty=1')), '400')
    }
  })
}

t.test('arguments read what the schema gave back', async t => {
  const body = z.object({ name: z.string().trim().toUpperCase(), at: z.coerce.date().optional() })
  t.equal(await (await under(t, { body }, RequestParam('name', String)))(posted('/', FORM, 'name=+ada+')), 'ADA')
  t.strictSame(await (await under(t, { body }, RequestParam('at', 'date')))(posted('/', FORM, 'name=a&at=2024-02-29')), new Date('2024-02-29'))
  t.equal(await (await under(t, { body }, RequestParam('other', String)))(posted('/?other=1', FORM, 'name=a')), '1', 'a name that it does not have')

  const paged = await under(t, { querystring: object({ page: { ...SMALL, default: 1 } }) }, RequestParam('page', 'integer'))
  t.same([await paged('/'), await paged(posted('/', FORM, 'page=3')), await paged(posted('/?page=2', FORM, 'page=3'))], [1, 3, 2])
  const required = await under(t, { querystring: z.strictObject({ ids: z.array(z.coerce.number()) }) }, RequestParam('ids', ['integer']))
  t.same(await required('/?ids[]=1'), [1])
  const bracketed = await under(t, { querystring: object({ ids: { type: 'array', items: SMALL } }) }, RequestParam('ids[]', ['integer']))
  t.same([await bracketed('/?ids[]=1&ids[]=2'), await bracketed('/?ids[]=9999')], [[1, 2], '400'])
  const plain = await under(t, { querystring: object({ q: { type: 'string', pattern: '^[^<]*$' } }) }, RequestParam('q', String))
  t.same([await plain('/?q=%3Cb%3E%'), await plain('/?q=a%20b%')], ['400', 'a b%'], 'a value with a broken escape')
  const beside = await start(t, {
    controllers: [controllerWith({ path: '/', schema: { body: object({ qty: SMALL }) } }, RequestBody(), RequestParam('qty', 'integer'))]
  })
  t.equal((await beside.inject(posted('/?qty=99', JSON_TYPE, '{"qty":1}'))).statusCode, 200, "a @RequestBody's members are no parameters")
})

t.test("what an interceptor has set is not replaced by the client's value", async t => {
  const interceptors = [{ preHandle: ({ query }) => Boolean(Object.assign(query, { qty: 1, ids: [1] })) }]
  const path = { path: '/', schema: { querystring: SCHEMAS['JSON Schema'] } }
  const form = await binding(t, ModelAttribute({ type: { qty: 'integer', ids: ['integer'] } }), { path, interceptors })
  t.strictSame(await form(posted('/?qty=7&ids[]=7', FORM, 'qty=8')), { qty: 1, ids: [1] })
})

t.test('nested names, variables and files are judged too', async t => {
  const type = { id: 'integer', item: { qty: 'integer', note: 'string' }, rows: [{ qty: 'integer' }] }
  const row = object({ qty: SMALL })
  const form = await under(t, { body: object({ item: row, rows: { type: 'array', items: row } }) }, ModelAttribute({ type }))
  for (const name of ['item.qty', 'item[qty]', 'rows[0].qty']) t.equal(await form(posted('/', FORM, `${name}=99`)), '400', name)
  t.strictSame(await form(posted('/', FORM, 'item.qty=1&item.note=a&rows[1].qty=2')), { item: { qty: 1, note: 'a' }, rows: [{ qty: 2 }] })
  const flat = await under(t, { body: object({ 'item.qty': SMALL }) }, ModelAttribute({ type }))
  t.strictSame([await flat(posted('/', FORM, 'item[qty]=99')), await flat(posted('/', FORM, 'item[qty]=1'))], ['400', { item: { qty: 1 } }])

  const byPath = await binding(t, ModelAttribute({ type }), { path: { path: '/{id}', schema: { params: object({ id: SMALL }) } } })
  t.strictSame(await byPath('/1?id=9999'), { id: 1 })

  const body = z.object({ scans: z.array(z.custom(file => file.size < 3)).optional() })
  const scans = await under(t, { body }, RequestParam('scans', [MultipartFile]))
  const upload = content => scans(posted('/', MULTIPART, multipart(['scans[]', content, 'a.txt'])))
  t.match([await upload('too long'), await upload('ok')], ['400', [{ size: 2 }]])
})

t.test('a blank JSON body does not skip its schema', async t => {
  for (const type of ['integer', Number, 'date', undefined]) {
    for (const required of [true, false]) {
      const bind = await binding(t, RequestBody({ type, required, schema: z.number().min(1) }))
      for (const body of ['""', '" "']) t.equal(await bind(posted('/', JSON_TYPE, body)), '400')
    }
  }
})

t.test('an argument is of its type', async t => {
  for (const [options, expected] of [
    [{ type: 'int64', defaultValue: 0 }, 0n],
    [{ type: ['bigint'], defaultValue: [1, '2'] }, [1n, 2n]],
    [{ type: ['integer'], defaultValue: 1 }, [1]],
    [{ type: 'string', defaultValue: 5 }, '5'],
    [{ type: 'boolean', defaultValue: 0 }, false],
    [{ type: 'integer', defaultValue: 5n }, 5],
    [{ type: 'number', defaultValue: Infinity }, Infinity],
    [{ type: 'date', defaultValue: null }, null],
    [{ schema: z.bigint(), defaultValue: 0 }, 0n],
    [{ schema: z.string().transform(Number), defaultValue: '7' }, 7],
    [{ schema: z.string().transform(Number), defaultValue: 7 }, 7],
    [{ schema: z.string().min(1), defaultValue: '' }, '']
  ]) {
    t.strictSame(await (await binding(t, RequestParam('v', options)))('/'), expected)
  }
  const odd = await start(t, { controllers: [controllerWith('/', RequestParam('v', { type: 'integer', defaultValue: false }))] })
  t.match(odd.logs, [{ level: 40, msg: /defaultValue of .* must be an integer/ }])

  const type = { title: 'string', author: { name: 'string' }, ids: ['integer'], qty: mapOf('integer') }
  const body = await binding(t, RequestBody({ type }))
  t.strictSame(await body(posted('/', JSON_TYPE, '{"title":null,"author":null,"ids":null,"qty":{"a":null}}')), { qty: {} })
  for (const item of ['null', '""']) t.equal(await body(posted('/', JSON_TYPE, `{"ids":[${item}]}`)), '400')
  const both = await binding(t, RequestBody({ type: { at: 'date' }, schema: z.object({ at: z.date().nullable(), pages: z.int() }) }))
  t.strictSame(await both(posted('/', JSON_TYPE, '{"at":null,"pages":3}')), { at: null, pages: 3 })

  const node = { name: 'string' }
  node.kids = [node]
  const tree = await binding(t, RequestBody({ type: node }))
  t.strictSame(await tree(posted('/', JSON_TYPE, '{"kids":[{"kids":[{"name":1,"x":1}]}]}')), { kids: [{ kids: [{ name: '1' }] }] })
})

t.test('ordinary clients are understood', async t => {
  const book = await binding(t, RequestPart('p', { type: { id: 'number' } }))
  for (const [filename, type] of [[], [undefined, 'text/plain; charset=utf-8'], ['blob', 'application/octet-stream']]) {
    t.same(await book(posted('/', MULTIPART, multipart(['p', '{"id":1e18}', filename, type]))), { id: 1e18 })
  }
  t.same(await (await binding(t, RequestPart('p', 'date')))(posted('/', MULTIPART, multipart(['p', '2024-02-29']))), new Date('2024-02-29'))

  for (const options of ['date-time', Date, { schema: z.iso.datetime({ offset: true }) }]) {
    const app = await start(t, { controllers: [controllerWith('/', RequestParam('at', options))] })
    t.match((await app.inject({ method: 'POST', url: '/?at=2024-03-01T10:00:00+02:00' })).json(), { status: 400, detail: /unescaped plus.*%2B/ })
  }
  const tags = await binding(t, RequestHeader('if-match', ['string']))
  t.same(await tags({ url: '/', headers: { 'if-match': '"a,b", W/"c\\",d" ,e' } }), ['"a,b"', 'W/"c\\",d"', 'e'])
})

t.test("a converter's failure is reported as what it is", async t => {
  @ResponseStatus(410)
  class Gone extends Error {}
  const thrown = {
    missing: new ResponseStatusError(404, 'No such owner'),
    gone: new Gone(),
    odd: new ResponseStatusError(400, 'it is odd'),
    down: new Error('connection refused')
  }
  const raise = text => {
    throw thrown[text]
  }
  for (const convert of [raise, async text => raise(text)]) {
    const type = { expected: 'an owner', convert }
    for (const [decorators, request] of [
      [[RequestParam('v', type)], text => ({ method: 'POST', url: `/?v=${text}` })],
      [[ModelAttribute({ type: { v: [type] } })], text => posted('/', FORM, `v=${text}`)],
      [[RequestBody({ type: { v: type }, schema: {} })], text => posted('/', JSON_TYPE, { v: text })]
    ]) {
      const app = await start(t, { controllers: [controllerWith('/', ...decorators)] })
      const answers = []
      for (const text of Object.keys(thrown)) answers.push((await app.inject(request(text))).json())
      t.match(answers, [
        { status: 404, detail: 'No such owner' },
        { status: 410 },
        { status: 400, detail: /it is odd/ },
        { status: 400, detail: /an owner$/ }
      ])
      t.same(
        app.logs.map(({ err }) => err.message),
        ['connection refused']
      )
    }
    const app = await start(t, { controllers: [controllerWith('/', ModelAttribute({ type: { v: type } }), Arg(BindingResult))] })
    t.same(
      [(await app.inject(posted('/', FORM, 'v=missing'))).statusCode, (await app.inject(posted('/', FORM, 'v=down'))).statusCode, app.logs.length],
      [404, 200, 1]
    )
  }
})

t.test('a redirect prints an attribute by its converter', async t => {
  class Isbn {
    constructor(readonly digits) {}
  }
  const isbns = { type: Isbn, expected: 'an ISBN', convert: text => new Isbn(text), print: isbn => isbn.digits }
  const points = { expected: 'a point', convert: text => ({ xy: text.split('x') }), print: ({ xy }) => xy.join('x') }
  @Controller()
  class Moves {
    @GetMapping('/from/{at}') move(@PathVariable('at', points) at, @Arg(RedirectAttributes) to) {
      to.addAllAttributes({ at, isbn: new Isbn('1/2'), more: [new Isbn('3'), new Isbn('4')], other: {} })
      return 'redirect:/to/{at}/{isbn}'
    }
  }
  const routes = [get('/route', () => new ModelAndView('redirect:/to', { isbn: new Isbn('5') }))]
  const app = await start(t, { controllers: [Moves], routes, provide: [[Converter, isbns]] })
  t.equal((await app.inject('/from/1x2')).headers.location, '/to/1x2/1%2F2?more=3&more=4')
  t.equal((await app.inject('/route')).headers.location, '/to?isbn=5')
})

t.test('a stored day shows as a day, and binds again', async t => {
  for (const options of [{ type: { born: 'date' } }, ...[z.date(), z.coerce.date(), z.iso.date()].map(born => ({ schema: z.object({ born }) }))]) {
    const submit = await formOnto(t, options, { takesResult: true })
    for (const born of [new Date('2015-02-12'), '2015-02-12T00:00:00.000Z']) {
      const { result } = await submit({ born, at: new Date('2015-02-12T10:00Z'), day: born }, '')
      t.same(
        [result.getErrorCount(), ...['born', 'day', 'at'].map(field => result.getFieldValue(field))],
        [0, '2015-02-12', '2015-02-12', '2015-02-12T10:00:00.000Z']
      )
    }
  }
  const note = `2024-${'T'.repeat(400_000)}`
  const { result } = await (await formOnto(t, { type: { note: 'string' } }, { takesResult: true }))({ note }, '')
  t.ok(result.getFieldValue('note') === note, 'a long text that begins like a date')
})

import { mapOf, ModelAttribute, RequestParam } from 'fastify-dispatcher'
import fc from 'fast-check'
import t from 'tap'
import { z } from 'zod'
import { FORM, posted, start } from '../support/index.js'
import { binding, controllerWith, formOnto } from '../support/probes.js'

const textOf = (...pieces) => fc.array(fc.constantFrom(...pieces), { maxLength: 9 }).map(parts => parts.join(''))
const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { numRuns, seed: 2 })

const name = fc
  .tuple(
    fc.constantFrom('a', 'rows', 'map', 'next', 'either', '_rows', '_next', ''),
    textOf(...'.a .next .rows [0] [2] [] [k] [a.b] ._a . [ ] \' " [-1] [01] [99999] .__proto__ .constructor .prototype .length [size] é'.split(' '))
  )
  .map(parts => parts.join('').slice(0, 30))
const forms = fc.array(fc.tuple(name, fc.constantFrom('1', '', 'x', '1,2')), { maxLength: 4 }).map(fields => String(new URLSearchParams(fields)))

t.test('any field name is bound, ignored or refused', async t => {
  const type = { a: 'integer', map: mapOf(['string']) }
  Object.assign(type, { next: type, rows: [type] })
  const schema = z.lazy(() =>
    z
      .object({
        a: z.int(),
        map: z.record(z.string(), z.any()),
        next: schema,
        rows: z.array(schema),
        either: z.union([z.int(), z.array(z.int()), schema])
      })
      .partial()
  )
  const opaque = { '~standard': { version: 1, vendor: 'own', validate: value => ({ value }) } }
  const faults = []
  for (const options of [{ type }, { schema }, { type, schema }, { schema: opaque }]) {
    const submit = await formOnto(t, options, { takesResult: true })
    for (const [index, body] of sample(forms, 300).entries()) {
      const entity = index % 2 ? { a: 1, rows: new Set([{ a: 2 }]), map: new Map([['k', ['v']]]) } : undefined
      const { status = 200, form, result } = await submit(entity, body)
      for (const field of new URLSearchParams(body).keys()) result?.getFieldValue(`${field}.a`)
      if (status === 200 ? typeof form !== 'object' : status !== 400) faults.push(body)
    }
  }
  t.same(faults, [])
  t.same([Object.keys(Object.prototype), Object.keys(Array.prototype), Object.keys(Object)], [[], [], []])
})

t.test("the same holds under a mapping's schemas", async t => {
  const next = { $ref: '#/definitions/node' }
  const node = { type: 'object', properties: { a: { type: 'integer', maximum: 0 }, rows: { type: 'array', items: next }, next } }
  const object = { ...node, definitions: { node } }
  const Probe = controllerWith(
    { path: '/', schema: { body: object, querystring: object } },
    ModelAttribute({ type: { a: 'integer', next: { a: 'integer' }, rows: [{ a: 'integer' }] } })
  )
  const app = await start(t, { controllers: [Probe] })
  const faults = []
  for (const [query, body] of sample(fc.tuple(forms, forms), 400)) {
    const { statusCode } = await app.inject(posted(`/?${query}`, FORM, body))
    if (statusCode === 200 ? JSON.stringify(Probe.received).includes('"a":1') : statusCode !== 400) faults.push([query, body])
  }
  t.same(faults, [])
})

t.test('any text is a value of its type, or a 400', async t => {
  const numbers = textOf(...'0 1 9 007 - + . e E 0x f 9007199254740993 1e400 on NO Infinity _ , ٣'.split(' '), ' ')
  const dates = fc
    .tuple(
      fc.constantFrom('2024-02-29', '2023-02-29', '0000-01-01', '9999-12-31', '2024-13-01', '+275760-09-13', 'Thu, 29 Feb 2024', ''),
      fc.constantFrom('', 'T12:30', 't23:59:59', ' 12:30:00', 'T24:00', 'T12:60', 'T00:00:00.000', 'T12:30:61.1234567891'),
      fc.oneof(fc.constantFrom('', 'Z', '+02:00', '-2359', ' 02:00', ' GMT', '+99'), textOf('Z', '+', '-', ':', '0', '2', ' ', '.'))
    )
    .map(parts => parts.join(''))
  const isDate = value => value instanceof Date && !Number.isNaN(value.getTime())
  for (const [type, texts, isOfType] of [
    ['number', numbers, Number.isFinite],
    ['integer', numbers, Number.isSafeInteger],
    ['int32', numbers, value => (value | 0) === value],
    ['int64', numbers, value => BigInt.asIntN(64, value) === value],
    ['bigint', numbers, value => typeof value === 'bigint'],
    ['boolean', numbers, value => typeof value === 'boolean'],
    ...['date', 'date-time', 'local-date-time', Date].map(type => [type, dates, isDate])
  ]) {
    const bind = await binding(t, RequestParam('v', type))
    const results = []
    for (const text of sample(texts, 250)) results.push([text, await bind(`/?v=${encodeURIComponent(text)}`)])
    const values = results.filter(([, result]) => result !== '400')
    t.same(
      values.filter(([, value]) => typeof value === 'string' || !isOfType(value)),
      [],
      type.name ?? type
    )
    t.ok(values.length > 0 && values.length < results.length, 'some are taken, and some refused')
  }
})

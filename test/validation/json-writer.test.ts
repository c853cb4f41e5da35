// A plain result is written without fast-json-stringify. Nothing but the speed may show that.
import fc from 'fast-check'
import t from 'tap'
import { get, host, start } from '../support/index.js'

const SEED = Number(process.env.SEED ?? 1)
const object = (properties, more) => ({ type: 'object', properties, ...more })
const listOf = items => ({ type: 'array', items })
const [TEXT, INTEGER] = [{ type: 'string' }, { type: 'integer' }]
const SHARED = { $id: 'point', ...object({ y: { type: 'integer', default: 7 }, x: { type: 'number' } }, { required: ['x'] }) }
const PLAIN_NAMES = ['a', 'b', 'id', 'long_name', 'x-y', 'length']
const ODD_NAMES = ['0', '12', 'toString', 'é', 'a b', '$x']

const rarely = (usual, rare, odds = 12) => fc.oneof({ arbitrary: usual, weight: odds }, rare)
const text = rarely(
  fc.oneof(
    fc.string(),
    fc.string({ unit: 'binary' }),
    fc.string({ unit: fc.constantFrom(...'"\\\n\t\0\x7f\x80é\u07ff\u0800\u2028\ufeff\uffff', '\ud800', '\udfff') })
  ),
  fc.string({ unit: 'grapheme', minLength: 100, maxLength: 140 })
)
const SCALARS = {
  string: text,
  integer: fc.oneof(fc.nat(1100), fc.maxSafeInteger(), fc.constantFrom(-0, 2 ** 31 - 1, 2 ** 31, 1e21)),
  number: fc.oneof(fc.nat(), fc.double({ noNaN: true })),
  boolean: fc.boolean()
}
/** Scalars of the wrong type, which the serializer converts or refuses. */
const wrong = fc.constantFrom(null, undefined, '7', 'x', 1.5, NaN, Infinity, true, 0)

class Entity {
  constructor(members) {
    Object.assign(this, members)
  }
}
const DISGUISES = [
  members => ({ secret: 1, ...members }),
  members => new Entity(members),
  members => Object.assign(Object.create(null), members),
  members => Object.create(members),
  members => ({ secret: 1, toJSON: () => members }),
  members => Object.defineProperties({}, Object.fromEntries(Object.keys(members).map(name => [name, { get: () => members[name] }])))
]

/** Each gives a schema, and the values to send through it. */
const { shape } = fc.letrec(tie => {
  const member = fc.oneof({ maxDepth: 3 }, tie('scalar'), tie('scalar'), tie('shape'))
  const decorated = drawn =>
    fc.tuple(drawn, fc.nat(7)).map(([{ schema, value }, kind]) => {
      const nullable = [{ nullable: true }, { type: [schema.type, 'null'] }][kind]
      return { schema: { ...schema, ...nullable }, value: nullable ? rarely(value, fc.constant(null), 3) : value }
    })
  return {
    scalar: decorated(
      fc
        .tuple(
          fc.constantFrom(...Object.keys(SCALARS)),
          fc.constantFrom({}, {}, { description: 'd' }, { default: 1 }, { enum: [1] }, { format: 'email' })
        )
        .map(([type, more]) => ({ schema: { type, ...more }, value: rarely(SCALARS[type], wrong, 20) }))
    ),
    shape: fc.oneof(
      { weight: 1, arbitrary: fc.constant({ schema: { $ref: 'point#' }, value: fc.record({ x: fc.nat(), y: fc.nat() }, { requiredKeys: ['x'] }) }) },
      { weight: 3, arbitrary: decorated(member.map(({ schema, value }) => ({ schema: listOf(schema), value: fc.array(value, { maxLength: 4 }) }))) },
      {
        weight: 6,
        arbitrary: decorated(
          fc
            .uniqueArray(fc.tuple(rarely(fc.constantFrom(...PLAIN_NAMES), fc.constantFrom(...ODD_NAMES), 20), member, fc.boolean()), {
              selector: ([name]) => name,
              minLength: 1,
              maxLength: 5
            })
            .map(members => {
              const required = members.filter(([name, , isRequired]) => isRequired || name === 'toString').map(([name]) => name)
              const record = fc.record(Object.fromEntries(members.map(([name, { value }]) => [name, value])), {
                requiredKeys: required,
                noNullPrototype: true
              })
              const disguised = fc.tuple(record, fc.constantFrom(...DISGUISES)).map(([value, disguise]) => disguise(value))
              const schema = object(Object.fromEntries(members.map(([name, { schema }]) => [name, schema])), { required: required.toReversed() })
              return { schema, value: rarely(record, disguised, 4) }
            })
        )
      }
    )
  }
})

/** A native route and a mapping for each schema. `answers` gives what both make of a value. */
async function both(t, schemas, { before, ...more } = {}) {
  let current
  const optionsOf = schema => ({ schema: { response: { 200: schema } } })
  const app = await start(t, {
    ...more,
    prefix: '/ours',
    routes: schemas.map((schema, at) => get(`/${at}`, () => current, optionsOf(schema))),
    before(app) {
      before?.(app)
      app.addSchema(SHARED)
      schemas.forEach((schema, at) => app.get(`/native/${at}`, optionsOf(structuredClone(schema)), () => current))
    }
  })
  return async (at, value) => {
    current = value
    const [ours, native] = [await app.inject(`/ours/${at}`), await app.inject(`/native/${at}`)]
    return [ours, native].map(response => (response.statusCode === 200 ? response.body : response.json().message.replace(/'#.*'/, '')))
  }
}

t.test('drawn schemas and values give the bytes and the errors of a native route', async t => {
  const drawn = fc.sample(shape, { seed: SEED, numRuns: 150 })
  const answers = await both(
    t,
    drawn.map(({ schema }) => object({ m: schema }))
  )
  const differences = []
  for (const [at, { schema, value }] of drawn.entries()) {
    for (const m of fc.sample(value, { seed: SEED + at, numRuns: 10 })) {
      const [ours, native] = await answers(at, { m })
      if (ours !== native) differences.push({ schema: JSON.stringify(schema), ours, native })
    }
  }
  t.same(differences.slice(0, 3), [])
})

t.test('a long result, and a getter that has another written meanwhile', async t => {
  const schema = listOf(object({ id: INTEGER, ['n'.repeat(100)]: TEXT }))
  const answers = await both(t, [schema])
  const rows = Array.from({ length: 2000 }, (_, id) => ({ id, ['n'.repeat(100)]: '€'.repeat(id % 131) }))
  t.same(await answers(0, rows), [JSON.stringify(rows), JSON.stringify(rows)])

  const handler = (_request, reply) => ({
    a: 'outer',
    get b() {
      return reply.serialize({ a: 'inner', secret: 1 })
    }
  })
  const app = await start(t, { routes: [get('/', handler, { schema: { response: { 200: object({ a: TEXT, b: TEXT }) } } })] })
  t.same((await app.inject('/')).json(), { a: 'outer', b: '{"a":"inner"}' })
})

t.test("the host's options and compilers have their say", async t => {
  const shouting = () => value => JSON.stringify(value).toUpperCase()
  const schemaController = { compilersFactory: { buildSerializer: () => shouting } }
  for (const [options, expected] of [
    [{ server: { serializerOpts: { largeArraySize: 1, largeArrayMechanism: 'json-stringify' } } }, '[{"a":"x","b":1}]'],
    [{ server: { schemaController } }, '[{"A":"X","B":1}]'],
    [{ before: app => app.setSchemaController(schemaController) }, '[{"A":"X","B":1}]'],
    [{ before: app => app.setSerializerCompiler(shouting) }, '[{"A":"X","B":1}]']
  ]) {
    const answers = await both(t, [listOf(object({ a: TEXT }))], options)
    t.same(await answers(0, [{ a: 'x', b: 1 }]), [expected, expected])
  }
})

t.test('a schema stops the start if it would as a native route', async t => {
  const keywords =
    'type format required enum examples default example nullable minLength minimum title pattern readOnly items properties additionalProperties $ref $id'
  const values = ['x', '(', 'a\\Z', 'string', -1, 1.5, true, null, [], ['a', 'a'], ['a'], [1], {}, { type: 'x' }, ['string', 'string']]
  const fine = { schema: { response: { 200: object({ a: TEXT }) } } }
  const starts = promise =>
    promise.then(
      () => true,
      () => false
    )
  const member = fc.tuple(
    fc.constantFrom(TEXT, object({ a: TEXT }), listOf(TEXT)),
    fc.constantFrom(...keywords.split(' ')),
    fc.constantFrom(...values)
  )
  const verdicts = { differing: [], refused: 0 }
  for (const [base, keyword, value] of fc.sample(member, { seed: SEED, numRuns: 120, unbiased: true, examples: [[TEXT, 'pattern', '(']] })) {
    const options = () => ({ schema: { response: { 200: object({ m: structuredClone({ ...base, [keyword]: value }) }) } } })
    const native = await starts(
      host(t)
        .get('/', options(), () => '')
        .ready()
    )
    const ours = await starts(start(t, { routes: [get('/a', () => '', fine), get('/b', () => '', options())] }))
    if (ours !== native) verdicts.differing.push(JSON.stringify(options()))
    if (!ours) verdicts.refused++
  }
  t.same(verdicts.differing, [])
  t.ok(verdicts.refused > 40)
  await t.rejects(start(t, { before: app => app.addSchema({ $id: 'bad', type: 'x' }), routes: [get('/', () => '', fine)] }), /schema is invalid/)
})

t.test('a schema that is changed after the start lets no more through', async t => {
  const schemas = [object({ a: TEXT }), object({ a: TEXT })]
  const answers = await both(t, schemas)
  schemas[1].properties.secret = TEXT
  t.same(await answers(1, new Entity({ a: 'x', secret: 'y' })), ['{"a":"x"}', '{"a":"x"}'])
})

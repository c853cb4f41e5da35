import { enumOf, mapOf } from 'fastify-dispatcher'
import fc from 'fast-check'
import t from 'tap'
import { formOnto } from '../support/probes.js'

const instant = fc.date({ min: new Date(0), max: new Date('2100-01-01'), noInvalidDate: true })
const SCALARS = [
  ['string', fc.string({ unit: 'grapheme', maxLength: 5 })],
  ['integer', fc.maxSafeInteger()],
  ['number', fc.double({ noNaN: true, noDefaultInfinity: true }).map(value => value + 0)],
  ['int64', fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  ['boolean', fc.boolean()],
  ['date', instant.map(date => new Date(date.toISOString().slice(0, 10)))],
  ['date-time', instant],
  ['local-date-time', instant],
  [Date, instant],
  [enumOf({ LOW: 0, HIGH: 1 }), fc.constantFrom(0, 1)]
]

class Entity {}

/** Each has a `type`, and `entities` of one shape: `paths` are its declared scalars, and every object has a `secret`. */
const { object } = fc.letrec(tie => {
  const within = (steps, paths) => steps.flatMap(step => paths.map(path => [step, ...path]))
  return {
    any: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(...SCALARS).map(([type, entities]) => ({ type, entities, paths: [[]] })),
      tie('object'),
      tie('any').map(({ type, entities, paths }) => ({ type: [type], entities: fc.tuple(entities, entities), paths: within([0, 1], paths) })),
      tie('any').map(({ type, entities, paths }) => ({
        type: mapOf(type),
        entities: fc.record({ k: entities, 52: entities }, { noNullPrototype: true }),
        paths: within(['k', 52], paths)
      }))
    ),
    object: fc
      .tuple(tie('any'), tie('any'))
      .map(([a, b]) => ({
        type: { a: a.type, b: b.type },
        entities: fc.record({ a: a.entities, b: b.entities }).map(members => Object.assign(new Entity(), members, { secret: 'kept' })),
        paths: [...within(['a'], a.paths), ...within(['b'], b.paths)]
      }))
  }
})

const nameOf = ([first, ...rest]) => first + rest.map(step => (step === 'a' || step === 'b' ? `.${step}` : `[${step}]`)).join('')
const at = (value, path) => path.reduce((holder, step) => holder[step], value)

t.test('only declared paths that were sent change, and a printed value binds to itself', async t => {
  for (const [seed, { type, entities, paths }] of fc.sample(object, { numRuns: 60, seed: 1 }).entries()) {
    const submit = await formOnto(t, { type }, { takesResult: true })
    const draw = () => fc.sample(fc.tuple(entities, entities, fc.subarray(paths)), { numRuns: 3, seed })
    const expectations = draw()
    for (const [index, [entity, donor, sent]] of draw().entries()) {
      const [expected] = expectations[index]
      for (const path of sent) at(expected, path.slice(0, -1))[path.at(-1)] = at(donor, path)
      const { result: printer } = await submit(donor, '')
      const fields = sent.map(path => [nameOf(path), printer.getFieldValue(nameOf(path))])
      const forged = paths.flatMap(path =>
        path.flatMap((step, depth) => (step === 'a' ? [[nameOf([...path.slice(0, depth), 'secret']), 'forged']] : []))
      )
      const { form, result } = await submit(entity, String(new URLSearchParams([...forged, ...fields])))
      t.strictSame([form === entity, result.getFieldErrors(), entity], [true, [], expected])
    }
  }
})

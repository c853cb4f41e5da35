import { isDeepStrictEqual } from 'node:util'
import { Arg, BindingResult, ModelAttribute, PostMapping, ResponseEntity, RestController } from 'fastify-dispatcher'
import fc from 'fast-check'
import t from 'tap'
import { FORM, posted, start } from '../support/index.js'
import { entitiesOf, fieldsOf, LIBRARIES, membersOf, shapes } from './drawn-schemas.js'

const isObject = value => typeof value === 'object' && value !== null
const at = (value, path) => path.reduce((holder, step) => holder?.[step], value)
const nameOf = ([first, ...rest]) => first + rest.map(step => (/\d/.test(step) ? `[${step}]` : `.${step}`)).join('')

/** Each value of an entity that is not taken apart further, with its shape. That is undefined where it is not declared. */
function* leavesOf(shape, value, path = []) {
  const members = isObject(value) && shape !== undefined ? membersOf(shape) : undefined
  if (members === undefined) yield { shape, value, path }
  else for (const key of Object.keys(value)) yield* leavesOf(members[key], value[key], [...path, key])
}

function* objectsOf(value) {
  if (!isObject(value)) return
  yield value
  for (const member of Object.values(value)) yield* objectsOf(member)
}

/** Serves a form three ways: errors are a 400, go to a BindingResult, or the method refuses a form that it has got. */
async function serve(t, schema) {
  const state = { entity: undefined, outputs: [] }
  const standard = schema['~standard']
  if (standard !== undefined) {
    const validate = input => {
      const result = standard.validate(input)
      if (result.issues === undefined) state.outputs.push(structuredClone(result.value))
      return result
    }
    Object.defineProperty(schema, '~standard', { value: { ...standard, validate } })
  }
  @RestController()
  class Editor {
    @ModelAttribute('it') load() {
      return state.entity
    }
    @PostMapping('/strict') strict(@ModelAttribute('it', { schema }) _it) {}
    @PostMapping('/lenient') lenient(@ModelAttribute('it', { schema }) _it, @Arg(BindingResult) _result) {}
    @PostMapping('/refusing') refusing(@ModelAttribute('it', { schema }) _it, @Arg(BindingResult) _result) {
      return ResponseEntity.badRequest()
    }
  }
  const app = await start(t, { controllers: [Editor], server: { ajv: { customOptions: { strict: false } } } })
  return async (url, entity, body) => {
    Object.assign(state, { entity, outputs: [] })
    return { status: (await app.inject(posted(url, FORM, body))).statusCode, outputs: state.outputs }
  }
}

/** A JSON Schema gives its input back, so what it has passed is what its rules allow. */
function isAllowed({ shape, value, path }, entity) {
  if (shape.kind === 'count' && ['pin', 'days'].includes(path.at(-1))) {
    if (at(entity, path.slice(0, -1)).by !== (path.at(-1) === 'pin' ? 'card' : 'bill')) return false
  }
  return shape.kind === 'count' ? Number.isInteger(value) && value <= 9 : value.length >= 2
}

for (const [library, write] of Object.entries(LIBRARIES)) {
  t.test(library, async t => {
    const faults = { undeclared: [], unjudged: [], refused: [], failed: [] }
    const counts = { written: 0, refused: 0 }
    for (const [seed, shape] of fc.sample(shapes, { numRuns: 25, seed: 17 }).entries()) {
      const submit = await serve(t, write(shape))
      const urls = fc.constantFrom('/strict', '/lenient', '/lenient', '/refusing')
      const stories = fc.tuple(urls, entitiesOf(shape), fc.array(fieldsOf(shape), { minLength: 1, maxLength: 4 }))
      for (const [url, entity, fields] of fc.sample(stories, { numRuns: 24, seed })) {
        const before = structuredClone(entity)
        const secrets = new Map([...objectsOf(entity)].map(object => [object, object.secret]))
        const body = String(new URLSearchParams(new Map(fields.map(([steps, text]) => [nameOf(steps), text]))))
        const { status, outputs } = await submit(url, entity, body)
        const story = JSON.stringify({ url, body, before, after: entity })

        if (status !== 200 && status !== 400) faults.failed.push(story)
        if (status === 400 && ++counts.refused && !isDeepStrictEqual(entity, before)) faults.refused.push(story)
        const keepsSecrets = [...secrets].every(([object, secret]) => object.secret === secret)
        if (!keepsSecrets || [...objectsOf(entity)].some(object => 'verified' in object || object.secret === 'true')) faults.undeclared.push(story)

        // A row is known by its secret, wherever the schema has put it.
        const olds = new Map([...objectsOf(before)].filter(object => object.secret).map(object => [object.secret, object]))
        for (const leaf of leavesOf(shape, entity)) {
          const old = olds.get(at(entity, leaf.path.slice(0, -1)).secret)
          if (isDeepStrictEqual(leaf.value, old?.[leaf.path.at(-1)])) continue
          counts.written++
          const isOutput = library === 'JSON Schema' ? leaf.shape && isAllowed(leaf, entity) : leaf.value === at(outputs.at(-1), leaf.path)
          const row = leaf.path.at(-1) === 'qty' && old?.sku[1]
          const isOwn = !row || fields.some(([steps, text]) => steps.at(-2) === row && text === `${leaf.value}`)
          if (!isOutput || !isOwn) faults.unjudged.push(story)
        }
      }
    }
    t.same(faults.undeclared.slice(0, 1), [], 'no undeclared member changes')
    t.same(faults.unjudged.slice(0, 1), [], "each written value comes from the schema's output")
    t.same(faults.refused.slice(0, 1), [], 'a 400 changes nothing')
    t.same(faults.failed.slice(0, 1), [], 'each form is bound or refused')
    t.ok(counts.written > 100 && counts.refused > 100, `${counts.written} values were written, and ${counts.refused} forms refused`)
  })
}

import fc from 'fast-check'
import * as v from 'valibot'
import { z as z4 } from 'zod'
import { z as z3 } from 'zod/v3'

// A shape is drawn once, and then written in each library's words.

const byQty = rows => rows.toSorted((a, b) => a.qty - b.qty)
const CHANGES = { plain: undefined, sorted: byQty, filtered: rows => rows.filter(row => row.qty > 2), mapped: rows => rows.map(row => ({ ...row })) }
const hash = text => `#${text}`

const LEAVES = [{ kind: 'text' }, { kind: 'password' }, { kind: 'count' }, { kind: 'unknown' }]

export const { object: shapes } = fc.letrec(tie => ({
  member: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(...LEAVES),
    tie('object'),
    tie('object').map(of => ({ kind: 'union', of })),
    fc.constantFrom(...Object.keys(CHANGES)).map(change => ({ kind: 'rows', change })),
    fc.constantFrom({ kind: 'tree' }, { kind: 'variant' })
  ),
  object: fc.record({ kind: fc.constant('object'), members: fc.record({ a: tie('member'), b: tie('member'), c: fc.constantFrom(...LEAVES) }) })
}))

const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]))

function inZod(z) {
  const [text, count] = [z.string().min(2), z.number().int().max(9)]
  const tree = z.lazy(() => z.object({ name: text, left: tree.optional(), right: tree.optional(), kids: z.array(tree).optional() }))
  const rows = z.array(z.object({ sku: text, qty: count }))
  const write = shape =>
    ({
      text: () => text,
      password: () => text.transform(hash),
      count: () => count,
      unknown: () => z.any(),
      object: () => z.object(mapValues(shape.members, write)),
      union: () => z.union([text, write(shape.of)]),
      rows: () => (CHANGES[shape.change] ? rows.transform(CHANGES[shape.change]) : rows),
      tree: () => tree,
      variant: () => z.union([z.object({ by: z.literal('card'), pin: count }).passthrough(), z.object({ by: z.literal('bill'), days: count })])
    })[shape.kind]()
  return write
}

function inValibot(shape) {
  const [text, count] = [v.pipe(v.string(), v.minLength(2)), v.pipe(v.number(), v.integer(), v.maxValue(9))]
  const tree = v.lazy(() => v.object({ name: text, left: v.optional(tree), right: v.optional(tree), kids: v.optional(v.array(tree)) }))
  const rows = v.array(v.object({ sku: text, qty: count }))
  return {
    text: () => text,
    password: () => v.pipe(text, v.transform(hash)),
    count: () => count,
    unknown: () => v.any(),
    object: () => v.object(mapValues(shape.members, inValibot)),
    union: () => v.union([text, inValibot(shape.of)]),
    rows: () => (CHANGES[shape.change] ? v.pipe(rows, v.transform(CHANGES[shape.change])) : rows),
    tree: () => tree,
    variant: () => v.variant('by', [v.looseObject({ by: v.literal('card'), pin: count }), v.object({ by: v.literal('bill'), days: count })])
  }[shape.kind]()
}

function inJsonSchema(root) {
  const [text, count, tree] = [{ type: 'string', minLength: 2 }, { type: 'integer', maximum: 9 }, { $ref: '#/definitions/tree' }]
  const object = (properties, more) => ({ type: 'object', properties, required: Object.keys(properties), ...more })
  const write = shape =>
    ({
      text: () => text,
      password: () => text,
      count: () => count,
      unknown: () => ({}),
      object: () => object(mapValues(shape.members, write), { additionalProperties: false }),
      union: () => ({ anyOf: [write(shape.of), text] }),
      rows: () => ({ type: 'array', items: object({ sku: text, qty: count }) }),
      tree: () => tree,
      variant: () => ({ anyOf: [object({ by: { const: 'card' }, pin: count }), object({ by: { const: 'bill' }, days: count })] })
    })[shape.kind]()
  const node = object({ name: text, left: tree, right: tree, kids: { type: 'array', items: tree } }, { required: ['name'] })
  return { ...write(root), definitions: { tree: node } }
}

export const LIBRARIES = { 'JSON Schema': inJsonSchema, 'zod 3': inZod(z3), 'zod 4': inZod(z4), valibot: inValibot }

const [TEXT, COUNT] = [{ kind: 'text' }, { kind: 'count' }]

/** The declared members of a value of this shape. */
export function membersOf(shape) {
  const row = { kind: 'object', members: { sku: TEXT, qty: COUNT } }
  return {
    object: shape.members,
    union: shape.of?.members,
    rows: { 0: row, 1: row, 2: row },
    kids: { 0: { kind: 'tree' } },
    tree: { name: TEXT, left: shape, right: shape, kids: { kind: 'kids' } },
    variant: { by: { kind: 'by' }, pin: COUNT, days: COUNT }
  }[shape.kind]
}

/** Each object has a `secret`. Now and then a stored value is invalid, or one that Ajv would coerce. */
export function entitiesOf(shape, depth = 0) {
  const usually = (usual, odd) => fc.oneof({ arbitrary: usual, weight: 14 }, { arbitrary: odd, weight: 1 })
  const object = members => fc.record({ ...members, secret: fc.uuid() }, { noNullPrototype: true })
  const inner = each => entitiesOf(each, depth + 1)
  switch (shape.kind) {
    case 'count':
      return usually(fc.integer({ min: 0, max: 9 }), fc.constantFrom(99, '5'))
    case 'unknown':
      return object({})
    case 'object':
      return object(mapValues(shape.members, inner))
    case 'union':
      return usually(inner(shape.of), fc.constant('none'))
    case 'rows':
      return fc.tuple(...['r0', 'r1', 'r2'].map(sku => object({ sku: fc.constant(sku), qty: inner(COUNT) })))
    case 'tree':
      return object({ name: inner(TEXT), ...(depth < 3 && { left: inner(shape), kids: fc.tuple(inner(shape)) }) })
    case 'variant':
      return object({ by: fc.constant('card'), pin: inner(COUNT) })
    default:
      return usually(fc.constantFrom('old', 'stored'), fc.constant('x'))
  }
}

/** Each is the steps of a name, and a text. Some are invalid, and some are not declared. */
export function fieldsOf(shape, depth = 0) {
  const members = depth < 5 ? membersOf(shape) : undefined
  const forged = fc.tuple(fc.constantFrom(['secret'], ['verified'], ['verified', 'by']), fc.constant('true'))
  if (members === undefined) {
    const texts = { count: ['1', '4', '7', '8', '3', '77', 'x'], by: ['card', 'bill'] }[shape.kind] ?? ['new', 'typed', 'sent', 'more', 'y']
    const own = fc.tuple(fc.constant([]), fc.constantFrom(...texts))
    return shape.kind === 'unknown' ? forged : own
  }
  const declared = Object.entries(members).map(([key, member]) => fieldsOf(member, depth + 1).map(([steps, text]) => [[key, ...steps], text]))
  return fc.oneof(...declared.map(arbitrary => ({ arbitrary, weight: 3 })), { arbitrary: forged, weight: 1 })
}

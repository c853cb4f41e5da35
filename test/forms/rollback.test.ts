import { inspect } from 'node:util'
import { mapOf, ModelAttribute, PostMapping, Req, Res, ResponseEntity, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { z } from 'zod'
import { deferred, FORM, posted, start, until } from '../support/index.js'
import { formOnto } from '../support/probes.js'

const type = {
  pw: 'string',
  tags: ['string'],
  m: mapOf('integer'),
  owner: { expected: 'a name', convert: name => ({ name }) },
  a: { x: 'integer', y: 'string' },
  r: [{ q: 'integer', n: 'string' }]
}
const refuse = () => ResponseEntity.badRequest().body('no')

/** Gives a function that submits a form, and has the method answer with what `answer` gives. */
async function editing(t, entity, options = { type }) {
  const answers = []
  @RestController()
  class Editor {
    @ModelAttribute('it') load() {
      return entity
    }
    @PostMapping('/') save(@ModelAttribute('it', options) _it, @Req() request, @Res() reply) {
      return answers[request.query.n](reply)
    }
  }
  const app = await start(t, { controllers: [Editor] })
  return async (form, answer) => (await app.inject(posted(`/?n=${answers.push(answer) - 1}`, FORM, form))).statusCode
}

/** A request that has written, and waits. Gives the function that has it answered. */
async function pending(submit, form, answer = refuse) {
  const [entered, gate] = [deferred(), deferred()]
  const status = submit(form, () => (entered.resolve(), gate.then(answer)))
  await entered
  return () => (gate.resolve(), status)
}

t.test('a 400 takes back what a setter has stored, whatever its getter shows', async t => {
  const hashing = show => ({
    hash: '#old',
    get pw() {
      return show(this.hash)
    },
    set pw(text) {
      this.hash = `#${text}`
    }
  })
  const filling = {
    list: ['a'],
    changed: new Set(),
    get tags() {
      return this.list
    },
    set tags(tags) {
      this.list.splice(0, Infinity, ...tags)
      this.changed.add('tags')
    }
  }
  for (const entity of [hashing(hash => hash), hashing(() => '***'), hashing(() => undefined), filling]) {
    const before = inspect(entity)
    t.equal(await (await editing(t, entity))(entity === filling ? 'tags=b,c' : 'pw=new', refuse), 400)
    t.equal(inspect(entity), before)
  }
})

t.test('a 400 that is a fetch Response, or is written by hand, takes the form back', async t => {
  for (const answer of [() => Response.json({}, { status: 400 }), reply => void reply.hijack().raw.writeHead(400).end()]) {
    const entity = { pw: 'old' }
    t.equal(await (await editing(t, entity))('pw=new', answer), 400)
    await until(() => entity.pw === 'old')
  }
})

t.test('what another form has saved meanwhile stays, with the row or the object that it lies in', async t => {
  for (const [entity, refused, saved, expected] of [
    [{ r: [{ q: 1 }] }, 'r[1].q=5&pw=x', 'r[1].n=b', { r: [{ q: 1 }, { q: 5, n: 'b' }] }],
    [{}, 'a.x=5', 'a.y=b', { a: { x: 5, y: 'b' } }],
    [{ a: { x: 1 } }, 'a.x=5', 'a.y=b', { a: { x: 1, y: 'b' } }],
    [{ pw: 'old' }, 'pw=new', 'pw=new', { pw: 'new' }]
  ]) {
    const submit = await editing(t, entity)
    const end = await pending(submit, refused)
    t.same([await submit(saved, () => 'ok'), await end()], [200, 400])
    t.strictSame(entity, expected)
  }
})

t.test('forms that are all refused leave nothing, in whatever order they end', async t => {
  for (const order of ['012', '021', '102', '120', '201', '210']) {
    const entity = { pw: 'old', r: [] }
    const submit = await editing(t, entity)
    const ends = []
    for (const form of ['pw=a&a.x=1&r[0].q=1', 'pw=a&a.y=b&r[0].n=b', 'pw=c&a.x=3&r[0].q=1']) ends.push(await pending(submit, form))
    for (const at of order) await ends[at]()
    t.strictSame(entity, { pw: 'old', r: [] }, order)
  }
})

t.test('what other code has put in a list or a map meanwhile stays, without the refused values', async t => {
  for (const [entity, form, change, expected] of [
    [{ tags: ['x', 'y'] }, 'tags=p,y', ({ tags }) => tags.splice(1, 1, 'paid'), { tags: ['x', 'paid'] }],
    [{ tags: new Set(['x']) }, 'tags=p', ({ tags }) => tags.add('paid'), { tags: new Set(['x', 'paid']) }],
    [{ owner: { name: 'ada' } }, 'owner=bob', ({ owner }) => (owner.age = 9), { owner: { name: 'ada' } }],
    [{ m: { k: 1 } }, '_m=on', ({ m }) => (m.l = 2), { m: { k: 1, l: 2 } }],
    [{ r: [{ q: 1 }, { q: 2 }] }, 'r[2].q=3', ({ r }) => r.shift(), { r: [{ q: 2 }] }]
  ]) {
    const end = await pending(await editing(t, entity), form)
    change(entity)
    await end()
    t.strictSame(entity, expected)
  }
})

t.test('rows that refused forms have added behind each other all go', async t => {
  for (const order of ['012', '021', '102', '120', '201', '210']) {
    const entity = { r: [], tags: [] }
    const submit = await editing(t, entity)
    const ends = []
    for (const at of [0, 1, 2]) ends.push(await pending(submit, `r[${at}].q=1&tags[${at}]=${at}`))
    for (const at of order) await ends[at]()
    t.strictSame(entity, { r: [], tags: [] }, order)
  }
})

t.test('an entity behind a proxy that wraps each value anew is put back', async t => {
  const wrap = value => (typeof value === 'object' ? new Proxy(value, { get: (target, key) => wrap(target[key]) }) : value)
  const entity = { tags: ['x'], r: [{ q: 1 }] }
  await (
    await editing(t, wrap(entity))
  )('tags=p&r[1].q=2', refuse)
  t.equal(JSON.stringify(entity), '{"tags":["x"],"r":[{"q":1}]}')
})

t.test('a form whose rows have moved while it waited is a 409', async t => {
  for (const [form, change, expected] of [
    ['r[0].q=7', r => r.shift(), 409],
    ['r[0].q=7', r => r.reverse(), 409],
    ['r[2].q=7', r => r.push({ id: 3 }), 409],
    ['r[0].q=7', r => r.push({ id: 3 }), undefined]
  ]) {
    const entity = {
      pw: 'old',
      r: [
        { id: 1, q: 1 },
        { id: 2, q: 2 }
      ]
    }
    let changed
    const validator = { validate: async () => void (change(entity.r), (changed = structuredClone(entity))) }
    t.equal((await (await formOnto(t, { type, validator }))(entity, `pw=new&${form}`)).status, expected)
    t.strictSame(entity, expected ? changed : { pw: 'new', r: [{ id: 1, q: 7 }, ...changed.r.slice(1)] })
  }
})

t.test('a refused form leaves nothing in a collection that another refused form had replaced', async t => {
  for (const forms of [
    ['_m=on', 'm[k]=5'],
    ['_r=on', 'r[0].q=7'],
    ['tags=a', 'tags[1]=b'],
    ['tags=a,b', 'tags[0]=c']
  ]) {
    for (const order of ['01', '10']) {
      const entity = { tags: ['o'], r: [{ id: 1, q: 1 }], m: { k: 1 } }
      const [submit, before] = [await editing(t, entity), structuredClone(entity)]
      const ends = [await pending(submit, forms[0]), await pending(submit, forms[1])]
      for (const at of order) await ends[at]()
      t.strictSame(entity, before, `${forms} in the order ${order}`)
    }
  }
})

t.test('what a refused form has removed from a list comes back, although another has saved something in that', async t => {
  const schema = z.object({
    r: z.array(z.object({ q: z.number(), n: z.string() })).transform(rows => rows.filter(({ q }) => q > 0)),
    tags: z.array(z.string())
  })
  for (const savesFirst of [true, false]) {
    const entity = { tags: ['a'], r: [1, 2].map(id => ({ id, q: id, n: `${id}` })) }
    const submit = await editing(t, entity, { schema })
    const refused = await pending(submit, 'r[0].q=0&r[2].q=3&r[2].n=new&tags=x')
    const saved = await pending(submit, 'r[0].n=Z&r[1].q=4&tags[1]=y', () => 'ok')
    for (const end of savesFirst ? [saved, refused] : [refused, saved]) await end()
    await until(() => entity.r.length === 3)
    t.strictSame(entity, {
      tags: ['a', 'y'],
      r: [
        { id: 1, q: 1, n: '1' },
        { id: 2, q: 2, n: 'Z' },
        { q: 4, n: 'new' }
      ]
    })
  }
})

t.test('a form does not move rows that an unanswered one has added or removed', async t => {
  const schema = z.object({ r: z.array(z.object({ q: z.number() })).transform(rows => rows.filter(({ q }) => q > 0)) })
  for (const form of ['r[0].q=0', 'r[3].q=9']) {
    const entity = { r: [1, 2, 3].map(id => ({ id, q: id })) }
    const submit = await editing(t, entity, { schema })
    const end = await pending(submit, form)
    t.same([await submit('r[1].q=0', () => 'ok'), await end(), await submit('r[1].q=0', () => 'ok')], [409, 400, 200])
    t.same([await submit('r[0].q=0', () => 'ok'), entity.r], [200, [{ id: 3, q: 3 }]])
  }
})

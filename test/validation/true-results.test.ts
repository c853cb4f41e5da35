import t from 'tap'
import { start } from '../support/index.js'

const [TEXT, ANY] = [{ type: 'string' }, { type: 'object', additionalProperties: true }]

async function answer(t, m, member) {
  const schema = member && { response: { 200: { type: 'object', properties: { m: member } } } }
  return (await start(t, { routes: [{ method: 'GET', path: '/', handler: () => ({ m }), ...(schema && { schema }) }] })).inject('/')
}

t.test('what would be written as less than it is, is refused by name', async t => {
  class Hidden {
    #x = 1
    get x() {
      return this.#x
    }
  }
  for (const [value, schema] of [
    [Promise.resolve(false), { type: 'boolean' }],
    ...[Promise.resolve('a'), new URL('file:///srv/a'), new Set(['a'])].map(each => [each, TEXT]),
    [new Error('x'), ANY],
    [new Hidden(), ANY],
    [Object.create({ a: 1 })],
    [Object.defineProperty(new (class Row {})(), 'id', { value: 1 })]
  ]) {
    t.match((await answer(t, value, schema)).json(), { code: 'DISPATCHER_NOT_DATA', message: /at 'm'/ })
  }
})

t.test('one odd value among plain ones is found, whatever its name and depth', async t => {
  const name = 'a"]; throw 1 //\u2028'
  const rows = { type: 'array', items: { type: 'object', properties: { [name]: { type: 'array', items: TEXT } } } }
  const sent = await answer(t, [{ [name]: ['a'] }, { [name]: new Set(['b']) }], rows)
  t.same(sent.json().m, [{ [name]: ['a'] }, { [name]: ['b'] }])

  let [value, schema] = [new Set(['a']), { type: 'array', items: TEXT }]
  for (let depth = 0; depth < 70; depth++) [value, schema] = [{ n: value }, { type: 'object', properties: { n: schema } }]
  t.match((await answer(t, value, schema)).body, '{"n":["a"]}')
})

t.test('what can be written truly, is', async t => {
  t.same((await answer(t, { toJSON: () => new Map([['a', 1]]) }, { type: 'object', additionalProperties: { type: 'integer' } })).json(), {
    m: { a: 1 }
  })
  t.same((await answer(t, { a: 2n, b: [3n] }, ANY)).json(), { m: { a: 2, b: [3] } })
  t.same((await answer(t, new URL('https://example.com/'), TEXT)).json(), { m: 'https://example.com/' })
})

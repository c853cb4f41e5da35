import { createReadStream } from 'node:fs'
import { Readable } from 'node:stream'
import { pathToFileURL } from 'node:url'
import { runInNewContext } from 'node:vm'
import fc from 'fast-check'
import {
  BindingResult,
  Controller,
  ExceptionHandler,
  GetMapping,
  HandlerExecutionChain,
  HttpMessageConverter,
  Model,
  ModelAndView,
  RedirectAttributes,
  ResponseBody,
  ResponseEntity,
  ResponseStatusError,
  ServerSentEvent,
  SessionStatus,
  ViewResolver
} from 'fastify-dispatcher'
import t from 'tap'
import { fromRoot, get, jsonViews, start } from '../support/index.js'

const DIGITS = pathToFileURL(fromRoot('test/conformance/public/digits.txt'))
const page = () => new ModelAndView('page', { password: 'secret' })
const yielding = (...items) =>
  async function* () {
    yield* items
  }

/** Gives the response of a route with these options to any result. */
async function answering(t, options = {}, mapping = {}) {
  let result
  const app = await start(t, { routes: [get('/', () => result, mapping)], ...options })
  return (value, headers = {}) => ((result = value), app.inject({ url: '/', headers }))
}

t.test('what JSON would show as {} is converted', async t => {
  const answer = await answering(t)
  const form = new FormData()
  form.append('a', '1')
  const cookies = [
    ['set-cookie', 'a=1'],
    ['set-cookie', 'b=2']
  ]
  class Filter {
    isBlank() {
      return true
    }
  }
  for (const [value, json] of [
    [new URLSearchParams('a=1&b=2&a=3&__proto__=4'), '{"a":["1","3"],"b":"2","__proto__":"4"}'],
    [new Headers([['X-A', '1'], ...cookies]), '{"set-cookie":["a=1","b=2"],"x-a":"1"}'],
    [form, '{"a":"1"}'],
    [new Map([[new Date(0), 1n]]), '{"1970-01-01T00:00:00.000Z":1}'],
    [runInNewContext('({ map: new Map([[1, {}]]) })'), '{"map":{"1":{}}}'],
    [{ numbers: new Float32Array([1, 2]) }, '{"numbers":[1,2]}'],
    [{ toJSON: () => new Set([1]) }, '[1]'],
    [{ toJSON: () => new Date(0) }, '"1970-01-01T00:00:00.000Z"'],
    [
      {
        a: 1n,
        toJSON() {
          return { ...this }
        }
      },
      '{"a":1}'
    ],
    [new URL('https://example.org/'), '"https://example.org/"'],
    [[new Filter(), Object.create(null), { method() {} }], '[{},{},{}]']
  ]) {
    t.equal((await answer(value)).body, json)
    t.equal((await answer({ in: [value] })).body, `{"in":[${json}]}`)
  }
})

t.test('plain data is written as JSON.stringify writes it, and is not changed', async t => {
  const answer = await answering(t)
  await t.resolves(
    fc.assert(
      fc.asyncProperty(fc.anything({ withDate: true, withBoxedValues: true, withNullPrototype: true, withSparseArray: true }), async value => {
        const list = Object.freeze([value, value, 1n])
        return (await answer(list)).body === JSON.stringify([value, value, 1])
      }),
      { seed: 17, numRuns: 300 }
    )
  )
  const shared = { a: 1 }
  const deep = Array.from({ length: 40 }).reduce(inner => ({ shared, inner }), shared)
  t.equal((await answer(deep)).body, JSON.stringify(deep), 'an object that is met twice is no circle')
})

t.test('what cannot be written truly is a 500 that names it and its place', async t => {
  const answer = await answering(t)
  class Money {
    #cents = 5
    format() {
      return this.#cents
    }
  }
  const circle = {}
  circle.self = circle
  for (const [value, name] of [
    [Promise.resolve('secret'), 'Promise'],
    [new Error('secret'), 'Error'],
    [/secret/, 'RegExp'],
    [new WeakMap(), 'WeakMap'],
    [new Blob(['secret']), 'Blob'],
    [new ArrayBuffer(1), 'ArrayBuffer'],
    [new Response('secret'), 'Response'],
    [Readable.from(['secret']), 'Readable'],
    [yielding('secret')(), 'AsyncGenerator'],
    [new Money(), 'Money'],
    [new Map([[{}, 'secret']]), 'Map'],
    [new Map().set(1, 'secret').set('1', 'b'), 'Map'],
    [Symbol('secret'), 'symbol'],
    [() => 'secret', 'function'],
    [circle, 'circular'],
    [DIGITS, 'file URL'],
    [{ contentType: 'text/secret', render() {} }, 'View'],
    [page(), 'ModelAndView'],
    [ResponseEntity.ok('secret'), 'ResponseEntity'],
    [new ServerSentEvent('secret'), 'ServerSentEvent'],
    [new Model().addAttribute('a', 'secret'), 'Model'],
    [new RedirectAttributes(), 'RedirectAttributes'],
    [new SessionStatus(), 'SessionStatus'],
    [new HandlerExecutionChain({ secret: 1 }), 'HandlerExecutionChain'],
    [new ResponseStatusError(404, 'secret'), 'ResponseStatusError']
  ]) {
    const response = await answer({ rows: [new Set([value])] })
    t.match(response.json(), { statusCode: 500, code: 'DISPATCHER_NOT_DATA', message: new RegExp(`${name}.* at 'rows\\[0]\\[0]`) }, name)
    t.notMatch(response.body, /secret|digits/)
  }
})

t.test('a ModelAndView is data to no writer', async t => {
  const lines = { mediaTypes: ['text/csv'], write: JSON.stringify }
  const answer = await answering(t, { provide: [[HttpMessageConverter, lines]] })
  const ndjson = await answering(t, {}, { produces: 'application/x-ndjson' })
  for (const response of [
    await answer([page()]),
    await answer(ResponseEntity.ok(page()).attachment('a.json')),
    await answer({ pages: new Map([[1, page()]]) }, { accept: 'text/csv' }),
    await answer(yielding(page())()),
    await answer(yielding(new ServerSentEvent([page()]))()),
    await ndjson(yielding(page())())
  ]) {
    t.match(response, { statusCode: 500, body: /ModelAndView/ })
    t.notMatch(response.body, /secret/)
    t.notOk(response.headers['content-disposition'])
  }
})

t.test("a file URL's attachment is the file", async t => {
  const answer = await answering(t)
  t.match(await answer(ResponseEntity.ok(DIGITS).attachment('d.txt'), { range: 'bytes=0-1' }), {
    statusCode: 200,
    body: '0123456789',
    headers: { 'content-type': 'application/octet-stream', 'content-length': '10', 'content-disposition': 'attachment; filename="d.txt"' }
  })
  for (const [result, status] of [
    [ResponseEntity.ok(new URL('none', DIGITS)).attachment(), 404],
    [ResponseEntity.ok(new URL('.', DIGITS)).attachment(), 404],
    [ResponseEntity.ok(DIGITS).contentType('text/plain'), 500],
    [DIGITS, 500]
  ]) {
    const { statusCode, body } = await answer(result)
    t.same([statusCode, /conformance|0123/.test(body)], [status, false])
  }
})

t.test("a @Controller's entity goes into the model", async t => {
  class BookLoan {
    id = 1
  }
  let result
  @Controller()
  class Pages {
    @GetMapping('/loan') loan() {
      return result
    }
    @GetMapping('/json') @ResponseBody() json() {
      return new BookLoan()
    }
    @GetMapping('/failing') failing() {
      throw new RangeError()
    }
    @ExceptionHandler(RangeError) explain() {
      return new BookLoan()
    }
  }
  const app = await start(t, { controllers: [Pages], provide: [[ViewResolver, jsonViews]] })
  const answer = value => ((result = value), app.inject('/loan'))
  for (const [value, model] of [
    [new BookLoan(), { bookLoan: { id: 1 } }],
    [[new BookLoan()], { bookLoanList: [{ id: 1 }] }],
    [new Set(['a']), { stringList: ['a'] }],
    [[{ id: 1 }], { objectList: [{ id: 1 }] }],
    [[], {}],
    [new Map([['a', 1]]), { a: 1 }]
  ]) {
    t.same((await answer(value)).json(), { view: 'loan', model })
  }
  t.same((await app.inject('/failing')).json(), { view: 'failing', model: { bookLoan: { id: 1 } } })
  t.same((await app.inject('/json')).json(), { id: 1 })
  for (const value of [7, true, new Date()]) t.match(await answer(value), { statusCode: 500, body: /@ResponseBody/ })
  for (const value of [Buffer.from('ab'), Readable.from(['ab']), new Blob(['ab']), ResponseEntity.ok('ab')]) t.equal((await answer(value)).body, 'ab')
})

t.test('a model that is negotiated as JSON is held to the same rules', async t => {
  const answer = await answering(t, { views: { contentNegotiation: true } })
  const json = model => answer(new ModelAndView('form', model), { accept: 'application/json' })
  t.equal((await json({ result: new BindingResult([], { password: 'secret' }) })).body, '{"result":[]}')
  t.match(await json({ pages: [page()] }), { statusCode: 500, body: /ModelAndView at 'pages\[0]'/ })
})

t.test('under strict, a stream always has a type', async t => {
  const answer = await answering(t, { strict: true })
  const html = Buffer.from('<html>')
  for (const body of [Readable.from([html]), createReadStream(DIGITS), new Blob([html]).stream(), new Response(html)]) {
    const { headers } = await answer(body, { accept: 'text/html' })
    t.match(headers, { 'content-type': 'application/octet-stream', 'x-content-type-options': 'nosniff' })
  }
  for (const body of [
    ResponseEntity.ok(Readable.from([html])).contentType('text/csv'),
    new Response(html, { headers: { 'content-type': 'text/csv' } })
  ]) {
    t.equal((await answer(body)).headers['content-type'], 'text/csv')
  }
  const lax = await answering(t)
  t.notOk((await lax(Readable.from([html]))).headers['content-type'], 'and otherwise it is left as on a native route')
})

t.test('events pass a proxy, and reach a browser without data', async t => {
  const answer = await answering(t)
  const events = [new ServerSentEvent(undefined, { event: 'ping' }), undefined, new ServerSentEvent(undefined, { retry: 5 }), null]
  t.match(await answer(yielding(...events)()), {
    headers: { 'x-accel-buffering': 'no' },
    body: /^:\n\nevent: ping\ndata: \n\ndata: \n\nretry: 5\n\ndata: null\n\n$/
  })
  const relayed = () => ResponseEntity.ok(Readable.from(['data: 1\n\n'])).contentType('text/event-stream')
  t.equal((await answer(relayed())).headers['x-accel-buffering'], 'no')
  t.equal((await answer(relayed().header('x-accel-buffering', 'yes'))).headers['x-accel-buffering'], 'yes')
})

t.test('a producer whose first event is refused is stopped', async t => {
  let stopped = false
  async function* chunks() {
    try {
      yield Buffer.from('a')
    } finally {
      stopped = true
    }
  }
  t.match(await (await answering(t))(chunks()), { statusCode: 500, body: /bytes.*produces/ })
  t.ok(stopped)
})

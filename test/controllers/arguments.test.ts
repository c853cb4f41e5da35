import {
  BindingResult,
  Converter,
  CookieValue,
  enumOf,
  GetMapping,
  MatrixVariable,
  ModelAttribute,
  PathVariable,
  PostMapping,
  Req,
  RequestAttribute,
  RequestBody,
  RequestHeader,
  RequestParam,
  RequestPart,
  RestController,
  SessionAttribute
} from 'fastify-dispatcher'
import t from 'tap'
import { FORM, posted, start } from '../support/index.js'
import { binding, controllerWith } from '../support/probes.js'

enum Level {
  LOW,
  HIGH
}
enum Colour {
  Red = 'red'
}
class Isbn {
  constructor(readonly digits) {}
}
const isbn = { type: Isbn, expected: 'an ISBN', convert: text => (text.length === 3 ? new Isbn(text) : JSON.parse('!')) }

t.test('conversion', async t => {
  const cases = [
    [
      'integer',
      { '%2B3': 3, '007': 7, '0x1F': 31, 9007199254740991: 9007199254740991, '9007199254740993': '400', '1e3': '400', '1+2': '400', '-': '400' }
    ],
    ['int32', { 2147483647: 2147483647, 2147483648: '400', '-2147483648': -2147483648 }],
    ['int64', { '-9223372036854775808': -9223372036854775808n, '9223372036854775808': '400' }],
    [BigInt, { '123456789012345678901234567890': 123456789012345678901234567890n, 1.5: '400' }],
    [Number, { '.5': 0.5, NaN: '400', Infinity: '400', '1e999': '400', '9007199254740993': '400', '0x10': '400' }],
    [Boolean, { OFF: false, no: false, 2: '400' }],
    [String, { 'a&v=b': 'a,b', '%20a': ' a' }],
    [
      Date,
      {
        '2024-02-29': new Date('2024-02-29Z'),
        '2024-02-29T10:00%2B02:00': new Date('2024-02-29T08:00Z'),
        '2024-04-31': '400',
        '2024-02-29T10:00': '400',
        1: '400'
      }
    ],
    ['date', { '2024-02-29T10:00Z': '400', '2024-13-01': '400' }],
    [enumOf(Level), { LOW: Level.LOW, HIGH: Level.HIGH, 0: '400', low: '400', constructor: '400' }],
    [enumOf(Colour), { Red: 'red', red: 'red' }],
    [enumOf([1, 'two']), { 1: 1, two: 'two' }],
    [['integer'], { '': [], '1,%202': [1, 2], '1,,2': [1, undefined, 2] }],
    [{ type: [String], split: false }, { 'a,b': ['a,b'] }],
    [{ defaultValue: 5 }, { '': 5, '%20': 5, 6: 6 }],
    [{ type: ['integer'], defaultValue: [1] }, { '': [1] }],
    [{ schema: { type: 'integer', minimum: 1 } }, { 1: 1, 0: '400' }],
    [{ schema: { type: 'string', maxLength: 1 } }, { 1: '1', 12: '400' }],
    [isbn, { 123: new Isbn('123'), 1: '400' }],
    [[Isbn], { '123,456': [new Isbn('123'), new Isbn('456')] }]
  ]
  for (const [type, values] of cases) {
    const bind = await binding(t, RequestParam('v', type), { provide: [[Converter, isbn]] })
    for (const [text, expected] of Object.entries(values)) {
      t.strictSame(await bind(`/?v=${text}`), expected, `${type.name ?? JSON.stringify(type)}: ${text}`)
    }
  }
})

t.test('emitted types are used, and a 400 names the parameter and what was expected', async t => {
  @RestController()
  class Typed {
    @GetMapping('/{id}') find(@PathVariable('id') id: bigint, @RequestHeader('X-On') on: boolean, @CookieValue('n') n: number, signal: AbortSignal) {
      return [typeof id, on, n, signal.aborted]
    }
  }
  const app = await start(t, { controllers: [Typed] })
  t.same((await app.inject({ url: '/1', headers: { 'x-on': 'yes', cookie: 'n=%32' } })).json(), ['bigint', true, 2, false])
  t.match((await app.inject('/x')).json(), {
    detail: "Invalid path variable: 'id' must be an integer",
    errors: [{ field: 'id', code: 'typeMismatch' }]
  })
  t.match((await app.inject('/1')).json(), { detail: "Invalid header: 'X-On' is required" })
})

t.test('a type that cannot be known stops the start, and names the parameter', async t => {
  @RestController()
  class Union {
    @GetMapping() find(@RequestParam('n') _n: number | undefined) {}
  }
  @RestController()
  class List {
    @GetMapping() find(@RequestParam('ids') _ids: number[]) {}
  }
  @RestController()
  class Bare {
    @GetMapping() find(_what) {}
  }
  @RestController()
  class Early {
    @GetMapping() find(_result: BindingResult) {}
  }
  const cases = [
    [Union, /type of parameter #0 of Union\.find \(@RequestParam 'n'\) cannot be known/],
    [List, /List\.find \(@RequestParam 'ids'\) cannot be known/],
    [Bare, /Nothing supplies the parameter #0 of Bare\.find/],
    [Early, /Put it right after a @ModelAttribute/],
    [controllerWith('/{id}', PathVariable('id')), /@PathVariable 'id'\) cannot be known/],
    [controllerWith('/', RequestParam('n', { defaultValue: '7' })), /cannot be known/],
    [controllerWith('/', ModelAttribute()), /cannot be known/],
    [controllerWith('/', RequestPart('p')), /cannot be known/],
    [controllerWith('/', RequestParam('n', 'int')), /has the type 'int', which nothing converts to/],
    [controllerWith('/', RequestParam('n', { type: 'integer', defaultValue: 'x' })), /defaultValue of .* must be an integer/],
    [controllerWith('/{id}', PathVariable('di', String)), /needs {di} in '\/{id}'/],
    [controllerWith('/', SessionAttribute('user')), /Register @fastify\/session/]
  ]
  for (const [controller, message] of cases) await t.rejects(start(t, { controllers: [controller] }), message)
})

t.test('matrix variables and request attributes', async t => {
  const any = await binding(t, MatrixVariable('q', ['string']))
  t.same([await any('/a;q=1,x%2Cy;q=3/b'), await any('/a;q=1/b;q=2'), await any('/a')], [['1', 'x,y', '3'], '400', '400'])
  const ofPet = await binding(t, MatrixVariable('q', { type: 'integer', pathVar: 'pet' }), { path: '/{owner}/**/{pet}' })
  t.equal(await ofPet('/a;q=1/x/y/b;q=2'), 2)
  const interceptors = [{ preHandle: ({ dispatch, query }) => !query.set || !!dispatch.attributes.set('user', { id: 1 }) }]
  const attribute = await binding(t, RequestAttribute('user'), { interceptors })
  t.same([await attribute('/?set=1'), await attribute('/')], [{ id: 1 }, '400'])
})

t.test('forms bind to nested and indexed fields', async t => {
  const type = { id: 'integer', lent: 'boolean', tags: ['string'], items: [{ title: 'string', count: 'integer' }], author: { name: 'string' } }
  const bind = await binding(t, ModelAttribute({ type }), { path: '/{id}', limits: { maxDepth: 4, maxFields: 5, maxListIndex: 3 } })
  const form = body => bind(posted('/7?tags=query', FORM, body))
  t.strictSame(await form('items[1].count=2&items[0].title=a&author[name]=Z&tags=form'), {
    id: 7,
    tags: ['query', 'form'],
    items: [{ title: 'a' }, { count: 2 }],
    author: { name: 'Z' }
  })
  t.strictSame(
    await bind(posted('/7', FORM, '_lent=on&_tags=on&__proto__.admin=1&author.__proto__=1')),
    { id: 7, lent: false, tags: [] },
    'unticked boxes'
  )
  for (const body of ['items[4].title=a', 'a&b&c&d&e&f', 'author=1&author.name=Z', 'author=1', 'items[0].count=x', 'author.name=%ff']) {
    t.equal(await form(body), '400', body)
  }
})

t.test('bodies', async t => {
  class Book {}
  @RestController()
  class Bodies {
    @PostMapping('/class') object(@RequestBody() book: Book) {
      return book
    }
    @PostMapping('/list') list(@RequestBody() books: Book[]) {
      return books
    }
    @PostMapping('/text') text(@RequestBody() text: string) {
      return [text]
    }
    @PostMapping('/bytes') bytes(@RequestBody() bytes: Buffer) {
      return [...bytes]
    }
    @PostMapping('/typed') typed(@RequestBody({ type: { id: 'bigint', at: 'date', tags: ['string'] } }) { id, at, tags }) {
      return [`${id}`, at, tags]
    }
    @PostMapping({ path: '/optional', consumes: 'application/json' }) optional(@RequestBody({ required: false }) body) {
      return [body]
    }
    @PostMapping('/ignored') ignored() {
      return []
    }
    @PostMapping('/request') request(@Req() request) {
      return [request.body]
    }
  }
  const app = await start(t, { controllers: [Bodies] })
  const JSON_TYPE = 'application/json'
  const cases = [
    ['/class', JSON_TYPE, '{"a":1}', { a: 1 }],
    ['/class', JSON_TYPE, '"text"', 400],
    ['/class', JSON_TYPE, 'null', 400],
    ['/class', 'text/plain', 'a', 415],
    ['/class', FORM, 'a=1', 415],
    ['/list', JSON_TYPE, '[1]', [1]],
    ['/list', JSON_TYPE, '{}', 400],
    ['/text', JSON_TYPE, '{ not json', ['{ not json']],
    ['/text', 'text/plain', '', 400],
    ['/text', 'multipart/form-data; boundary=B', '--B--', 415],
    ['/bytes', 'text/plain', Buffer.from([255]), [255]],
    ['/typed', JSON_TYPE, '{"id":"9007199254740993","at":"2024-02-29","tags":[1]}', ['9007199254740993', '2024-02-29T00:00:00.000Z', ['1']]],
    ['/typed', JSON_TYPE, '{"id":9007199254740993}', 400],
    ['/typed', JSON_TYPE, '{"id":[1]}', 400],
    ['/typed', JSON_TYPE, '{"tags":"a"}', 400],
    ['/optional', undefined, undefined, [null]],
    ['/ignored', JSON_TYPE, '{', []],
    ['/request', JSON_TYPE, '{', 400]
  ]
  for (const [url, type, body, expected] of cases) {
    const response = await app.inject(type ? posted(url, type, body) : { method: 'POST', url })
    t.same(response.statusCode === 200 ? response.json() : response.statusCode, expected, `${url} ${type} ${body}`)
  }

  const parsing = await start(t, {
    controllers: [Bodies],
    before: app => app.addContentTypeParser(JSON_TYPE, { parseAs: 'string' }, async () => ({ by: 'host' }))
  })
  t.same((await parsing.inject(posted('/class', JSON_TYPE, '1'))).json(), { by: 'host' })
  t.match((await parsing.inject(posted('/text', JSON_TYPE, '1'))).json(), { code: 'DISPATCHER_BODY_CONSUMED' })
})

import fc from 'fast-check'
import {
  AcceptHeaderLocaleResolver,
  CookieLocaleResolver,
  fastifyDispatcher,
  GetMapping,
  LocaleResolver,
  MatrixVariable,
  ModelAttribute,
  PostMapping,
  RequestParam,
  RestController
} from 'fastify-dispatcher'
import t from 'tap'
import { FORM, get, host, listen, MULTIPART, post, posted, send, start } from '../support/index.js'

/** Text made of the pieces that a parser cares about, which finds more than random characters do. */
const textOf = (...pieces) =>
  fc
    .array(fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...pieces) }, fc.string({ maxLength: 2 })), { maxLength: 14, size: 'max' })
    .map(parts => parts.join(''))
const check = (arbitrary, predicate, numRuns = 400) => fc.assert(fc.asyncProperty(arbitrary, predicate), { seed: 20260102, numRuns })

@RestController()
class Target {
  @GetMapping('/m/{*rest}') matrix(@MatrixVariable('a', { type: ['integer'], required: false }) a) {
    return { a }
  }
  @GetMapping('/date') date(@RequestParam('d', Date) d) {
    return d.toISOString()
  }
  @GetMapping('/number') number(@RequestParam('n', Number) n) {
    return { n }
  }
  @GetMapping('/text') text() {
    return 'text'
  }
  @PostMapping('/typed') typed(@ModelAttribute({ type: { a: [{ b: 'integer' }], b: { a: 'string' }, c: ['boolean'] } }) form) {
    return form
  }
  @PostMapping('/open') open(@ModelAttribute({ schema: {} }) form) {
    return form
  }
}

t.test("a client's input never causes a 500", async t => {
  const fallback = new AcceptHeaderLocaleResolver({ supportedLocales: ['en', 'de', 'zh-CN'] })
  const app = await start(t, {
    provide: [[LocaleResolver, new CookieLocaleResolver({ fallback })]],
    controllers: [Target],
    routes: [
      get('/{a}-{b}/**/{c:\\d+}'),
      get('/either', () => 'a', { produces: ['text/csv', 'application/*'] }),
      get('/either', () => ({}), { produces: 'application/json' }),
      get('/locale', request => new Intl.Locale(request.dispatch.locale).language),
      post('/body', undefined, { consumes: '!image/png' }),
      post('/upload', request => request.dispatch.multipart()),
      { path: '/tagged', handler: request => request.dispatch.checkNotModified({ etag: 'v', lastModified: 1e12 }) }
    ]
  })
  const port = await listen(app)
  const sound = async request => (await app.inject(request)).statusCode < 500
  const withHeader = (name, url, more) => value => sound({ url, headers: { [name]: value }, ...more })

  await t.resolves(
    check(
      textOf('/', '/', 'm/', '-', '7', '%', '%2F', '%ff', '%E4%B9%A6', ';', ';a=', ',', '.', '..', '?', '#', '*', ':'),
      async path => (await send(port, { url: `/${path.replaceAll(' ', '+')}` })).status < 500
    ),
    'paths'
  )

  const mediaType = textOf(
    'text',
    'application',
    'json',
    'csv',
    '*',
    '/',
    '/',
    '*/*',
    'text/*',
    'text/plain',
    '+',
    ';',
    ';q=',
    '0.5',
    ',',
    ' ',
    '"',
    '\\',
    '=',
    ';charset=',
    'utf-16',
    'gbk'
  )
  for (const url of ['/either', '/text', '/number?n=1']) await t.resolves(check(mediaType, withHeader('accept', url)), `Accept at ${url}`)
  await t.resolves(
    check(fc.tuple(fc.constantFrom('', 'text/plain', 'application/json', FORM), mediaType, fc.uint8Array()), ([type, rest, bytes]) =>
      sound(posted('/body', type + rest, Buffer.from(bytes)))
    ),
    'Content-Type and bytes'
  )

  const language = textOf('de', 'zh', 'CN', 'x', 'u', 'i', '-', '-', '_', ',', ';q=', '0', '1', '*', ' ', 'Hans', 'valencia')
  await t.resolves(check(language, withHeader('accept-language', '/locale')), 'languages')
  await t.resolves(
    check(language, value => withHeader('cookie', '/locale')(`locale=${value}`)),
    'locale cookies'
  )

  const form = textOf(
    'a',
    'b',
    'c',
    '_c',
    '.',
    '[',
    ']',
    '[0]',
    '[1]',
    '[]',
    '[300]',
    '=',
    '=1',
    '&',
    '&',
    '%',
    '%ff',
    '+',
    '__proto__',
    'constructor',
    'prototype',
    'length'
  )
  for (const url of ['/typed', '/open']) {
    await t.resolves(
      check(form, body => sound(posted(url, FORM, body)), 1000),
      `form fields at ${url}`
    )
  }
  await t.resolves(
    check(form, query => sound({ method: 'POST', url: `/typed?${query}` })),
    'the same, in the query'
  )
  t.same([Object.keys(Object.prototype), Object.keys(Array.prototype)], [[], []], 'and none has polluted a prototype')

  const part = textOf(
    '--B',
    '--B\r\n',
    '--B--',
    '\r\n',
    '\r\n\r\n',
    'Content-Disposition: form-data',
    '; name="a"',
    '; name="__proto__"',
    '; filename="f"',
    'Content-Type: text/plain; charset=x'
  )
  await t.resolves(
    check(part, body => sound(posted('/upload', MULTIPART, `--B\r\nContent-Disposition: form-data${body}`)), 600),
    'multipart bodies'
  )

  const condition = textOf('"', 'v', '"v"', 'W/', '*', ',', ' ', 'Fri, ', '01 Mar 2024 ', '99 ', '12:00:00', ' GMT', ';')
  for (const name of ['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since']) {
    await t.resolves(check(condition, withHeader(name, '/tagged', { method: 'PUT' }), 200), name)
  }

  const two = fc.integer({ min: 0, max: 32 }).map(number => `${number}`.padStart(2, '0'))
  await t.resolves(
    check(
      fc.tuple(fc.integer({ min: 1999, max: 2004 }), two, two, fc.constantFrom('', 'T10:00Z', 'T24:00:00Z', 'T10:61:00Z', 'T')),
      async ([year, month, day, time]) => {
        const { statusCode, body } = await app.inject(`/date?d=${year}-${month}-${day}${time}`)
        return statusCode === 400 || body.startsWith(`${year}-${month}-${day}T`)
      }
    ),
    'a date is refused, or is the one that was sent'
  )
  await t.resolves(
    check(textOf('1', '9007199254740993', '.', 'e', 'e999', '-', '+', '0x', 'NaN', 'Infinity', ' '), async text => {
      const response = await app.inject({ url: '/number', query: { n: text } })
      return response.statusCode === 400 || Number.isFinite(response.json().n)
    }),
    'a number is refused, or is finite'
  )
})

t.test('any pattern is either accepted or named in an error', async t => {
  await t.resolves(
    check(
      textOf('/', '/', '{', '}', '{a}', '{*b}', '{c:', '*', '**', '?', ':', '\\', '[', '(', ')', '%', 'a', '.'),
      async path => {
        const app = host({ teardown() {} })
        try {
          await app.register(fastifyDispatcher, { routes: [get(path)] })
          return (await app.inject('/a/b')).statusCode < 500
        } catch (error) {
          return error.code === 'DISPATCHER_INVALID_PATTERN'
        }
      },
      150
    )
  )
})

// The worst inputs known for each parser. A shape takes a size, and gives a function that parses such an input once
// and checks the outcome. `size` is the usual one: ten times as much must still fit what Node and the limits allow.
import { equal, ok } from 'node:assert/strict'
import { once } from 'node:events'
import { mkdtempSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import Fastify from 'fastify'
import {
  Arg,
  BindingResult,
  fastifyDispatcher,
  GetMapping,
  mapOf,
  MatrixVariable,
  ModelAttribute,
  PostMapping,
  RequestHeader,
  RequestParam,
  ResponseEntity,
  RestController
} from 'fastify-dispatcher'
import { defineMethod } from './servers/define-method.mjs'

const HEADER = 1500
const BODY = 100_000
const FORM = 'application/x-www-form-urlencoded'
const MULTIPART = 'multipart/form-data; boundary=B'

const done = () => 'done'
/** About `size` characters of a text, or of what a function makes of 0, 1, 2 and so on. */
function fill(piece, size) {
  if (typeof piece === 'string') return piece.repeat(size / piece.length)
  let text = ''
  for (let index = 0; text.length < size; index++) text += piece(String(index).padStart(5, '0'))
  return text
}

async function serve(options) {
  const app = Fastify().register(fastifyDispatcher, options)
  await app.ready()
  return app
}

function service() {
  class Target {}
  const type = { map: mapOf('string'), rows: [{ a: 'string' }], ids: ['integer'], at: 'date-time' }
  defineMethod(Target, 'form', done, PostMapping('/bound'), [ModelAttribute('form', { type })])
  defineMethod(Target, 'date', done, PostMapping('/date'), [RequestParam('at', Date)])
  defineMethod(Target, 'list', done, GetMapping('/list'), [RequestHeader('x-list', ['string'])])
  defineMethod(Target, 'query', done, GetMapping('/query'), [RequestParam('a', ['string'])])
  defineMethod(Target, 'matrix', done, GetMapping('/matrix/{*rest}'), [MatrixVariable('a', ['string'])])
  class Editor {}
  const schema = { type: 'object', additionalProperties: { type: 'integer', maximum: 9 } }
  defineMethod(Editor, 'load', () => ({}), ModelAttribute('form'))
  defineMethod(Editor, 'save', done, PostMapping('/judged'), [ModelAttribute('form', { schema }), Arg(BindingResult)])
  return serve({
    controllers: [Target, Editor].map(type => Reflect.decorate([RestController()], type)),
    resources: [{ path: '/files/**', locations: import.meta.dirname }],
    routes: [
      { path: ['/any/**', '/f/{a}-{b}-{c}.txt', '/r/{a}-{b:\\d+}-{c}.txt', '/s/**/a/**/a/**/b'], handler: done },
      { path: '/value', handler: () => ({}) },
      { path: '/locale', handler: ({ dispatch }) => dispatch.locale },
      { path: '/ranged', handler: () => ResponseEntity.ok('0123456789').acceptRanges() },
      { path: '/tagged', handler: () => ResponseEntity.ok('text').eTag('a').lastModified(0) },
      { path: '/upload', handler: ({ dispatch }) => dispatch.multipart().then(done) }
    ]
  })
}

const request = (size, status, make) => ({
  size,
  async prepare(length) {
    // Two inputs take turns, since the last header that was parsed is remembered.
    const [app, inputs] = [await service(), [make(length), make(length - 24)]]
    return async () => equal((await app.inject(inputs.reverse()[0])).statusCode, status)
  }
})
const path = (status, make) => request(HEADER, status, make)
const header = (url, name, status, make) => request(HEADER, status, size => ({ url, headers: { [name]: make(size) } }))
const body = (url, type, status, make, size = BODY) =>
  request(size, status, length => ({
    method: 'POST',
    url,
    headers: { 'content-type': type },
    payload: Buffer.from(make(length))
  }))

/** Over a socket, in chunks of `chunkSize` bytes. */
const streamed = (url, type, size, chunkSize, make) => ({
  size,
  async prepare(length) {
    const app = await service()
    await app.listen({ port: 0, host: '127.0.0.1' })
    const head = `POST ${url} HTTP/1.1\r\nHost: a\r\nContent-Type: ${type}\r\nTransfer-Encoding: chunked\r\n\r\n`
    const chunks = inChunks(make(length), chunkSize)
    return async () => {
      const socket = connect(app.server.address().port, '127.0.0.1')
      for (const piece of [head, chunks, '0\r\n\r\n']) socket.write(piece)
      equal(String(await once(socket, 'data')).split(' ')[1], '200')
      socket.destroy()
    }
  }
})

function inChunks(text, chunkSize) {
  const framed = Buffer.alloc(text.length * (chunkSize === 1 ? 6 : 2))
  let length = 0
  for (let at = 0; at < text.length; at += chunkSize) {
    const chunk = text.slice(at, at + chunkSize)
    length += framed.write(`${chunk.length.toString(16)}\r\n${chunk}\r\n`, length)
  }
  return framed.subarray(0, length)
}

const part = (parameters, content = '') => `--B\r\nContent-Disposition: form-data; ${parameters}\r\n\r\n${content}\r\n`
const upload = (size, make, chunkSize = 65_536) =>
  streamed('/upload', MULTIPART, size, chunkSize, length => `${make(length)}--B--`)

/** A whole start-up. Ten times the usual size is far more than anyone writes, so that the parser's share shows. */
const startUp = (size, make) => ({
  size,
  prepare(length, folder) {
    const options = make(length, folder)
    return async () => (await serve(options)).close()
  }
})
const pattern = make => startUp(2000, size => ({ routes: [{ path: make(size), handler: done }] }))
const properties = make =>
  startUp(BODY, (size, folder) => {
    const messages = join(mkdtempSync(join(folder, 'bundle')), 'messages')
    writeFileSync(`${messages}.properties`, make(size))
    return { messages }
  })

/** A form's page that shows a field of a stored entity. */
const printed = make => ({
  size: 40_000,
  async prepare(length) {
    const note = make(length)
    class Editor {}
    defineMethod(Editor, 'load', () => ({ note }), ModelAttribute('entry'))
    const parameters = [ModelAttribute('entry', { type: { note: 'string' } }), Arg(BindingResult)]
    defineMethod(Editor, 'show', (_, result) => result.getFieldValue('note'), GetMapping('/'), parameters)
    const app = await serve({ controllers: [Reflect.decorate([RestController()], Editor)] })
    return async () => ok((await app.inject('/')).body === note)
  }
})

const placeholders = (make, size = 10_000) => ({
  size,
  async prepare(length) {
    const { environment } = (await serve({ initParameters: { a: 'b' } })).dispatchers.get('dispatcher')
    const text = make(length)
    return () => {
      try {
        ok(environment.resolvePlaceholders(text))
      } catch (error) {
        if (!error.code?.startsWith('DISPATCHER_')) throw error
      }
    }
  }
})

export const SHAPES = {
  Paths: {
    'Escaped segments': path(200, size => `/any${fill('/%C3%A9', size)}`),
    'Empty segments': path(200, size => `/any${fill('/', size)}`),
    'Matrix variables': path(200, size => `/matrix/x${fill(';a=1,2', size)}`),
    'Escapes in a repeated query parameter': path(200, size => `/query?${fill('a=%25&', size)}`)
  },
  Patterns: {
    'Dashes against three variables': path(404, size => `/f/${fill('-', size)}`),
    'The same with a regex': path(404, size => `/r/${fill('-1x', size)}.txt`),
    'Segments against three spans': path(404, size => `/s${fill('/x', size)}/a/b`),
    'A pattern of many variables': pattern(size => `/${fill(index => `{v${index}}-`, size)}`),
    'A pattern of many spans': pattern(size => fill('/**/a', size))
  },
  'Media types': {
    'Many types in Accept': header('/value', 'accept', 406, size => fill('a/b,', size)),
    'Many parameters': header('/value', 'accept', 200, size => `*/*${fill(index => `;p${index}=1`, size)}`),
    'An open quote of escapes': header('/value', 'accept', 406, size => `*/*;a="${fill('\\"', size)}`),
    'Spaces in a parameter': header('/value', 'accept', 406, size => `*/*;a${fill(' ', size)}b=`),
    'Many languages': header('/locale', 'accept-language', 200, size => fill('de-AT;q=0.5,', size)),
    'A header list of quotes': header('/list', 'x-list', 200, size => fill('"a,b",', size))
  },
  Forms: {
    'Many fields': body('/any', FORM, 200, size => fill(index => `field${index}=a+value+%21&`, size)),
    'One name, repeated': body('/any', FORM, 200, size => fill('a=1&', size), 20_000),
    'Broken escapes': body('/any', FORM, 200, size => `a=${fill('%%41', size)}`),
    'Separators alone': body('/any', FORM, 200, size => fill('&', size)),
    Shift_JIS: body('/any', `${FORM}; charset=shift_jis`, 200, size => fill('a=%82%A0%82%A0%82%A0&', size)),
    'In 1-byte chunks': streamed('/any', FORM, 30_000, 1, size => `a=${fill('x', size)}`)
  },
  'Field names': {
    'A map key of dots': body('/bound', FORM, 200, size => `map[${fill('a.', size)}]=1`),
    'The same, beside a refused value': body('/judged', FORM, 200, size => `[${fill('a.', size)}a]=1&b=10`, 60_000),
    'Open brackets': body('/bound', FORM, 200, size => `${fill('[', size)}=1`),
    'Many map keys': body('/bound', FORM, 200, size => fill(index => `map[key${index}]=a+value&`, size)),
    'Many rows': body('/bound', FORM, 200, size => fill(index => `rows[${Number(index)}].a=1&`, size), 14_000),
    'Items between commas': body('/bound', FORM, 200, size => `ids=1${fill(',1', size)}`, 9000)
  },
  JSON: {
    'Deep nesting': body('/any', 'application/json', 400, size => fill('[', size / 2) + fill(']', size / 2), 20_000)
  },
  Uploads: {
    'Many parameters in a header': upload(6000, size => part(fill('a="b"; ', size))),
    'Escaped quotes in a name': upload(6000, size => part(`name="${fill('\\"  ', size)}`)),
    'Spaces in a header': upload(6000, size => part(`name${fill(' ', size)}x`)),
    'Many fields': upload(240_000, size => fill(part('name="a"'), size)),
    'Many blank file inputs': upload(300_000, size => fill(part('name="a"; filename=""'), size)),
    'Near misses of the boundary': upload(1_000_000, size => part('name="a"; filename="a"', fill('\r\n--', size))),
    'An epilogue': upload(1_000_000, size => `${part('name="a"')}--B--${fill('x', size)}`),
    'Fields in 1-byte chunks': upload(200_000, size => part('name="a"', fill('x', size / 4)).repeat(4), 1),
    'A file in 1-byte chunks': upload(BODY, size => part('name="a"; filename="a"', fill('x', size)), 1)
  },
  Ranges: {
    'Ranges without commas': header('/ranged', 'range', 200, size => `bytes=${fill('1-11', size)}x`),
    'Many ranges': header('/ranged', 'range', 200, size => `bytes=${fill('1-2,', size)}`),
    'Spaces before a suffix': header('/ranged', 'range', 206, size => `bytes=${fill(' ', size)}-1`),
    'Commas, for a resource': header('/files/shapes.mjs', 'range', 200, size => `bytes=${fill(',', size)}`)
  },
  Dates: {
    'Words in an HTTP date': header('/tagged', 'if-modified-since', 200, size => `Sun, ${fill('1 ', size)}GMT`),
    'Many entity tags': header('/tagged', 'if-none-match', 200, size => fill('W/"b", ', size)),
    'A long fraction in a parameter': body('/date', FORM, 400, size => `at=2024-03-01T10:00:00.${fill('1', size)}x`),
    'A stored text that starts as a date': printed(size => `2024-${fill('T', size)}`),
    'Letters T in a field': body('/bound', FORM, 400, size => `at=${fill('T', size)}`)
  },
  Placeholders: {
    'Many in a row': placeholders(size => fill('${a}', size)),
    'Never closed': placeholders(size => fill('${a:', size)),
    'Defaults within defaults': placeholders(size => `${fill('${x:', size * 0.8)}y${fill('}', size * 0.2)}`, 1000)
  },
  Properties: {
    'Many entries': properties(size => fill(index => `key.${index} = It''s {0}\n`, size)),
    'Continued lines': properties(size => `a=${fill('b\\\n', size)}c`),
    Backslashes: properties(size => `a=${fill('\\\\', size)}b`),
    'Spaces after a key': properties(size => `a${fill(' ', size)}b`),
    'Open braces': properties(size => `a={0}${fill('{0,', size)}`)
  }
}

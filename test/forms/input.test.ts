import { once } from 'node:events'
import net from 'node:net'
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib'
import formbody from '@fastify/formbody'
import { ModelAttribute, RequestBody, RequestHeader, RequestParam, RequestPart } from 'fastify-dispatcher'
import t from 'tap'
import { FORM, listen, multipart, MULTIPART, post, posted, start } from '../support/index.js'
import { binding, controllerWith } from '../support/probes.js'

const JSON_TYPE = 'application/json'
const latin1 = text => Buffer.from(text, 'latin1')

async function refusal(t, decorator, request, options) {
  const app = await start(t, { controllers: [controllerWith('/', decorator)], ...options })
  const { status, detail } = (await app.inject({ method: 'POST', ...(typeof request === 'string' ? { url: request } : request) })).json()
  return `${status} ${detail}`
}

t.test('lists, as libraries write them', async t => {
  const [ids, form] = [await binding(t, RequestParam('v', ['string'])), await binding(t, ModelAttribute({ type: { v: ['string'] } }))]
  for (const [query, expected] of Object.entries({ 'v[]=1&v[]=2': ['1', '2'], 'v%5B%5D=a,b': ['a,b'], 'v[1]=b&v[0]=a': ['a', 'b'] })) {
    t.strictSame(
      [await ids(`/?${query}`), await ids(posted('/', FORM, query)), await form(`/?${query}`)],
      [expected, expected, { v: expected }],
      query
    )
  }
  t.match(await refusal(t, ModelAttribute({ type: { items: [{ id: 'integer' }] } }), '/?items[][id]=1&items[][id]=2'), /^400 .*index of its row/)
})

t.test('a query is decoded as a form is', async t => {
  const [text, form] = [await binding(t, RequestParam('q', String)), await binding(t, ModelAttribute({ type: { q: 'string' } }))]
  for (const [sent, expected] of Object.entries({
    'caf%E9': '400',
    'caf%C3%A9%20100%': 'café 100%',
    'a+100%': 'a 100%',
    '%25E9': '%E9',
    '%2541': '%41'
  })) {
    const bound = await form(`/?q=${sent}`)
    t.same([await text(`/?q=${sent}`), await text(posted('/', FORM, `q=${sent}`)), bound.q ?? bound], Array(3).fill(expected), sent)
  }
})

t.test('numbers lose no digits', async t => {
  for (const more of [{}, { schema: {} }]) {
    const number = await binding(t, RequestBody({ type: { n: 'number' }, ...more }))
    for (const [literal, expected] of Object.entries({
      '9007199254740993': '400',
      '10000000000000000001': '400',
      '1e400': '400',
      '1e18': { n: 1e18 },
      '6.02e23': { n: 6.02e23 }
    })) {
      t.same(await number(posted('/', JSON_TYPE, `{"n":${literal}}`)), expected, literal)
    }
  }
  t.match(await refusal(t, RequestBody({ type: { n: 'int64' } }), posted('/', JSON_TYPE, '{"n":1234567890123456789}')), /^400 .*quote it/)
  t.equal(await (await binding(t, RequestParam('n', 'integer')))('/?n=%2312'), '400')
})

t.test('instants, and times without an offset', async t => {
  const noon = new Date('2024-02-29T12:00Z')
  for (const type of ['date-time', Date]) {
    const header = await binding(t, RequestHeader('at', type))
    for (const at of [
      '2024-02-29 12:00:00+00:00',
      '2024-02-29T12:00:00+0000',
      '2024-02-29 14:00:00+02',
      '2024-02-29t12:00:00z',
      'Thu, 29 Feb 2024 12:00:00 GMT'
    ]) {
      t.same(await header({ url: '/', headers: { at } }), noon, at)
    }
    for (const at of ['Fri, 30 Feb 2024 12:00:00 GMT', '2024-02-29T12:00+25']) t.equal(await header({ url: '/', headers: { at } }), '400', at)
    t.match(await refusal(t, RequestParam('at', type), '/?at=2024-02-29T12:30'), /^400 .*offset is missing/)
  }
  const local = await binding(t, RequestParam('at', 'local-date-time'))
  t.same([await local('/?at=2024-02-29T12:00'), await local('/?at=2024-02-29T12:00%2B02:00')], [noon, '400'])
})

t.test('declared charsets, and file names', async t => {
  const app = await start(t, { routes: [post('/', request => request.dispatch.multipart())] })
  const upload = async body => (await app.inject(posted('/', MULTIPART, body))).json()
  const named = disposition => latin1(`--B\r\nContent-Disposition: form-data; name="f"; ${disposition}\r\n\r\nx\r\n`)
  const filename = async (disposition, ...parts) =>
    (({ status, files }) => status ?? files.f[0].originalFilename)(await upload(Buffer.concat([named(disposition), multipart(...parts)])))
  t.match(await upload(multipart(['a', latin1('\x80'), undefined, 'text/plain; charset=windows-1252'], ['b', '\ufffd'])), {
    fields: { a: '€', b: '\ufffd' }
  })
  t.match(await upload(multipart(['a', latin1('\xca\xe9')], ['_charset_', 'GBK'])), { fields: { a: '书' } })
  t.match(await upload(multipart(['a', latin1('é')])), { status: 400, detail: /field 'a' is not valid UTF-8/ })
  t.match(await upload(multipart(['a', 'x', undefined, 'text/plain; charset=klingon'])), { status: 415, detail: /klingon/ })
  t.equal(await filename('filename="say %22hi%22 100%.txt"'), 'say "hi" 100%.txt')
  t.equal(await filename('filename="say \\"hi\\".txt"'), 'say "hi".txt')
  t.equal(await filename('filename="C:\\docs\\café.txt"', ['_charset_', 'iso-8859-1']), 'café.txt')
  t.equal(await filename("filename=x; filename*=iso-8859-1''caf%E9.txt"), 'café.txt')
  t.equal(await filename('filename="café.txt"'), 400)

  const part = await binding(t, RequestPart('p', { type: { a: 'string' } }))
  for (const file of ['blob', undefined]) {
    t.same(await part(posted('/', MULTIPART, multipart(['p', latin1('{"a":"é"}'), file, `${JSON_TYPE}; charset=iso-8859-1`]))), { a: 'é' })
  }
  for (const before of [undefined, app => app.register(formbody)]) {
    const echo = await start(t, { before, routes: [post('/')] })
    t.match((await echo.inject(posted('/', FORM, 'a=%80&_charset_=windows-1252'))).json(), { body: { a: '€' } })
  }
})

t.test('an empty POST is no body, whatever its label', async t => {
  const bind = await binding(t, RequestBody({ required: false }))
  for (const type of [FORM, 'text/plain', JSON_TYPE]) t.equal(await bind(posted('/', type, '')), undefined, type)
})

t.test('a Content-Encoding that nothing undoes is named', async t => {
  for (const [coding, compress] of Object.entries({ gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync })) {
    for (const [decorator, type, body] of [
      [RequestBody(), JSON_TYPE, '{"a":"1"}'],
      [RequestBody(String), 'text/plain; charset=iso-8859-1', 'some text'],
      [ModelAttribute({ type: { a: 'string' } }), FORM, 'a=1'],
      [RequestPart('a', String), MULTIPART, multipart(['a', '1'])]
    ]) {
      t.match(
        await refusal(t, decorator, posted('/', type, compress(body), { 'content-encoding': coding })),
        `415 The Content-Encoding '${coding}'`,
        `${coding} ${type}`
      )
    }
  }
})

t.test('the default limits lie above what people bring, and each names its option', async t => {
  const columns = [...'abcdefghij']
  const type = { items: [Object.fromEntries(columns.map(name => [name, 'integer']))], tags: ['string'] }
  const fields = Array.from({ length: 2000 }, (_, row) => columns.map(name => [`items[${row}].${name}`, `${row}`])).flat()
  const bind = await binding(t, ModelAttribute({ type }))
  t.match((await bind(posted('/', FORM, String(new URLSearchParams(fields))))).items[1999], { a: 1999, j: 1999 })
  t.match((await bind(posted('/', MULTIPART, multipart(...fields, ...Array(150).fill(['scan', '', '']))))).items[1999], { j: 1999 })

  const over = (body, options) => refusal(t, ModelAttribute({ type }), posted('/', FORM, body), options)
  t.match(await over(`items=${','.repeat(1_000_000)}`), /^400 .*limits\.maxListItems/)
  t.match(await refusal(t, RequestParam('v', ['string']), posted('/', FORM, `v=${','.repeat(1_000_000)}`)), /^400 .*limits\.maxListItems/)
  t.match(await over('items[10000].a=1'), /^400 .*limits\.maxListIndex/)
  t.match(await over('items[9000].a=1&tags[9000]=1'), /^400 .*limits\.maxListIndex/)
  t.match(await over('a&b', { limits: { maxFields: 1 } }), /^400 .*limits\.maxFields/)
  t.match(await over('items[0].a=1', { limits: { maxDepth: 2 } }), /^400 .*limits\.maxDepth/)
  t.match(await over('a=123', { bodyLimit: 3 }), /^413 .*bodyLimit/)
})

t.test('a client that sends all of a large upload before it listens still hears the 413', async t => {
  const port = await listen(await start(t, { routes: [post('/', request => request.dispatch.multipart())] }))
  const body = multipart(['f', Buffer.alloc(25 * 2 ** 20), 'a'])
  const socket = net.connect(port, '127.0.0.1').pause()
  socket.write(`POST / HTTP/1.1\r\nhost: x\r\ncontent-type: ${MULTIPART}\r\ncontent-length: ${body.length}\r\n\r\n`)
  t.error(await new Promise(resolve => socket.write(body, resolve)))
  t.match(String((await once(socket.resume(), 'data'))[0]), /^HTTP\/1.1 413/)
  socket.destroy()
})

import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { Readable, Transform } from 'node:stream'
import fc from 'fast-check'
import { PostMapping, RequestPart, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { get, listen, MULTIPART, multipart, post, posted, start, until } from '../support/index.js'

const contents = post('/', async ({ dispatch }) => {
  const { fields, files } = await dispatch.multipart()
  return { fields, files: await Promise.all((files.file ?? []).map(async file => (await file.bytes()).toString())) }
})

/** A connection, and the statuses that it has been answered with. */
async function open(t, app) {
  const socket = connect(await listen(app), '127.0.0.1').on('error', () => {})
  t.teardown(() => socket.destroy())
  let text = ''
  socket.on('data', data => (text += data))
  return { socket, statuses: () => Array.from(text.matchAll(/HTTP\/1\.1 (\d+)/g), ([, status]) => Number(status)) }
}
const head = framing => `POST / HTTP/1.1\r\nHost: a\r\nContent-Type: ${MULTIPART}\r\n${framing}\r\n\r\n`
const chunk = data => `${data.length.toString(16)}\r\n${data}\r\n`
const NEXT = 'GET /next HTTP/1.1\r\nHost: a\r\n\r\n'
const FILLER = 'x'.repeat(2_000_000)

t.test('the connection goes on after a large preamble or epilogue', async t => {
  for (const part of [
    ['a', '1'],
    ['file', FILLER, 'f']
  ]) {
    const { socket, statuses } = await open(t, await start(t, { routes: [contents, get('/next')] }))
    const body = `${FILLER}\r\n${multipart(part)}${FILLER}`
    socket.write(`${head(`Content-Length: ${body.length}`)}${body}${head('Transfer-Encoding: chunked')}${chunk(body)}${chunk('')}${NEXT}`)
    await until(() => statuses().length === 3)
    t.same(statuses(), [200, 200, 200])
  }
})

t.test('an epilogue counts towards the limit', async t => {
  const { socket, statuses } = await open(t, await start(t, { multipart: { maxRequestSize: 100_000 }, routes: [contents] }))
  socket.write(`${head('Transfer-Encoding: chunked')}${chunk(`${multipart(['a', '1'])}${'x'.repeat(100_000)}`)}`)
  await until(() => socket.destroyed)
  t.same(statuses(), [413])
})

t.test('an upload that fails after its answer does not block the connection', async t => {
  const hasty = post('/', ({ dispatch }) => (dispatch.multipart().catch(() => {}), 'early'))
  const { socket, statuses } = await open(t, await start(t, { multipart: { maxFieldSize: 10 }, routes: [hasty, get('/next')] }))
  socket.write(head('Transfer-Encoding: chunked'))
  await until(() => statuses().length === 1)
  socket.write(`${chunk(String(multipart(['a', FILLER])))}${chunk('')}${NEXT}`)
  await until(() => statuses().length === 2)
  t.same(statuses(), [200, 200])
})

t.test('a form is read alike however it is cut into chunks', async t => {
  const app = await start(t, { multipart: { fileSizeThreshold: 8 }, routes: [contents] })
  const text = fc.array(fc.constantFrom('a', 'é', '\r', '\n', '\r\n', '-', '\r\n--', '\r\n\r\n'), { maxLength: 8 }).map(pieces => pieces.join(''))
  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 })
  await t.resolves(
    fc.assert(
      fc.asyncProperty(text, text, text, sizes, async (a, file, b, cuts) => {
        const body = multipart(['a', a], ['file', file, 'f'], ['b', b])
        const chunks = []
        for (let at = 0; at < body.length; at += chunks.at(-1).length) chunks.push(body.subarray(at, at + cuts[chunks.length % cuts.length]))
        const response = await app.inject(posted('/', MULTIPART, Readable.from(chunks)))
        return response.body === JSON.stringify({ fields: { a, b }, files: [file] })
      }),
      { seed: 17, numRuns: 150 }
    )
  )
})

t.test('what the parser would cut off or pass over is refused', async t => {
  const app = await start(t, { multipart: { maxFields: 10 }, routes: [contents] })
  const statusOf = async (body, type = MULTIPART) => (await app.inject(posted('/', type, body))).statusCode
  t.equal(await statusOf(multipart(['a'.repeat(100_000), '1'])), 413, 'long headers')
  t.equal(await statusOf(`${'\r\n--Bx'.repeat(100)}\r\n--B--`), 413, 'parts without headers')
  t.equal(await statusOf('', `multipart/form-data; boundary="${'é'.repeat(200)}"`), 400, 'a boundary of many bytes')
})

t.test('a body that was saved by an editor is read, or refused: no part is lost', async t => {
  const app = await start(t, { routes: [contents] })
  const body = String(multipart(['a', '1'], ['b', '2']))
  for (const [sent, expected] of [
    [`\ufeff${body}`, { a: '1', b: '2' }],
    [body.replace('--B--', '--B\r\n--B--'), { a: '1', b: '2' }],
    ['--B--\r\n', {}],
    ['--B\r\n\r\n--B--\r\n', {}],
    [body.replace('\r\n\r\n1', '\r\n1'), 400],
    [body.replace('\r\n\r\n2', '\r\n2'), 400],
    [body.replace('\r\n\r\n2', '\r\n2').replace('--B--', '--B\r\n--B--'), 400],
    [body.replace('\r\n\r\n1', '\r\n\r\n1\r\n--Be my guest'), 400],
    [body.replace('--B\r\n', '--B\n'), 400],
    [body.replace('--B\r\n', '--B \r\n'), 400],
    [body.replaceAll('\r\n', ' \r\n'), 400],
    [body.replaceAll('\r\n', '\n'), 400]
  ]) {
    const response = await app.inject(posted('/', MULTIPART, sent))
    t.same(response.json().fields ?? response.statusCode, expected, JSON.stringify(sent))
  }
})

t.test("the error of a hook's stream is answered with its own status", async t => {
  const forged = Object.assign(new Error('Bad signature'), { statusCode: 401 })
  const errors = []
  const app = await start(t, {
    before(app) {
      app.addHook('preParsing', async (_request, _reply, payload) =>
        payload.pipe(new Transform({ transform: (data, _, done) => done(null, data), flush: done => done(forged) }).on('error', () => {}))
      )
      app.addHook('onError', async (_request, _reply, error) => void errors.push(error))
    },
    routes: [contents, post('/json')]
  })
  t.equal((await app.inject(posted('/json', 'application/json', '{}'))).statusCode, 401)
  t.equal((await app.inject(posted('/', MULTIPART, multipart(['a', '1'])))).statusCode, 401)
  t.same(
    errors.map(error => error === forged),
    [true, true]
  )
})

t.test('transferTo gives every upload the mode of a written file', async t => {
  const folder = t.testdir()
  const keep = post('/', async ({ dispatch }) => {
    for (const file of (await dispatch.multipart()).files.file) await file.transferTo(join(folder, file.originalFilename))
  })
  const app = await start(t, { routes: [keep] })
  await app.inject(posted('/', MULTIPART, multipart(['file', 'x', 'small'], ['file', FILLER, 'large'])))
  writeFileSync(join(folder, 'written'), '')
  for (const name of ['small', 'large']) t.equal(statSync(join(folder, name)).mode, statSync(join(folder, 'written')).mode, name)
  t.ok(readFileSync(join(folder, 'large'), 'utf8') === FILLER)
})

t.test('a part with no type of its own is read as JSON', async t => {
  @RestController()
  class Books {
    @PostMapping('/') add(@RequestPart('book', { type: { title: 'string' } }) book) {
      return book
    }
  }
  const app = await start(t, { controllers: [Books] })
  const json = '{"title":"Émile"}'
  for (const [part, status] of [
    [[json], 200],
    [[json, undefined, 'text/plain; charset=utf-8'], 200],
    [[json, 'blob', 'application/octet-stream'], 200],
    [[json, 'book.json'], 200],
    [['Émile'], 400],
    [[json, 'a.png', 'image/png'], 415]
  ]) {
    const response = await app.inject(posted('/', MULTIPART, multipart(['book', ...part])))
    t.same([response.statusCode, response.body === json], [status, status === 200], String(part))
  }
})

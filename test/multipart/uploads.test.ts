import { readdirSync, readFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'
import fastifyMultipart from '@fastify/multipart'
import { ModelAttribute, MultipartFile, MultipartResolver, PostMapping, RequestParam, RequestPart, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { FORM, listen, multipart, MULTIPART, post, posted, send, start, until } from '../support/index.js'

const upload = (url, ...parts) => posted(url, MULTIPART, multipart(...parts))
const listing = post('/', request => request.dispatch.multipart())

@RestController()
class Uploads {
  @PostMapping('/file') async file(@RequestParam('file') file: MultipartFile) {
    return [file.originalFilename, file.isEmpty, await text(file.stream())]
  }
  @PostMapping('/optional') optional(
    @RequestParam('a', { required: false }) a?: MultipartFile,
    @RequestPart('b', { required: false }) b?: MultipartFile
  ) {
    return [a, b]
  }
  @PostMapping('/form') form(@ModelAttribute({ type: { pages: 'integer', cover: MultipartFile } }) form) {
    return [form.pages, form.cover.size]
  }
  @PostMapping('/parts') parts(
    @RequestPart('json', { schema: { type: 'object', required: ['a'] } }) json,
    @RequestPart('text') note: string,
    @RequestPart('text') bytes: Buffer
  ) {
    return [json, note, bytes.length]
  }
}

const HOSTS = {
  alone: undefined,
  'beside @fastify/multipart': app => app.register(fastifyMultipart),
  'beside its attachFieldsToBody': app => app.register(fastifyMultipart, { attachFieldsToBody: true })
}

for (const [name, before] of Object.entries(HOSTS)) {
  t.test(`controllers take uploads, ${name}`, async t => {
    const app = await start(t, { before, controllers: [Uploads] })
    const cases = [
      [upload('/file', ['file', 'é', '../../résumé 书.txt']), ['résumé 书.txt', false, 'é']],
      [upload('/file', ['file', '', '']), ['', true, '']],
      [upload('/file', ['file', 'not a file']), 400],
      [posted('/file', FORM, 'file=a'), 415],
      [posted('/file', 'multipart/form-data', 'no boundary'), 400],
      [posted('/file', MULTIPART, multipart(['file', 'cut short', 'a']).subarray(0, -12)), 400],
      [{ method: 'POST', url: '/optional' }, [null, null]],
      [upload('/form', ['pages', '3'], ['cover', 'abc', 'a.png']), [3, 3]],
      [upload('/form', ['cover', 'text']), 400],
      [upload('/form', ['pages', Buffer.from([0xe9])]), 400],
      [upload('/parts', ['json', '{"a":1}', 'blob', 'application/json'], ['text', 'é']), [{ a: 1 }, 'é', 2]],
      [upload('/parts', ['json', '{}', undefined, 'application/json'], ['text', 'é']), 400],
      [upload('/parts', ['json', '{', undefined, 'application/json'], ['text', 'é']), 400],
      [upload('/parts', ['json', '{"a":1}'], ['text', 'é']), [{ a: 1 }, 'é', 2]]
    ]
    for (const [request, expected] of cases) {
      const response = await app.inject(request)
      t.same(response.statusCode === 200 ? response.json() : response.statusCode, expected, `${request.url} ${JSON.stringify(expected)}`)
    }
  })
}

t.test("the host's request.file() still works, in a route of either kind", async t => {
  const handler = async request => (await request.file()).toBuffer()
  for (const multipart of [undefined, false]) {
    const app = await start(t, {
      multipart,
      before: app => app.register(fastifyMultipart).post('/native', handler),
      routes: [post('/ours', handler)]
    })
    for (const url of ['/native', '/ours']) t.equal((await app.inject(upload(url, ['file', 'abc', 'a']))).body, 'abc')
  }
  t.equal((await (await start(t, { multipart: false, routes: [listing] })).inject(upload('/'))).statusCode, 415)
})

t.test('limits give 413, never a cut file', async t => {
  const location = t.testdir()
  const app = await start(t, {
    routes: [listing],
    multipart: { location, fileSizeThreshold: 1, maxFileSize: 10, maxFiles: 2, maxFields: 2, maxFieldSize: 5, maxRequestSize: 400 }
  })
  const file = size => ['f', 'x'.repeat(size), 'a']
  t.match((await app.inject(upload('/', file(10), file(10), ['a', '12345'], ['a', '2']))).json(), {
    fields: { a: ['12345', '2'] },
    files: { f: [{ size: 10 }, { size: 10 }] }
  })
  const padded = multipart(['a'.repeat(500), '1'])
  const cases = {
    maxFileSize: upload('/', file(5), file(11)),
    maxFiles: upload('/', file(5), file(5), file(5)),
    maxFields: upload('/', ['a', '1'], ['b', '1'], ['c', '1']),
    maxFieldSize: upload('/', ['a', '123456']),
    maxRequestSize: posted('/', MULTIPART, padded),
    'maxRequestSize,': posted('/', MULTIPART, Readable.from([padded]))
  }
  for (const [limit, request] of Object.entries(cases)) t.match((await app.inject(request)).json(), { status: 413, detail: limit }, limit)
  await until(() => readdirSync(location).length === 0)

  const port = await listen(await start(t, { routes: [listing] }))
  const body = multipart(['f', Buffer.alloc(11 * 2 ** 20), 'a'])
  t.equal(
    (await send(port, { method: 'POST', url: '/', headers: { 'content-type': MULTIPART, connection: 'keep-alive' }, body })).status,
    413,
    'by default, at 10 MiB'
  )
})

t.test('large files go to disk, and are gone after success, error and abort', async t => {
  const folder = t.testdir({ spool: {} })
  const location = join(folder, 'spool')
  const during = []
  let completed = 0
  const app = await start(t, {
    multipart: { location },
    interceptors: [{ preHandle: (request, reply) => !request.query.deny || !reply.code(401), afterCompletion: () => completed++ }],
    routes: [
      post('/', async request => {
        const {
          files: {
            large: [large],
            small: [small]
          }
        } = await request.dispatch.multipart()
        during.push(readdirSync(location).length)
        if (request.query.fail) throw new Error('broken')
        await Promise.all([large.transferTo(join(folder, 'large')), small.transferTo(join(folder, 'small'))])
        return [(await large.bytes()).length, (await text(large.stream())).length]
      })
    ]
  })
  const content = Buffer.alloc(300_000, 'line\r\n--')
  const parts = [
    ['large', content, 'a'],
    ['small', 'abc', 'b']
  ]
  const isEmpty = () => readdirSync(location).length === 0
  t.same((await app.inject(upload('/', ...parts))).json(), [300_000, 300_000])
  t.same([readFileSync(join(folder, 'large')).equals(content), readFileSync(join(folder, 'small'), 'utf8')], [true, 'abc'])
  await until(isEmpty)
  t.equal((await app.inject(upload('/?fail=1', ...parts))).statusCode, 500)
  await until(isEmpty)
  t.same(during, [1, 1])

  const port = await listen(app)
  const begin = url => {
    const socket = connect(port, '127.0.0.1').on('error', () => {})
    socket.write(`POST ${url} HTTP/1.1\r\nHost: localhost\r\nContent-Type: ${MULTIPART}\r\nContent-Length: 900000\r\n\r\n`)
    socket.write(multipart(...parts).subarray(0, 200_000))
    return socket
  }
  const leaving = begin('/')
  await until(() => !isEmpty())
  leaving.destroy()
  await until(() => isEmpty() && completed === 3)

  const stranger = begin('/?deny=1')
  t.match(String(await new Promise(resolve => stranger.once('data', resolve))), '401', 'a stranger is refused before the upload has ended')
  t.ok(isEmpty())
  stranger.destroy()
})

t.test('a resolver of the application replaces busboy', async t => {
  const own = {
    resolveMultipart: async (_request, _reply, body) => ({
      fields: {},
      files: { file: [new MultipartFile('file', 'own', 'text/plain', 3, Buffer.from(await text(body)))] }
    })
  }
  const app = await start(t, { provide: [[MultipartResolver, own]], controllers: [Uploads] })
  t.same((await app.inject(posted('/file', MULTIPART, 'raw'))).json(), ['own', false, 'raw'])
})

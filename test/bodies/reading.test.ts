import { Readable } from 'node:stream'
import formbody from '@fastify/formbody'
import { HttpMessageConverter, PostMapping, RequestParam, RestController } from 'fastify-dispatcher'
import t from 'tap'
import { FORM, post, posted, start } from '../support/index.js'

const hex = text => Buffer.from(text, 'hex')
const le = text => Buffer.from(text, 'utf16le')
const quoted = bytes => Buffer.concat([hex('22'), bytes, hex('22')])

async function outcome(app, url, type, body) {
  const response = await app.inject(posted(url, type, body))
  return response.statusCode === 200 ? response.json().body : response.statusCode
}

t.test('charsets and byte-order marks', async t => {
  const app = await start(t, { routes: [post('/')] })
  const cases = [
    ['application/json', '\ufeff"é"', 'é'],
    ['application/json', '"\ufffd"', '\ufffd'],
    ['application/json', le('\ufeff"书"'), '书'],
    ['application/json; charset=UTF-16', le('\ufeff"书"').swap16(), '书'],
    ['application/json; charset=utf-16', le('"书"'), '书'],
    ['application/json; charset=utf-16', le('"书"').swap16(), '书'],
    ['APPLICATION/LD+JSON; CHARSET="UTF-16BE"', le('"书"').swap16(), '书'],
    ['application/json; charset=windows-1252', quoted(hex('8093e9')), '€“é'],
    ['text/plain; charset=ISO-8859-1', hex('80e9'), '\x80é'],
    ['text/csv; charset=gbk', hex('cae9'), '书'],
    ['text/plain; charset=us-ascii', 'a', 'a'],
    ['application/json', '', undefined],
    ['application/json', quoted(hex('e9')), 400],
    ['text/plain', hex('e4b9'), 400],
    ['text/plain; charset=gbk', hex('ca'), 400],
    ['text/plain; charset=gbk', hex('ff41'), 400],
    ['text/plain; charset=windows-1252', hex('81'), 400],
    ['text/plain; charset=us-ascii', hex('e9'), 400],
    ['text/plain; charset=utf-16le', hex('610000d8'), 400],
    ['text/plain; charset=klingon', 'a', 415],
    ['text/plain', hex('fffe000061000000'), 415]
  ]
  for (const [type, body, expected] of cases) t.equal(await outcome(app, '/', type, body), expected, `${type} ${Buffer.from(body).toString('hex')}`)
})

t.test('JSON that would do harm', async t => {
  const app = await start(t, { routes: [post('/')] })
  const nested = depth => '['.repeat(depth) + ']'.repeat(depth)
  for (const body of ['{"__proto__":{"admin":true}}', '{"constructor":{"prototype":{}}}', nested(101), nested(100_000)]) {
    t.equal(await outcome(app, '/', 'application/json', body), 400)
  }
  t.equal(JSON.stringify(await outcome(app, '/', 'application/json', nested(100))), nested(100))
  t.equal(await outcome(app, '/', 'application/json', JSON.stringify(`\\"${nested(200)}`)), `\\"${nested(200)}`, 'brackets in a string do not count')
  const detail = async body => (await app.inject(posted('/', 'application/json', body))).json().detail
  t.match([await detail('{"a":1,}'), await detail('{"__proto__":1}')], [/not valid JSON: .*position 7/, /forbidden key/])
  const lenient = await start(t, { server: { onProtoPoisoning: 'remove' }, routes: [post('/')] })
  t.same(await outcome(lenient, '/', 'application/json', '{"__proto__":{"admin":true},"a":1}'), { a: 1 }, "the host's policy holds")
})

for (const [name, before] of Object.entries({ alone: undefined, 'beside @fastify/formbody': app => app.register(formbody) })) {
  t.test(`forms, ${name}`, async t => {
    @RestController()
    class Form {
      @PostMapping('/param') read(@RequestParam('a') a: string) {
        return { body: a }
      }
    }
    const app = await start(t, { before, controllers: [Form], routes: [post('/')] })
    t.same(await outcome(app, '/', FORM, 'a=1&a=2&b=x+y&c'), { a: ['1', '2'], b: 'x y', c: '' })
    t.same(await outcome(app, '/', `${FORM}; charset=GBK`, 'a=%CA%E9'), { a: '书' })
    const cases = [
      ['', 'a=%E4%B9%A6书', '书书'],
      ['', 'a=100%', '100%'],
      ['', '\ufeffa=1', '1'],
      ['; charset=GBK', 'a=%CA%E9', '书'],
      ['; charset=windows-1252', 'a=%80', '€'],
      ['; charset=utf-16le', le('a=书'), '书'],
      ['', 'a=%E9', 400],
      ['; charset=none', 'a=1', 415],
      ['', `a=1${'&b'.repeat(50_000)}`, 400]
    ]
    for (const [charset, body, expected] of cases) {
      t.equal(await outcome(app, '/param', FORM + charset, body), expected, `${charset} ${String(body).slice(0, 20)}`)
    }
  })
}

t.test("a form over the dispatcher's limit is refused, although the host's parser would take it", async t => {
  const app = await start(t, { server: { bodyLimit: 5 }, before: app => app.register(formbody, { bodyLimit: 100 }), routes: [post('/')] })
  t.equal(await outcome(app, '/', FORM, Readable.from(['a=12345', '&b=2'])), 413)
})

t.test('a converter of the application reads and writes its type', async t => {
  const csv = {
    mediaTypes: ['text/csv'],
    read: async message =>
      message
        .text()
        .split('\n')
        .map(line => (line.includes(',') ? line.split(',') : JSON.parse('!'))),
    canWrite: Array.isArray,
    write: async rows => rows.join('\n')
  }
  const app = await start(t, { provide: [[HttpMessageConverter, csv]], routes: [post('/', request => request.body)] })
  const answer = async (type, body, accept) =>
    app.inject(posted('/', type, body, { accept })).then(({ body, headers }) => [body, headers['content-type'], headers.vary])
  t.same(await answer('text/csv', 'a,b', '*/*'), ['[["a","b"]]', 'application/json; charset=utf-8', 'Accept'])
  t.same(await answer('application/json', '[[1,2]]', 'application/json;q=0.5, text/*'), ['1,2', 'text/csv; charset=utf-8', 'Accept'])
  t.same(await answer('application/json', '{}', 'text/csv, */*;q=0.1'), ['{}', 'application/json; charset=utf-8', undefined])
  t.match(await answer('application/json', '[]', 'image/png'), [/Available: application\/json, text\/csv/])
  t.match(await answer('text/csv', 'one column', '*/*'), [/"status":400.*cannot be read/])
})

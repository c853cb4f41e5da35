import { createReadStream } from 'node:fs'
import net from 'node:net'
import { Readable } from 'node:stream'
import { ModelAndView, RequestContextHolder } from 'fastify-dispatcher'
import t from 'tap'
import { z } from 'zod'
import { get, listen, post, send, sleep, start, until } from '../support/index.js'

async function converse(port, ...pieces) {
  const socket = net.connect(port, '127.0.0.1')
  for (const piece of pieces) socket.write(piece)
  return Buffer.concat(await socket.toArray()).toString()
}

t.test('a stream that cannot be sent is a 500', async t => {
  const app = await start(t, {
    interceptors: [{ postHandle: () => sleep(10) }],
    routes: [get('/missing', () => createReadStream('missing')), get('/objects', () => Readable.from([{ a: 1 }]))]
  })
  const port = await listen(app)
  for (const url of ['/missing', '/objects']) t.equal((await send(port, { url })).status, 500, url)
})

t.test('a timeout or an error during an include is answered', async t => {
  const app = await start(t, {
    routes: [
      get('/page/{part}', ({ dispatch, params }) => dispatch.include(`/${params.part}`), { timeout: 20 }),
      get('/never', () => new Promise(() => {})),
      get('/silent', (_, reply) => reply),
      get('/throws', () => Promise.reject(new Error('no'))),
      get('/sends', (_, reply) => reply.send(new Error('no')))
    ]
  })
  for (const [part, status] of Object.entries({ never: 503, silent: 503, throws: 500, sends: 500 })) {
    t.equal((await app.inject(`/page/${part}`)).statusCode, status, part)
  }
})

t.test('HEAD on an endless body ends, and stops its producer', async t => {
  let running = 0
  async function* endless() {
    running++
    try {
      for (;;) yield await sleep(1, 'x')
    } finally {
      running--
    }
  }
  const bodies = {
    generator: endless,
    stream: () => Readable.from(endless()),
    web: () => Readable.toWeb(Readable.from(endless())),
    response: () => new Response(Readable.toWeb(Readable.from(endless()))),
    sent: (_, reply) => reply.send(Readable.from(endless())),
    events: (_, reply) => (reply.type('text/event-stream'), endless())
  }
  const port = await listen(await start(t, { routes: Object.entries(bodies).map(([name, body]) => get(`/${name}`, body)) }))
  for (const name of Object.keys(bodies)) {
    t.match(await send(port, { method: 'HEAD', url: `/${name}` }), { status: 200, text: /^$/ }, name)
    await until(() => running === 0, name)
  }
})

t.test('a producer sees its own request', async t => {
  async function* own(request) {
    for (let count = 0; count < 3; count++) yield await sleep(2, `${request.params.id}=${RequestContextHolder.currentRequest().params.id};`)
  }
  const app = await start(t, {
    contextHolders: true,
    routes: [
      get('/events/{id}', own, { produces: 'text/event-stream' }),
      get('/text/{id}', own, { produces: 'text/plain' }),
      get('/old/{id}', () => new ModelAndView('forward:/text/new'))
    ]
  })
  const port = await listen(app)
  for (const kind of ['events', 'text']) {
    const text = await converse(port, `GET /${kind}/a HTTP/1.1\r\nhost: x\r\n\r\nGET /${kind}/b HTTP/1.1\r\nhost: x\r\nconnection: close\r\n\r\n`)
    t.equal(text.match(/\w=\w;/g).join(''), 'a=a;a=a;a=a;b=b;b=b;b=b;', kind)
  }
  t.equal((await app.inject('/old/1')).body, 'new=new;'.repeat(3))
})

t.test('a body in one-byte chunks is read whole', async t => {
  const port = await listen(await start(t, { routes: [post('/', request => String(request.body.length))] }))
  const head = 'POST / HTTP/1.1\r\nhost: x\r\nconnection: close\r\ncontent-type: text/plain\r\ntransfer-encoding: chunked\r\n\r\n'
  t.match(await converse(port, head, '1\r\na\r\n'.repeat(20_000), '0\r\n\r\n'), /\r\n20000$/)
})

t.test('a 400 stays small, whatever the request names', async t => {
  const lists = { type: 'object', additionalProperties: { type: 'array', items: { type: 'integer' } } }
  for (const body of [lists, z.record(z.string(), z.array(z.int())), z.strictObject({})]) {
    const app = await start(t, { routes: [post('/', undefined, { schema: { body } })] })
    const response = await app.inject({ method: 'POST', url: '/', payload: { ['k'.repeat(100_000)]: Array(100).fill('x') } })
    t.equal(response.statusCode, 400)
    t.ok(response.body.length < 64_000, `${response.body.length} bytes`)
  }
})

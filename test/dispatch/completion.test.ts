import { once } from 'node:events'
import http2 from 'node:http2'
import { connect } from 'node:net'
import { Readable } from 'node:stream'
import t from 'tap'
import { deferred, get, listen, post, send, sleep, start, until } from '../support/index.js'

/** A server that notes each afterCompletion, with handlers for every way that a request can end. */
async function watched(t, server, before) {
  const seen = { completed: [], entered: 0, streamed: 0, streams: [], gate: deferred() }
  const keep = stream => seen.streams.push(stream) && stream
  const endless = () =>
    keep(
      new Readable({
        read() {
          setTimeout(() => this.push('more'), 2)
        }
      })
    )
  const slow = async () => {
    await seen.gate
    return 'late'
  }
  const app = await start(t, {
    server,
    before,
    interceptors: [
      {
        preHandle: () => ++seen.entered > 0,
        afterConcurrentHandlingStarted: () => seen.streamed++,
        afterCompletion: (request, _reply, _handler, error) => seen.completed.push([request.url, error?.message])
      },
      { include: '/refused', interceptor: { preHandle: (_request, reply) => !reply.code(401) } }
    ],
    routes: [
      get('/success'),
      get('/refused'),
      get('/error', () => {
        throw new Error('broken')
      }),
      get('/slow', slow),
      post('/slow', slow),
      get('/endless', endless),
      get('/endless-by-reply', async (_request, reply) => reply.send(endless())),
      get('/never-sent', async (_request, reply) => reply),
      get('/half', () =>
        Readable.from(
          (async function* () {
            yield 'first'
            await sleep(10)
            throw new Error('half way')
          })()
        )
      ),
      get('/hijack', (_request, reply) => {
        reply.hijack()
        setTimeout(() => reply.raw.end('by hand'), 5)
      })
    ]
  })
  const expectOnce = async (t, ...expected) => {
    await until(() => seen.completed.length >= expected.length)
    await sleep(15)
    t.same(seen.completed.splice(0), expected, expected.join(' '))
  }
  return { app, seen, expectOnce }
}

const ENDINGS = [
  ['/success', undefined],
  ['/refused', undefined],
  ['/error', 'broken'],
  ['/half', 'half way'],
  ['/hijack', undefined]
]

/** Each transport makes a request, and gives its end and a way to leave. */
const TRANSPORTS = {
  'HTTP/1.1': async app => {
    const port = await listen(app)
    return (url, body) => {
      const socket = connect(port, '127.0.0.1')
        .on('error', () => {})
        .resume()
      const content = body === undefined ? '' : `Content-Type: application/json\r\nContent-Length: ${body.length}\r\n`
      socket.write(`${body === undefined ? 'GET' : 'POST'} ${url} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n${content}\r\n${body ?? ''}`)
      return { done: new Promise(resolve => socket.on('close', resolve)), leave: () => socket.destroy() }
    }
  },
  'HTTP/2': async (app, t) => {
    const session = http2.connect(`http://127.0.0.1:${await listen(app)}`)
    t.teardown(() => session.destroy())
    return (url, body) => {
      const stream = session
        .request({ ':path': url, ...(body && { ':method': 'POST', 'content-type': 'application/json' }) })
        .on('error', () => {})
        .resume()
      stream.end(body)
      return { done: new Promise(resolve => stream.on('close', resolve)), leave: () => stream.close(http2.constants.NGHTTP2_CANCEL) }
    }
  }
}

const HOSTS = {
  'a bare host': undefined,
  'an async onSend hook': app =>
    app.addHook('onSend', async () => {
      await sleep(1)
    })
}

for (const [hostName, before] of Object.entries(HOSTS)) {
  for (const [name, open] of Object.entries(TRANSPORTS)) {
    t.test(`afterCompletion runs once over ${name}, with ${hostName}`, async t => {
      const { app, seen, expectOnce } = await watched(t, { http2: name === 'HTTP/2' }, before)
      const request = await open(app, t)
      for (const ending of ENDINGS) {
        await request(ending[0]).done
        await expectOnce(t, ending)
      }

      const leaveEarly = async (url, body) => {
        const { entered } = seen
        const { leave } = request(url, body)
        await until(() => seen.entered > entered)
        await sleep(10)
        leave()
      }
      for (const body of [undefined, '{}']) {
        seen.gate = deferred()
        await leaveEarly('/slow', body)
        await sleep(20)
        t.same(seen.completed, [], 'it waits for the handler after the client has left')
        seen.gate.resolve()
        await expectOnce(t, ['/slow', undefined])
      }
      for (const url of ['/endless', '/endless-by-reply', '/never-sent']) {
        await leaveEarly(url)
        await expectOnce(t, [url, undefined])
      }
      t.same(
        seen.streams.map(stream => stream.destroyed),
        [true, true]
      )
      t.equal(seen.streamed, 3, 'afterConcurrentHandlingStarted ran for each stream')
    })
  }

  t.test(`afterCompletion runs once under inject(), with ${hostName}`, async t => {
    const { app, seen, expectOnce } = await watched(t, {}, before)
    for (const ending of ENDINGS) {
      await app.inject(ending[0]).catch(() => {})
      await expectOnce(t, ending)
    }
    const { raw } = await app.inject({ url: '/endless', payloadAsStream: true })
    raw.res.destroy()
    await expectOnce(t, ['/endless', undefined])
    t.equal(seen.streams[0].destroyed, true)
  })
}

t.test('pipelined requests complete when the client leaves', async t => {
  const { app, seen, expectOnce } = await watched(t)
  const socket = connect(await listen(app), '127.0.0.1')
  const urls = ['/slow?1', ...Array(12).fill('/endless'), '/slow?2']
  socket.write(urls.map(url => `GET ${url} HTTP/1.1\r\nHost: localhost\r\n\r\n`).join(''))
  await until(() => seen.entered === urls.length)
  await once(socket.destroy(), 'close')
  await expectOnce(t, ...Array(12).fill(['/endless', undefined]))
  seen.gate.resolve()
  await expectOnce(t, ['/slow?1', undefined], ['/slow?2', undefined])
  t.ok(seen.streams.every(stream => stream.destroyed))
})

t.test('a client that leaves during a hook of the host', async t => {
  const reached = deferred()
  let released = 0
  const { app, expectOnce } = await watched(t, {}, app =>
    app.addHook('preHandler', async (request, reply) => {
      request.dispatch.registerDestructionCallback(() => released++)
      reached.resolve()
      await once(reply.raw, 'close')
    })
  )
  const { leave } = (await TRANSPORTS['HTTP/1.1'](app))('/endless')
  await reached
  leave()
  await expectOnce(t, ['/endless', undefined])
  t.equal(released, 1)
})

t.test('HEAD does not read a stream', async t => {
  const { app, seen, expectOnce } = await watched(t)
  t.match(await send(await listen(app), { method: 'HEAD', url: '/endless' }), { status: 200, text: '' })
  await expectOnce(t, ['/endless', undefined])
  t.equal(seen.streams[0].destroyed, true)
})

t.test('the signal aborts when the client leaves, and not on a healthy POST', async t => {
  const signals = []
  const app = await start(t, {
    routes: [
      post('/', async ({ dispatch: { signal }, body }) => {
        signals.push(signal)
        await (body.wait ? once(signal, 'abort') : sleep(10))
      })
    ]
  })
  const request = await TRANSPORTS['HTTP/1.1'](app)
  await request('/', '{}').done
  const { leave } = request('/', '{"wait":true}')
  await until(() => signals.length === 2)
  leave()
  await until(() => signals[1].aborted)
  t.equal(signals[0].aborted, false)
})

t.test('destruction callbacks run last, in reverse, past a failure, and even if a hook of the host answers', async t => {
  const calls = []
  let late
  const app = await start(t, {
    before: app =>
      app.addHook('onRequest', async (request, reply) => {
        request.dispatch.registerDestructionCallback(() => calls.push('host'))
        if (request.query.deny) return reply.code(403).send()
      }),
    interceptors: [{ afterCompletion: () => sleep(5).then(() => calls.push('after')) }],
    routes: [
      get('/', ({ dispatch }) => {
        dispatch.registerDestructionCallback(async () => calls.push('first'))
        dispatch.registerDestructionCallback(() => {
          throw new Error('broken')
        })
        late = dispatch
      })
    ]
  })
  await app.inject('/')
  await until(() => calls.length === 3)
  late.registerDestructionCallback(() => calls.push('late'))
  await app.inject('/?deny=1')
  await until(() => calls.length === 5)
  t.same(calls, ['after', 'first', 'host', 'late', 'host'])
  t.match(app.logs, [{ msg: 'A destruction callback failed' }])
})

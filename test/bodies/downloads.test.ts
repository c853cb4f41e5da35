import { createReadStream, openAsBlob } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { ResponseEntity } from 'fastify-dispatcher'
import t from 'tap'
import { get, listen, send, start } from '../support/index.js'

t.test('an attachment takes any name', async t => {
  const app = await start(t, { routes: [get('/', ({ query }) => ResponseEntity.ok('x').attachment(query.name))] })
  for (const [name, expected] of Object.entries({
    '報告.pdf': `attachment; filename="__.pdf"; filename*=UTF-8''%E5%A0%B1%E5%91%8A.pdf`,
    'é.txt': `attachment; filename="_.txt"; filename*=UTF-8''%C3%A9.txt`,
    'a "b"\r\n/c.txt': 'attachment; filename="a \\"b\\"___c.txt"'
  })) {
    t.equal((await app.inject({ url: '/', query: { name } })).headers['content-disposition'], expected)
  }
  t.equal((await app.inject('/')).headers['content-disposition'], 'attachment')
})

t.test('ranges of bytes and of files', async t => {
  const folder = t.testdir({ digits: '0123456789', padded: 'xx0123456789xx' })
  const file = join(folder, 'digits')
  const bodies = {
    bytes: () => Buffer.from('0123456789'),
    blob: () => openAsBlob(file),
    url: () => pathToFileURL(file),
    stream: () => createReadStream(file),
    slice: () => createReadStream(join(folder, 'padded'), { start: 2, end: 11 })
  }
  const others = { missing: () => createReadStream(join(folder, 'missing')), value: () => ({}) }
  const handler = async ({ params }) =>
    ResponseEntity.ok()
      .acceptRanges()
      .eTag('v1')
      .contentType('video/mp4')
      .body(await { ...bodies, ...others }[params.kind]())
  const port = await listen(await start(t, { routes: [get('/{kind}', handler)] }))
  for (const kind of Object.keys(bodies)) {
    for (const [headers, expected] of [
      [{}, [200, '0123456789', undefined]],
      [{ range: 'bytes=2-4' }, [206, '234', 'bytes 2-4/10']],
      [{ range: 'bytes=7-', 'if-range': '"v1"' }, [206, '789', 'bytes 7-9/10']],
      [{ range: 'bytes=-99' }, [206, '0123456789', 'bytes 0-9/10']],
      [{ range: 'bytes=2-4', 'if-range': '"v0"' }, [200, '0123456789', undefined]],
      [{ range: 'bytes=0-1,5-6' }, [200, '0123456789', undefined]],
      [{ range: 'lines=1-2' }, [200, '0123456789', undefined]],
      [{ range: 'bytes=2-4', 'if-none-match': '"v1"' }, [304, '', undefined]]
    ]) {
      const { status, text, headers: got } = await send(port, { url: `/${kind}`, headers })
      t.same([status, text, got['content-range'], got['accept-ranges']], [...expected, 'bytes'], `${kind} ${JSON.stringify(headers)}`)
    }
    t.match(await send(port, { url: `/${kind}`, headers: { range: 'bytes=10-' } }), { status: 416, headers: { 'content-range': 'bytes */10' } })
    t.match(await send(port, { method: 'HEAD', url: `/${kind}` }), { status: 200, headers: { 'content-length': '10', 'content-type': 'video/mp4' } })
  }
  t.same([(await send(port, { url: '/missing' })).status, (await send(port, { url: '/value' })).status], [404, 500])
})

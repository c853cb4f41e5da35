import { equal } from 'node:assert/strict'
import { once } from 'node:events'
import { request } from 'node:http'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { json } from 'node:stream/consumers'
import Fastify from 'fastify'
import { fastifyDispatcher } from 'fastify-dispatcher'
import { launch } from './contender.mjs'
import { median } from './throughput.mjs'

const HOSTILE_PATHS = [
  ['8 KB of dashes', '/f/{a}-{b}-{c}.txt', `/f/${'-'.repeat(8192)}`],
  ['8 KB of dashes, with a regex', '/f/{a}-{b:\\d+}-{c}.txt', `/f/${'-'.repeat(8192)}.txt`],
  ['2,000 segments', '/**/a/**/a/**/b', '/a'.repeat(2000)],
  ['2,000 segments, failing late', '/**/a/**/a/**/b', `${'/x'.repeat(1998)}/a/b`]
]

/** Milliseconds for a whole request whose path would make a backtracking matcher blow up. */
export async function hostilePaths() {
  const rows = []
  for (const [title, path, url] of HOSTILE_PATHS) {
    const app = Fastify()
    await app.register(fastifyDispatcher, { routes: [{ path, handler: () => 'matched' }] })
    await app.inject('/warm-up')
    const times = []
    while (times.length < 11) {
      const began = performance.now()
      equal((await app.inject(url)).statusCode, 404)
      times.push(performance.now() - began)
    }
    rows.push({ title, path, median: median(times), worst: Math.max(...times) })
    await app.close()
  }
  return rows
}

/** How far the server's peak resident memory rises, in bytes, while it takes one upload. */
export async function uploadMemory(megabytes) {
  const server = await launch(join(import.meta.dirname, '../servers/upload.mjs'))
  try {
    const before = await server.ask()
    const upload = request({
      host: '127.0.0.1',
      port: server.port,
      method: 'POST',
      headers: { 'content-type': 'multipart/form-data; boundary=B' }
    })
    const megabyte = Buffer.alloc(1e6, 'a line of a large file\n')
    Readable.from([
      '--B\r\nContent-Disposition: form-data; name="file"; filename="large.txt"\r\n\r\n',
      ...Array(megabytes).fill(megabyte),
      '\r\n--B--\r\n'
    ]).pipe(upload)
    const [response] = await once(upload, 'response')
    equal((await json(response)).size, megabytes * 1e6)
    return (await server.ask()).peak - before.rss
  } finally {
    await server.stop()
  }
}

import { once } from 'node:events'
import { createServer } from 'node:http'
import { BOOKS, counters, TOKEN } from '../service.mjs'
import { checksOf } from './checks.mjs'

/** The limit: no framework, and a router that knows the workload. */
export default async function serve({ routes, guarded, schemas }) {
  const checks = checksOf(schemas)
  const limitOf = url => /[?&]limit=(\d+)/.exec(url)?.[1]

  function answer(response, status, body, location) {
    const text = typeof body === 'string' ? body : JSON.stringify(body)
    const headers = { 'content-type': 'application/json; charset=utf-8', 'content-length': Buffer.byteLength(text) }
    if (guarded) headers['x-served-by'] = 'bench'
    if (location !== undefined) headers.location = location
    response.writeHead(status, headers).end(text)
    if (guarded) counters.completed++
  }

  function save(url, body, response) {
    if (url === '/api/books') return answer(response, 200, { saved: body.title })
    const valid = (url === '/api/batches' ? checks.books : checks.book)(body)
    if (valid === undefined) answer(response, 400, { message: 'Invalid body' })
    else if (url === '/api/batches') answer(response, 200, { saved: valid.length })
    else answer(response, 201, valid, `/api/shelf/${valid.id}`)
  }

  function find(url, response) {
    if (url === '/api/hello') return answer(response, 200, { hello: 'world' })
    if (url.startsWith('/api/catalogue')) {
      return answer(response, 200, checks.print(BOOKS.slice(0, checks.query({ limit: limitOf(url) }).limit)))
    }
    const [, route, id] = /^\/api\/r(\d+)\/([^/?]+)/.exec(url) ?? []
    if (!(route < routes)) throw new Error('No such book')
    answer(response, 200, { route: Number(route), id: Number(id), limit: Number(limitOf(url)) })
  }

  const server = createServer((request, response) => {
    if (guarded && request.headers['x-token'] !== TOKEN) return response.writeHead(401).end()
    if (request.method === 'POST') {
      const chunks = []
      return request
        .on('data', chunk => chunks.push(chunk))
        .on('end', () => save(request.url, JSON.parse(Buffer.concat(chunks)), response))
    }
    try {
      find(request.url, response)
    } catch ({ message }) {
      answer(response, 404, { message })
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}

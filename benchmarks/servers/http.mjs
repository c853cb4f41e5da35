import { once } from 'node:events'
import { createServer } from 'node:http'
import { counters, TOKEN } from '../workloads.mjs'

/** The limit: no framework, and a router that knows the workload. */
export default async function serve({ routes, guarded, async }) {
  const find = (route, id, query) => ({ route, id: Number(id), limit: Number(/(?:^|&)limit=(\d+)/.exec(query)?.[1]) })

  function answer(response, status, body) {
    const text = JSON.stringify(body)
    const headers = { 'content-type': 'application/json; charset=utf-8', 'content-length': Buffer.byteLength(text) }
    if (guarded) headers['x-served-by'] = 'bench'
    response.writeHead(status, headers).end(text)
    if (guarded) counters.completed++
  }

  const server = createServer((request, response) => {
    if (guarded && request.headers['x-token'] !== TOKEN) return response.writeHead(401).end()
    if (request.url === '/api/hello') return answer(response, 200, { hello: 'world' })
    if (request.url === '/api/books' && request.method === 'POST') {
      const chunks = []
      return request
        .on('data', chunk => chunks.push(chunk))
        .on('end', () => answer(response, 200, { saved: JSON.parse(Buffer.concat(chunks)).title }))
    }
    const [, route, id, query] = /^\/api\/r(\d+)\/([^/?]+)\??(.*)$/.exec(request.url) ?? []
    if (!(route < routes)) return answer(response, 404, {})
    const body = find(Number(route), id, query)
    if (async) Promise.resolve(body).then(late => answer(response, 200, late))
    else answer(response, 200, body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}

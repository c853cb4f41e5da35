import { connect } from 'node:net'
import { TOKEN } from '../service.mjs'
import { headersOf } from '../workloads.mjs'

export function encode(workload, { method = 'GET', url, body }) {
  const length = body !== undefined && { 'Content-Length': Buffer.byteLength(body) }
  const headers = { Host: 'localhost', 'X-Token': TOKEN, ...headersOf(workload, { body }), ...length }
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`)
  return `${method} ${url} HTTP/1.1\r\n${lines.join('')}\r\n${body ?? ''}`
}

/** Keeps `connections` busy with batches of `pipelining` requests until `stop()`. It counts only the expected status. */
export function startLoad(port, workload, { connections, pipelining }) {
  const { requests } = workload
  const statusLine = `HTTP/1.1 ${requests[0].status ?? 200} `
  const batches = requests.map((_, first) =>
    Buffer.from(
      Array.from({ length: pipelining }, (_, offset) =>
        encode(workload, requests[(first + offset) % requests.length])
      ).join('')
    )
  )
  const load = { answered: 0, latencies: undefined, stop: () => sockets.forEach(socket => socket.destroy()) }

  const sockets = Array.from({ length: connections }, (_, turn) => {
    let awaited = 0
    let sentAt = 0
    let tail = ''
    const sendBatch = () => {
      awaited = pipelining
      sentAt = performance.now()
      socket.write(batches[turn++ % batches.length])
    }
    const socket = connect({ port, host: '127.0.0.1', noDelay: true }, sendBatch).setEncoding('latin1')
    return socket.on('data', chunk => {
      const text = tail + chunk
      tail = text.slice(1 - statusLine.length)
      for (let at = text.indexOf(statusLine); at !== -1; at = text.indexOf(statusLine, at + 1)) {
        awaited--
        load.answered++
      }
      if (awaited > 0) return
      load.latencies?.push(performance.now() - sentAt)
      sendBatch()
    })
  })
  return load
}

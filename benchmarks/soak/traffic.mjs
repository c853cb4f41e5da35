import { Agent, request } from 'node:http'
import { connect } from 'node:net'

const MULTIPART = { 'content-type': 'multipart/form-data; boundary=B' }
const upload = size =>
  `--B\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n${'x'.repeat(size)}\r\n--B--\r\n`
const [GOOD_UPLOAD, LARGE_UPLOAD] = [upload(20_000), upload(60_000)]

/** [share in 200, expected outcome, the request for a serial number]. The serial number makes headers and URLs new each time. */
const MIX = [
  [
    80,
    200,
    n => ({ path: `/json/${n}?q=${n}`, headers: { accept: `x/${n}, */*;q=0.1`, 'accept-language': `en-x-${n}, de` } })
  ],
  [20, 200, () => ({ path: '/async' })],
  [5, 304, () => ({ path: '/async', headers: { 'if-none-match': '"v1"' } })],
  [8, 200, () => ({ path: '/scoped' })],
  [20, 200, n => ({ path: '/echo', body: `{"n":${n}}`, headers: { 'content-type': `application/json; v=${n}` } })],
  [
    5,
    200,
    n => ({ path: '/echo', body: `field${n}=${n}`, headers: { 'content-type': 'application/x-www-form-urlencoded' } })
  ],
  [5, 400, () => ({ path: '/echo', body: '{', headers: { 'content-type': 'application/json' } })],
  [3, 415, n => ({ path: '/echo', body: 'a', headers: { 'content-type': `text/plain; charset=c${n}` } })],
  [10, 404, n => ({ path: `/nowhere/${n}` })],
  [8, 401, () => ({ path: '/refused' })],
  [5, 500, () => ({ path: '/throw' })],
  [5, 409, () => ({ path: '/reject' })],
  [3, 503, () => ({ path: '/timeout' })],
  [8, 200, () => ({ path: '/stream' })],
  [5, 200, () => ({ path: '/forward' })],
  [2, 200, () => ({ path: '/upload', body: GOOD_UPLOAD, headers: MULTIPART })],
  [1, 413, () => ({ path: '/upload', body: LARGE_UPLOAD, headers: MULTIPART })],
  [2, 'cut', () => ({ path: '/half' })],
  [2, 'left', () => ({ raw: 'GET /events HTTP/1.1\r\nHost: a\r\n\r\n' })],
  [2, 'left', () => ({ raw: 'GET /slow HTTP/1.1\r\nHost: a\r\n\r\nGET /events HTTP/1.1\r\nHost: a\r\n\r\n' })],
  [
    1,
    'left',
    () => ({
      raw: `POST /upload HTTP/1.1\r\nHost: a\r\nContent-Type: ${MULTIPART['content-type']}\r\nContent-Length: 40000\r\n\r\n${GOOD_UPLOAD.slice(0, 9000)}`
    })
  ]
].flatMap(([share, ...kind]) => Array(share).fill(kind))

function leave(port, raw) {
  return new Promise((resolve, reject) => {
    const socket = connect(port, '127.0.0.1', () =>
      socket.write(raw, () => setTimeout(() => socket.resetAndDestroy(), 8))
    )
    socket
      .resume()
      .on('error', reject)
      .on('close', () => resolve('left'))
  })
}

function exchange(port, agent, { path, headers, body }) {
  return new Promise(resolve => {
    request({ host: '127.0.0.1', port, agent, path, headers, method: body === undefined ? 'GET' : 'POST' }, response =>
      response
        .resume()
        .on('error', () => resolve('cut'))
        .on('end', () => resolve(response.statusCode))
    )
      .on('error', () => resolve('cut'))
      .end(body)
  })
}

/** Sends the requests numbered `from` up to `to`, and gives those that did not end as expected. */
export async function sendTraffic(port, from, to) {
  const agent = new Agent({ keepAlive: true })
  const surprises = []
  let next = from
  async function client() {
    while (next < to) {
      const serial = next++
      // A stride that shares no factor with the mix's length shuffles it.
      const [expected, make] = MIX[(serial * 37) % MIX.length]
      const made = make(serial)
      const outcome = await (made.raw === undefined ? exchange(port, agent, made) : leave(port, made.raw))
      if (outcome !== expected) surprises.push(`${made.path}: ${outcome} in place of ${expected}`)
    }
  }
  await Promise.all(Array.from({ length: 64 }, client))
  agent.destroy()
  return surprises
}

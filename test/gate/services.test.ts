import net from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { gzipSync } from 'node:zlib'
import t from 'tap'
import { FORM } from '../support/index.js'
import { drawServices } from './draw.js'
import { openService } from './service.js'

const SERVICES = Number(process.env.SERVICES ?? 120)
const SEED = Number(process.env.SEED ?? 1)
const PATIENCE = 10_000

function bytesOf({ id, method, path, query, header, form, coding }) {
  const body = coding === 'gzip' ? gzipSync(form) : Buffer.from(form)
  const framing = coding === 'chunked' ? 'transfer-encoding: chunked' : `content-length: ${body.length}`
  const head = [
    `${method} ${path}${query} HTTP/1.1\r\nhost: a\r\nconnection: close\r\nx-visit: ${id}\r\n${header}`,
    method === 'OPTIONS' ? 'origin: https://b.example\r\naccess-control-request-method: DELETE\r\n' : '',
    form && `content-type: ${FORM}\r\n${framing}\r\n${coding === 'gzip' ? 'content-encoding: gzip\r\n' : ''}`,
    '\r\n'
  ]
  const rest = form === '' ? [] : coding === 'chunked' ? [`${body.length.toString(16)}\r\n`, body, '\r\n0\r\n\r\n'] : [body]
  return Buffer.concat([...head, ...rest].map(piece => Buffer.from(piece)))
}

async function pay(visit, port) {
  const socket = net.connect(port, '127.0.0.1').on('error', () => {})
  let received = ''
  let hasLeft = false
  visit.leave = () => socket.destroy(void (hasLeft = true))
  socket.setTimeout(PATIENCE, () => socket.destroy())
  socket.on('data', chunk => (received += chunk)).write(bytesOf(visit))
  await new Promise(resolve => socket.on('close', resolve))
  while (visit.waits > 0) await sleep(2)
  if (!hasLeft && !received.startsWith('HTTP/1.1 ')) visit.faults.push('no answer')
  if (/TypeError|Cannot read/.test(received)) visit.faults.push(received)
}

const timeout = 60_000 + SERVICES * 1000
t.setTimeout(timeout)

t.test(`${SERVICES} services from seed ${SEED}`, { timeout }, async t => {
  const failures = []
  const counts = { first: 0, nested: 0 }
  process.setUncaughtExceptionCaptureCallback(error => failures.push({ faults: ['an uncaught error'], stack: error?.stack }))
  t.teardown(() => process.setUncaughtExceptionCaptureCallback(null))

  for (let index = 0; index < SERVICES && failures.length < 5; index++) {
    const [{ requests, ...drawn }] = drawServices(1, SEED * 1_000_000 + index)
    const visits = new Map(requests.map((each, id) => [`${id}`, { ...each, id, calls: 0, waits: 0, passes: [], handled: [], faults: [] }]))
    const app = await openService(drawn, visits)
    await Promise.all([...visits.values()].map(visit => pay(visit, app.server.address().port)))
    await app.close()
    for (const visit of visits.values()) {
      counts.first += Number(visit.handled.length > 0)
      counts.nested += Number(visit.handled.length > 1)
      if (visit.faults.length > 0) failures.push({ faults: visit.faults, index, visit: JSON.stringify(visit), service: JSON.stringify(drawn) })
    }
  }
  for (const failure of failures.slice(0, 5)) t.fail(failure.faults.join('; '), failure)
  t.same(failures.length, 0, 'each handler ran after its hooks had passed once, each request was answered, and nothing was uncaught')
  t.ok(counts.first > SERVICES * 3 && counts.nested > SERVICES / 4, `${counts.first} reached a handler, and ${counts.nested} a second one`)
})

// npm run soak [-- <requests>]
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { launch } from '../harness/contender.mjs'
import { sendTraffic } from './traffic.mjs'

const total = Number(process.argv[2] ?? 1_000_000)
const location = mkdtempSync(join(tmpdir(), 'fastify-dispatcher-soak-'))
process.on('exit', () => rmSync(location, { recursive: true, force: true }))
setTimeout(() => {
  throw new Error('The soak has not ended within 20 minutes')
}, 20 * 60_000).unref()

const server = await launch(join(import.meta.dirname, 'server.mjs'), [location], ['--expose-gc'])
const megabytes = ({ heap }) => `${(heap / 1e6).toFixed(1)} MB`
const surprises = []
const samples = []
for (let tenth = 1; tenth <= 10; tenth++) {
  surprises.push(
    ...(await sendTraffic(server.port, Math.round((total * (tenth - 1)) / 10), Math.round((total * tenth) / 10)))
  )
  samples.push(await server.ask())
  console.log(`${tenth * 10}%: the heap is ${megabytes(samples.at(-1))}`)
}
const [first, last, closed] = [samples[0], samples.at(-1), await server.ask('close')]

const checks = [
  [`${total} requests ended as expected ${surprises.slice(0, 5).join('; ')}`, surprises.length === 0],
  [`${last.passed} preHandles passed, and ${last.completed} afterCompletions ran`, last.passed === last.completed],
  [
    `${last.opened} producers and scoped objects were opened, and ${last.released} released`,
    last.opened === last.released
  ],
  [`${closed.unhandled} unhandled rejections`, closed.unhandled === 0],
  [`${last.files} temporary files are left`, last.files === 0],
  [`${closed.handles.length} handles are open after close ${closed.handles.join(' ')}`, closed.handles.length === 0],
  [`the heap went from ${megabytes(first)} to ${megabytes(last)}`, Math.abs(last.heap / first.heap - 1) <= 0.1],
  ['the server exits by itself', (await server.stop()) === 0]
]
for (const [text, holds] of checks) console.log(`${holds ? 'ok' : 'FAILED'}: ${text}`)
process.exitCode = checks.every(([, holds]) => holds) ? 0 : 1

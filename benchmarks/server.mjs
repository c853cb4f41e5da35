// One contender in a process of its own: node server.mjs <contender> <workload>
import { executionAsyncResource } from 'node:async_hooks'
import { counters } from './service.mjs'
import { workloadOf } from './workloads.mjs'

// The library guards against a slow path in V8 (see lib/support/tick-shape.ts). So that it wins nothing by that,
// every contender gets the same guard.
process.nextTick(() => {
  globalThis.keptTick = executionAsyncResource()
})

const MODULES = {
  native: './servers/native.mjs',
  'native-compiled': './servers/native.mjs',
  http: './peers/http.mjs',
  nest: './peers/nest.mjs',
  'nest-node': './peers/nest.mjs',
  hono: './peers/hono.mjs'
}

const [contender, workload] = process.argv.slice(2)
const { default: serve } = await import(MODULES[contender] ?? './servers/dispatcher.mjs')
const began = performance.now()
const server = await serve(workloadOf(workload), contender)

process.on('message', () => {
  const { user, system } = process.cpuUsage()
  process.send({ cpuSeconds: (user + system) / 1e6, rss: process.memoryUsage.rss(), ...counters })
})
process.on('disconnect', () => process.exit())
process.send({ port: server.address().port, startUp: performance.now() - began })

// One contender in a process of its own: node server.mjs <contender> <workload>
import { counters, WORKLOADS } from './workloads.mjs'

const MODULES = { native: './servers/native.mjs', http: './servers/http.mjs', nest: './peers/nest.mjs', hono: './peers/hono.mjs' }

const [contender, workload] = process.argv.slice(2)
const { default: serve } = await import(MODULES[contender] ?? './servers/dispatcher.mjs')
const began = performance.now()
const server = await serve(WORKLOADS[workload], contender)

process.on('message', () => {
  const { user, system } = process.cpuUsage()
  process.send({ cpuSeconds: (user + system) / 1e6, rss: process.memoryUsage.rss(), completed: counters.completed })
})
process.on('disconnect', () => process.exit())
process.send({ port: server.address().port, startUp: performance.now() - began })

import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { workloadOf } from '../workloads.mjs'
import { checkAnswers, launch } from './contender.mjs'
import { startLoad } from './load.mjs'

const SERVER = join(import.meta.dirname, '../server.mjs')
// Code that only one of twenty routes runs is optimized after about 70,000 requests.
// Under the plugins, V8 compiles the request's path a second time, and that takes longer.
const WARM_UP = { requests: 80_000, cpuSeconds: 4, cpuSecondsUnderPlugins: 7 }

export const median = values => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]

async function withServers(workload, names, use, flags) {
  const servers = []
  try {
    for (const name of names) {
      servers.push(await launch(SERVER, [name, workload], flags))
      await checkAnswers(name, servers.at(-1), workloadOf(workload))
    }
    return await use(servers)
  } finally {
    await Promise.all(servers.map(server => server.stop()))
  }
}

/** Until each has served enough requests or, if it is slow, has run for long enough. */
async function warmUp(servers, loads, { plugins }) {
  const limit = plugins ? WARM_UP.cpuSecondsUnderPlugins : WARM_UP.cpuSeconds
  const cpu = () => Promise.all(servers.map(async server => (await server.ask()).cpuSeconds))
  const began = await cpu()
  const isWarm = (seconds, index) => loads[index].answered >= WARM_UP.requests || seconds - began[index] >= limit
  for (let waited = 0; !(await cpu()).every(isWarm); waited++) {
    if (waited === 300) throw new Error('A contender has stopped giving the expected answer')
    await sleep(200)
  }
}

/** One round, in new processes: all contenders share a core and are loaded at the same moment. */
function round(workload, names, { seconds, pipelining, flags }) {
  return withServers(
    workload,
    names,
    async servers => {
      const loads = servers.map(({ port }) => startLoad(port, workloadOf(workload), { connections: 16, pipelining }))
      const sample = () =>
        Promise.all(
          servers.map(async (server, index) => ({ ...(await server.ask()), answered: loads[index].answered }))
        )
      try {
        await warmUp(servers, loads, workloadOf(workload))
        const before = await sample()
        await sleep(seconds * 1000)
        return (await sample()).map(({ answered, cpuSeconds, rss }, index) => ({
          rate: (answered - before[index].answered) / (cpuSeconds - before[index].cpuSeconds),
          rss
        }))
      } finally {
        loads.forEach(load => load.stop())
      }
    },
    flags
  )
}

/** Requests per second of each server's own CPU time, and its ratio to the first contender's in the same round. */
export async function throughput(workload, names, options) {
  const rounds = []
  while (rounds.length < options.rounds) rounds.push(await round(workload, names, options))
  return Object.fromEntries(
    names.map((name, index) => {
      const ratios = rounds.map(results => results[index].rate / results[0].rate)
      return [
        name,
        {
          rate: median(rounds.map(results => results[index].rate)),
          ratio: median(ratios),
          low: Math.min(...ratios),
          high: Math.max(...ratios),
          rss: median(rounds.map(results => results[index].rss))
        }
      ]
    })
  )
}

/** Latency needs the core to itself, and one request at a time on each connection. */
export function latency(workload, name, { seconds }) {
  return withServers(workload, [name], async ([server]) => {
    const load = startLoad(server.port, workloadOf(workload), { connections: 16, pipelining: 1 })
    try {
      await warmUp([server], [load], workloadOf(workload))
      load.latencies = []
      await sleep(seconds * 1000)
    } finally {
      load.stop()
    }
    const sorted = Float64Array.from(load.latencies).sort()
    return {
      p50: sorted[Math.floor(sorted.length / 2)],
      p99: sorted[Math.floor(sorted.length * 0.99)],
      rss: (await server.ask()).rss
    }
  })
}

/** Milliseconds from after the imports until the server listens. The contenders take turns, so that drift hits all. */
export async function startUp(workload, names, { rounds }) {
  const times = names.map(() => [])
  for (let count = 0; count < rounds; count++) {
    for (const [index, name] of names.entries()) {
      times[index].push(await withServers(workload, [name], ([server]) => server.startUp))
    }
  }
  return Object.fromEntries(names.map((name, index) => [name, median(times[index])]))
}

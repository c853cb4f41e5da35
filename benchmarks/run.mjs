import { execSync, spawnSync } from 'node:child_process'
import { existsSync, writeFileSync } from 'node:fs'
import { cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { pinned } from './harness/contender.mjs'
import { withDatabase } from './harness/database.mjs'
import { hostilePaths, uploadMemory } from './harness/extremes.mjs'
import { formCosts } from './harness/forms.mjs'
import { fetchNode } from './harness/node.mjs'
import { MAX_FACTOR, parserCosts } from './harness/parsers.mjs'
import { chart, NAMES, printTable } from './harness/report.mjs'
import { latency, startUp, throughput } from './harness/throughput.mjs'
import { OURS, PEERS, STARTS, WORKLOADS } from './workloads.mjs'

const { values: args, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string', default: '5' },
    seconds: { type: 'string', default: '2' },
    pipelining: { type: 'string', default: '1' },
    'peer-rounds': { type: 'string', default: '3' },
    node: { type: 'string' },
    only: { type: 'string' },
    parser: { type: 'string', multiple: true },
    chart: { type: 'string' },
    flag: { type: 'string', multiple: true }
  }
})
if (args.node !== undefined && !`${process.versions.node}.`.startsWith(`${args.node}.`)) {
  const { status } = spawnSync(join(fetchNode(args.node), 'node'), process.argv.slice(1), { stdio: 'inherit' })
  process.exit(status ?? 1)
}

const options = {
  rounds: Number(args.rounds),
  seconds: Number(args.seconds),
  pipelining: Number(args.pipelining),
  flags: args.flag
}
const sections = [...Object.keys(WORKLOADS), 'latency', 'start-up', 'matching', 'forms', 'parsers', 'upload']
const unknown = positionals.find(name => !sections.includes(name))
if (unknown !== undefined) {
  throw new Error(`There is no section '${unknown}'. The sections are: ${sections.join(', ')}.`)
}

const wanted = section => positionals.length === 0 || positionals.includes(section)
const chosen = names => names.filter(name => args.only?.split(',').includes(name) ?? true)
const everyone = chosen([...OURS, ...PEERS.slice(1)])
const megabytes = bytes => `${Math.round(bytes / 1e6)} MB`

const peers = join(import.meta.dirname, 'peers')
const needsPeers = [...Object.keys(WORKLOADS), 'latency', 'start-up'].some(wanted) && chosen(PEERS).length > 1
if (needsPeers && !existsSync(join(peers, 'node_modules'))) {
  execSync('npm ci', { cwd: peers, stdio: ['ignore', 'ignore', 'inherit'] })
}
console.log(
  `${cpus()[0].model}, ${cpus().length} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}`
)
if (!pinned) console.log('The processes are not pinned, which needs taskset and two cores. Expect more noise.')

const groups = []
for (const workload of Object.keys(WORKLOADS).filter(wanted)) {
  const { contenders, peers, database } = WORKLOADS[workload]
  const measure = () => throughput(workload, chosen(contenders), options)
  const results = await (database ? withDatabase(measure) : measure())
  // In rounds of their own: seven processes on one core would measure its caches.
  if (peers && chosen(PEERS).length > 1) {
    const { native: _native, ...others } = await throughput(workload, chosen(PEERS), {
      ...options,
      rounds: Number(args['peer-rounds'])
    })
    Object.assign(results, others)
  }
  if ('nest' in results || WORKLOADS[workload].plugins || database) groups.push([WORKLOADS[workload].title, results])
  printTable(
    WORKLOADS[workload].title,
    ['Contender', 'Requests per CPU second', 'Ratio', 'Range'],
    Object.entries(results).map(([name, { rate, ratio, low, high }]) => [
      NAMES[name],
      Math.round(rate).toLocaleString('en'),
      ratio.toFixed(3),
      `${low.toFixed(2)} to ${high.toFixed(2)}`
    ])
  )
}
if (args.chart !== undefined) writeFileSync(args.chart, chart(groups))

if (wanted('latency')) {
  const rows = []
  for (const name of everyone) {
    const { p50, p99, rss } = await latency('routes', name, options)
    rows.push([NAMES[name], `${p50.toFixed(2)} ms`, `${p99.toFixed(2)} ms`, megabytes(rss)])
  }
  printTable('Latency and memory', ['Contender', 'p50', 'p99', 'Resident memory'], rows)
}

if (wanted('start-up')) {
  const names = everyone.filter(name => name !== 'http')
  const columns = []
  for (const [workload, { described }] of Object.entries(STARTS)) {
    columns.push(await startUp(workload, described ? chosen(OURS) : names, options))
  }
  printTable(
    'Start-up',
    ['Contender', '200 mappings', '2,000 mappings', '200 with schemas'],
    names.map(name => [NAMES[name], ...columns.map(times => (name in times ? `${Math.round(times[name])} ms` : ''))])
  )
}

if (wanted('matching')) {
  printTable(
    'Hostile paths',
    ['Path', 'Pattern', 'Median', 'Worst'],
    (await hostilePaths()).map(({ title, path, median, worst }) => [
      title,
      `\`${path}\``,
      `${median.toFixed(2)} ms`,
      `${worst.toFixed(2)} ms`
    ])
  )
}

if (wanted('forms')) {
  printTable(
    'Forms of 10 columns',
    ['Declared by', '200 rows', '2,000 rows', 'Factor'],
    (await formCosts()).map(({ title, few, many }) => [
      title,
      `${few.toFixed(1)} ms`,
      `${many.toFixed(1)} ms`,
      (many / few).toFixed(1)
    ])
  )
}

if (wanted('parsers')) {
  const results = parserCosts(parser => args.parser?.includes(parser) ?? true)
  printTable(
    'Worst shapes',
    ['Parser', 'Shape', 'Usual bytes', 'Usual', 'Ten times', 'Factor', 'Peak memory'],
    results.map(({ parser, title, size, failure, few, many, factor, peak }) => [
      parser,
      title,
      size.toLocaleString('en'),
      ...(failure === undefined
        ? [`${few.toFixed(2)} ms`, `${many.toFixed(2)} ms`, factor.toFixed(1), megabytes(peak)]
        : ['', '', failure, ''])
    ])
  )
  for (const { parser, title } of results.filter(({ factor }) => !(factor <= MAX_FACTOR))) {
    console.error(`${parser}, '${title}': the factor must be at most ${MAX_FACTOR}.`)
    process.exitCode = 1
  }
}

if (wanted('upload')) {
  printTable('Upload', ['File', 'Rise in peak memory'], [['500 MB', megabytes(await uploadMemory(500))]])
}

// Times one shape at its usual size and at ten times that, and prints the result as JSON.
import { SHAPES } from '../shapes.mjs'

const [parser, title, folder] = process.argv.slice(2)
const { size, prepare } = SHAPES[parser][title]
const [usual, large] = [await prepare(size, folder), await prepare(size * 10, folder)]

/** Milliseconds of CPU time for each run. */
async function costOf(run, times) {
  const began = process.cpuUsage()
  for (let count = 0; count < times; count++) await run()
  const { user, system } = process.cpuUsage(began)
  return (user + system) / 1000 / times
}

// Each sample parses as many bytes, so that both sizes meet their share of garbage collections.
await costOf(usual, 10)
const first = await costOf(large, 1)
const times = Math.min(30, Math.ceil(20 / Math.max(first, 0.1)))
const samples = []
while (samples.length < (first > 1000 ? 5 : 9)) {
  samples.push([await costOf(usual, times * 10), await costOf(large, times)])
}

process.stdout.write(JSON.stringify({ samples, peak: process.resourceUsage().maxRSS * 1024 }), () => process.exit())

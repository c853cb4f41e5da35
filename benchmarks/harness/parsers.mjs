import { spawnSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { SHAPES } from '../shapes.mjs'
import { median } from './throughput.mjs'

export const MAX_FACTOR = 12
const HEAP_MEGABYTES = 256
const TIME_LIMIT = 180_000

/** For each shape, in a process of its own: the CPU time at both sizes, or else the `failure` that ended it. */
export function parserCosts(isWanted) {
  const folder = mkdtempSync(join(tmpdir(), 'shapes-'))
  try {
    return Object.entries(SHAPES)
      .filter(([parser]) => isWanted(parser))
      .flatMap(([parser, shapes]) =>
        Object.entries(shapes).map(([title, { size }]) => ({ parser, title, size, ...measure(parser, title, folder) }))
      )
  } finally {
    rmSync(folder, { recursive: true })
  }
}

function measure(...args) {
  const { status, stdout, error } = spawnSync(
    process.execPath,
    [`--max-old-space-size=${HEAP_MEGABYTES}`, join(import.meta.dirname, '../servers/shape.mjs'), ...args],
    { stdio: ['ignore', 'pipe', 'inherit'], timeout: TIME_LIMIT, killSignal: 'SIGKILL' }
  )
  if (status !== 0) return { failure: error?.code === 'ETIMEDOUT' ? 'out of time' : 'failed' }
  const { samples, peak } = JSON.parse(stdout)
  const [few, many] = [0, 1].map(size => median(samples.map(pair => pair[size])))
  return { few, many, factor: median(samples.map(([usual, large]) => large / usual)), peak }
}

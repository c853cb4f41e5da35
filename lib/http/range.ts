import parseRanges from 'range-parser'
import { ResponseStatusError } from './errors.js'
import { splitHeaderList } from './header-list.js'

/** Both ends are included. */
export interface ByteRange {
  readonly start: number
  readonly end: number
}

const UNIT = 'bytes='
const MAX_RANGES = 100

/**
 * The one part of a content that a Range header asks for. Undefined means the whole: the header is malformed, or asks
 * for parts that do not touch. Throws a 416 if they all lie outside the content.
 */
export function parseRange(header: string | undefined, size: number): ByteRange | undefined {
  if (size === 0 || header?.slice(0, UNIT.length).toLowerCase() !== UNIT) return undefined
  const specs = splitHeaderList(header.slice(UNIT.length))
  if (specs.length === 0 || specs.length > MAX_RANGES || !specs.every(isWellFormed)) return undefined
  // A suffix that is longer than the content means all of it.
  const bounded = specs.map(spec => (spec.startsWith('-') && -Number(spec) > size ? '0-' : spec))
  const ranges = parseRanges(size, `${UNIT}${bounded.join()}`, { combine: true })
  if (ranges === -1) throw new ResponseStatusError(416, undefined, { headers: { 'content-range': `bytes */${size}` } })
  return ranges === -2 || ranges.length > 1 ? undefined : ranges[0]
}

function isWellFormed(spec: string): boolean {
  const [first, last] = spec.split('-')
  return /^(?:\d+-\d*|-\d+)$/.test(spec) && (last === '' || Number(first) <= Number(last))
}

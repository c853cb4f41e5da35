import type { FieldErrors } from '../http/errors.js'

const LONG_INTEGER = /(?<![\w."])-?\d{16,}(?![\w."])/g
const roundedIn = new WeakMap<Buffer, ReadonlySet<number>>()

/** Whether JSON.parse has made this number of one that was written with more digits. `1e18` has lost none. */
export function wasRounded(value: number, { json }: FieldErrors): boolean {
  if (json === undefined) return Math.abs(value) < 1e21
  if (!roundedIn.has(json)) {
    const literals = json.toString('latin1').match(LONG_INTEGER) ?? []
    const isRounded = (text: string): boolean => Number.isFinite(+text) && BigInt(text) !== BigInt(+text)
    roundedIn.set(json, new Set(literals.filter(isRounded).map(Number)))
  }
  return roundedIn.get(json)!.has(value)
}

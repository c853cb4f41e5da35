import type { Converter } from './converter.js'
import { DATE_OR_INSTANT, DATES } from './dates.js'

const INTEGER = /^([+-]?)(?:(\d{1,400})|0x([\da-f]{1,400}))$/i
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const BOOLEANS = new Map(
  Object.entries({ true: true, on: true, yes: true, 1: true, false: false, off: false, no: false, 0: false })
)

function toBigInt(text: string): bigint | undefined {
  const [, sign, decimal, hex] = INTEGER.exec(text) ?? []
  if (sign === undefined) return undefined
  const magnitude = BigInt(decimal ?? `0x${hex}`)
  return sign === '-' ? -magnitude : magnitude
}

function toInteger(text: string): number | undefined {
  const value = fromDigits(text) ?? Number(toBigInt(text))
  return Number.isSafeInteger(value) ? value : undefined
}

/** The usual id, without the cost of a regex. */
function fromDigits(text: string): number | undefined {
  let value = 0
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48
    if (digit < 0 || digit > 9) return undefined
    value = value * 10 + digit
  }
  return text === '' ? undefined : value
}

function toNumber(text: string): number | undefined {
  // A whole number that a double would round is most likely an id.
  if (/^[+-]?\d+$/.test(text)) return toInteger(text)
  return DECIMAL.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined
}

/** Digits alone would be taken for an id that has been rounded. */
function printNumber(value: unknown): string {
  return Number.isInteger(value) && !Number.isSafeInteger(value) ? (value as number).toExponential() : String(value)
}

function within<T>(value: T | undefined, fits: (value: T) => boolean): T | undefined {
  return value !== undefined && fits(value) ? value : undefined
}

export const SCALARS = {
  string: { expected: 'text', schema: { type: 'string' }, convert: text => text },
  number: { expected: 'a number', schema: { type: 'number' }, convert: toNumber, print: printNumber },
  integer: { expected: 'an integer', schema: { type: 'integer' }, convert: toInteger },
  int32: {
    expected: 'a 32-bit integer',
    schema: { type: 'integer', format: 'int32' },
    convert: text => within(toInteger(text), value => (value | 0) === value)
  },
  int64: {
    expected: 'a 64-bit integer',
    schema: { type: 'integer', format: 'int64' },
    convert: text => within(toBigInt(text), value => BigInt.asIntN(64, value) === value)
  },
  bigint: { expected: 'an integer', schema: { type: 'integer' }, convert: toBigInt },
  boolean: {
    expected: 'a boolean (true or false)',
    schema: { type: 'boolean' },
    convert: text => BOOLEANS.get(text.toLowerCase())
  },
  ...DATES
} satisfies Record<string, Converter>

const BUILT_IN = new Set<Converter>([...Object.values(SCALARS), DATE_OR_INSTANT])

/** A built-in converter never throws, and refuses text that needs trimming. */
export function isBuiltIn(converter: Converter): boolean {
  return BUILT_IN.has(converter)
}

/** The converters for the classes that TypeScript emits as parameter types. */
export const BUILT_IN_CONVERTERS = new Map<unknown, Converter>([
  [String, SCALARS.string],
  [Number, SCALARS.number],
  [BigInt, SCALARS.bigint],
  [Boolean, SCALARS.boolean],
  [Date, DATE_OR_INSTANT]
])

/** Whether it gives the text as it is, blank or not. */
export function isText({ convert }: Converter): boolean {
  return convert === SCALARS.string.convert
}

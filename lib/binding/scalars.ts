import type { Converter } from './converter.js'

const INTEGER = /^([+-]?)(?:(\d{1,400})|(?:0x|#)([\da-f]{1,400}))$/i
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i
const DATE = /^\d{4}-\d\d-\d\d$/
const DATE_TIME = /^(\d{4}-\d\d-\d\d)T(?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d)$/
const MIDNIGHT = /T00:00:00\.000Z$/
const days = new WeakSet<Date>()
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

function toDate(text: string): Date | undefined {
  const date = new Date(DATE.test(text) ? text : NaN)
  // JavaScript rolls 30 February over into March.
  return date.toJSON()?.startsWith(text) ? date : undefined
}

/** A Date that was only a day is printed as that. One that was worked out comes back as its midnight. */
function toDay(text: string): Date | undefined {
  const date = toDate(text.replace(MIDNIGHT, ''))
  if (date !== undefined) days.add(date)
  return date
}

/** Text that the type which gave the date takes again. */
export function printDate(date: Date): string {
  return days.has(date) ? date.toISOString().replace(MIDNIGHT, '') : date.toISOString()
}

function toDateTime(text: string): Date | undefined {
  const [, day = ''] = DATE_TIME.exec(text) ?? []
  return toDate(day) === undefined || Number.isNaN(Date.parse(text)) ? undefined : new Date(text)
}

function within<T>(value: T | undefined, fits: (value: T) => boolean): T | undefined {
  return value !== undefined && fits(value) ? value : undefined
}

export const SCALARS = {
  string: { expected: 'text', schema: { type: 'string' }, convert: text => text },
  number: { expected: 'a number', schema: { type: 'number' }, convert: toNumber },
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
  date: { expected: 'a date such as 2024-02-29', schema: { type: 'string', format: 'date' }, convert: toDay },
  'date-time': {
    expected: 'a date and time such as 2024-02-29T12:00:00Z',
    schema: { type: 'string', format: 'date-time' },
    convert: toDateTime
  }
} satisfies Record<string, Converter>

/** A built-in converter never throws, and refuses text that needs trimming. */
export function isBuiltIn(converter: Converter): boolean {
  return Object.values<Converter>(SCALARS).includes(converter)
}

/** The converters for the classes that TypeScript emits as parameter types. */
export const BUILT_IN_CONVERTERS = new Map<unknown, Converter>([
  [String, SCALARS.string],
  [Number, SCALARS.number],
  [BigInt, SCALARS.bigint],
  [Boolean, SCALARS.boolean],
  [
    Date,
    {
      expected: 'an ISO date such as 2024-02-29 or 2024-02-29T12:00:00Z',
      schema: SCALARS['date-time'].schema,
      convert: text => toDate(text) ?? toDateTime(text)
    }
  ]
])

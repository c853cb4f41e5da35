import type { Converter } from './converter.js'

const DAY = /^\d{4}-\d\d-\d\d$/
const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)[T ]((?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,9})?)?)(?:(Z)| ?([+-]\d\d)(?::?(\d\d))?)?$/i
const MIDNIGHT = /T00:00:00\.000Z$/
const STORED = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/
const LOST_PLUS = /^\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]{2,15} {1,2}\d\d(?::?\d\d)?$/i
const days = new WeakSet<Date>()

function toDate(text: string): Date | undefined {
  const date = new Date(DAY.test(text) ? text : NaN)
  // JavaScript rolls 30 February over into March.
  return date.toJSON()?.startsWith(text) ? date : undefined
}

/** A Date that was only a day is printed as that. One that was worked out comes back as its midnight. */
function toDay(text: string): Date | undefined {
  const date = toDate(text.replace(MIDNIGHT, ''))
  if (date !== undefined) days.add(date)
  return date
}

function toDateTime(text: string, hasOffset: boolean): Date | undefined {
  const [, day = '', time, zulu, hours, minutes = '00'] = DATE_TIME.exec(text) ?? []
  if (toDate(day) === undefined || ((zulu ?? hours) !== undefined) !== hasOffset) return undefined
  const date = new Date(`${day}T${time}${hours === undefined ? 'Z' : `${hours}:${minutes}`}`)
  return Number.isNaN(date.getTime()) ? undefined : date
}

function toInstant(text: string): Date | undefined {
  if (!text.endsWith(' GMT')) return toDateTime(text, true)
  const date = new Date(text)
  return date.toUTCString() === text ? date : undefined
}

/** Text that the type which gave the date takes again. */
export function printDate(date: Date): string {
  return days.has(date) ? date.toISOString().replace(MIDNIGHT, '') : date.toISOString()
}

/** A session gives a date back as its JSON. Any other value stays. */
export function reviveDate(value: unknown): unknown {
  return (typeof value === 'string' && STORED.test(value) ? toInstant(value) : undefined) ?? value
}

export function explainLostPlus(text: unknown): string | undefined {
  return typeof text === 'string' && LOST_PLUS.test(text)
    ? 'an unescaped plus (+) in a query or a form is read as a space, so write it as %2B'
    : undefined
}

function explain(text: string): string | undefined {
  return toDateTime(text, false) ? 'its offset is missing, such as Z or +02:00' : explainLostPlus(text)
}

export const DATES = {
  date: {
    expected: 'a date such as 2024-02-29',
    schema: { type: 'string', format: 'date' },
    convert: toDay,
    print: date => date.toISOString().slice(0, 10)
  },
  'date-time': {
    expected: 'a date and time such as 2024-02-29T12:00:00Z',
    schema: { type: 'string', format: 'date-time' },
    convert: toInstant,
    print: date => date.toISOString(),
    explain
  },
  'local-date-time': {
    expected: 'a date and time without an offset, such as 2024-02-29T12:30',
    schema: { type: 'string', format: 'date-time-local' },
    // A redirect prints it in UTC.
    convert: text => toDateTime(text.replace(/(?<=\.\d{3})Z$/, ''), false),
    print: date => date.toISOString().replace(/(:00)?\.000Z$|Z$/, '')
  }
} satisfies Record<string, Converter<Date>>

export const DATE_OR_INSTANT: Converter<Date> = {
  expected: 'an ISO date such as 2024-02-29 or 2024-02-29T12:00:00Z',
  schema: DATES['date-time'].schema,
  convert: text => toDate(text) ?? toInstant(text),
  print: date => date.toISOString().replace(MIDNIGHT, ''),
  explain
}

const DATE_CONVERTERS = new Set<Converter>([DATE_OR_INSTANT, ...Object.values(DATES)])

export function isDateConverter(converter: Converter): boolean {
  return DATE_CONVERTERS.has(converter)
}

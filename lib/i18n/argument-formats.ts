import { parseLocale } from '../http/language.js'
import { memoize } from '../support/memoize.js'

/** Gives undefined for a value of another type. */
export type Format = (value: unknown, locale: string) => string | undefined

const NUMBER_STYLES = new Map<string, Intl.NumberFormatOptions>([
  ['', {}],
  ['integer', { maximumFractionDigits: 0 }],
  ['percent', { style: 'percent' }]
])
const DATE_STYLES = ['short', 'medium', 'long', 'full'] as const
/** Such as `#`, `0.00` and `#,##0.##`. */
const DECIMAL = /^([#,]{0,20})(0{0,20})(?:\.(0{0,10})(#{0,10}))?$/

/** The format for what follows an argument's number, as in `number,integer`. Undefined if `Intl` has none like it. */
export const formatOf = memoize((text): Format | undefined => {
  const [type = '', ...rest] = text.split(',')
  const [kind, style] = [type.trim().toLowerCase(), rest.join(',').trim().toLowerCase()]
  if (kind === 'number') {
    const options = NUMBER_STYLES.get(style) ?? decimalOptions(style)
    return options && numberFormat(options)
  }
  const length = DATE_STYLES.find(each => each === (style || 'medium'))
  return length && (kind === 'date' || kind === 'time') ? dateFormat({ [`${kind}Style`]: length }) : undefined
})

function decimalOptions(pattern: string): Intl.NumberFormatOptions | undefined {
  const [found, optional = '', whole = '', fraction = '', more = ''] = DECIMAL.exec(pattern) ?? []
  if (found === undefined) return undefined
  return {
    useGrouping: optional.includes(','),
    minimumIntegerDigits: Math.max(1, whole.length),
    minimumFractionDigits: fraction.length,
    maximumFractionDigits: fraction.length + more.length
  }
}

function numberFormat(options: Intl.NumberFormatOptions): Format {
  // Java's way of rounding.
  const rounded = { ...options, roundingMode: 'halfEven' as const }
  const formatIn = memoize(locale => new Intl.NumberFormat(parseLocale(locale), rounded))
  return (value, locale) =>
    typeof value === 'number' || typeof value === 'bigint' ? formatIn(locale).format(value) : undefined
}

function dateFormat(options: Intl.DateTimeFormatOptions): Format {
  const formatIn = memoize(locale => new Intl.DateTimeFormat(parseLocale(locale), options))
  return (value, locale) =>
    value instanceof Date && !Number.isNaN(value.getTime()) ? formatIn(locale).format(value) : undefined
}

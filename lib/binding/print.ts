import { isPlainObject } from '../support/objects.js'
import type { Converter } from './converter.js'
import { DATE_OR_INSTANT, isDateConverter, printDate, reviveDate } from './dates.js'
import { ANY, optionFor, type ResolvedType } from './resolved-type.js'

const makers = new WeakMap<object, Converter>()

/** Lets a value be printed, where no type is at hand, by the converter that made it. */
export function rememberMaker(value: unknown, converter: Converter): void {
  if (typeof value === 'object' && value !== null && !isDateConverter(converter)) makers.set(value, converter)
}

/** A value as the text that converts to it again, or a list of such texts. */
export function print(given: ResolvedType, value: unknown, registered: readonly Converter[] = []): unknown {
  if (value == null) return undefined
  const type = optionFor(given, value)
  if (Array.isArray(value) || value instanceof Set) {
    const item = type.kind === 'list' ? type.item : ANY
    return Array.from(value as Iterable<unknown>, each => print(item, each, registered) ?? '')
  }
  if (type.kind === 'scalar') return printAs(type.converter, value)
  if (type.kind !== 'any') return value
  // With no type to tell, midnight is taken for a day, which is all that a date input shows.
  const isDate = reviveDate(value) instanceof Date
  return printByConverter(value, registered) ?? (isDate ? printAs(DATE_OR_INSTANT, value) : String(value))
}

export function printAs(converter: Converter, stored: unknown): string {
  const holdsDates =
    converter.print !== undefined && (converter.schema?.format !== undefined || converter.type === Date)
  const value = holdsDates ? reviveDate(stored) : stored
  if (value instanceof Date && Number.isNaN(value.getTime())) return ''
  const isOfType = isDateConverter(converter)
    ? value instanceof Date
    : typeof value !== 'string' || converter.schema?.enum !== undefined
  if (isOfType && converter.print !== undefined) return converter.print(value)
  return value instanceof Date ? printDate(value) : String(value)
}

/** By the converter that made it, or else one that is registered for its class. Undefined if none can print it. */
export function printByConverter(value: unknown, registered: readonly Converter[]): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined
  const converters = [
    makers.get(value),
    ...registered.filter(({ type }) => type !== undefined && value instanceof type)
  ]
  const printer = converters.find(converter => converter?.print !== undefined)
  if (printer !== undefined) return printer.print!(value)
  const hasText = !(value instanceof Date) && !isPlainObject(value) && value.toString !== Object.prototype.toString
  return hasText && converters.some(converter => converter !== undefined) ? String(value) : undefined
}

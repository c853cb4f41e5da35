import { ResponseStatusError, type FieldErrors } from '../http/errors.js'
import { isPromise } from '../support/async.js'
import type { Converter } from './converter.js'
import { isDateConverter } from './dates.js'
import { blame, mismatch } from './mismatch.js'
import { printAs, rememberMaker } from './print.js'
import { wasRounded } from './rounding.js'
import { isText, SCALARS } from './scalars.js'

/**
 * Takes a client's value, and gives undefined where it is absent, blank or, as `errors` then tells, refused. It gives a
 * promise only if a converter has.
 */
export type Convert = (input: unknown, field: string, errors: FieldErrors) => unknown

export function textScalar(converter: Converter): Convert {
  const keepsText = isText(converter)
  const takesDigits = converter === SCALARS.bigint || converter === SCALARS.int64
  const accept = (value: unknown, sent: string, field: string, errors: FieldErrors): unknown => {
    if (value == null || Number.isNaN(value)) {
      return mismatch(sent, field, converter.expected, errors, converter.explain?.(sent.trim()))
    }
    rememberMaker(value, converter)
    return value
  }
  const fail = (thrown: unknown, sent: string, field: string, errors: FieldErrors): undefined => {
    mismatch(sent, field, converter.expected, errors, thrown instanceof ResponseStatusError ? thrown.detail : undefined)
    return blame(errors, thrown)
  }
  return (input, field, errors) => {
    let value = input
    if (Array.isArray(input)) {
      value = keepsText && input.every(item => typeof item === 'string') ? input.join(',') : input[0]
    }
    if (typeof value !== 'string' && isMadeAlready(value, converter)) return value
    if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER && takesDigits) {
      return mismatch(input, field, converter.expected, errors, 'its schema has rounded it')
    }
    const sent = typeof value === 'string' ? value : textOf(value, converter)
    if (sent === undefined) return mismatch(input, field, converter.expected, errors)
    if (keepsText) return sent
    const text = sent.trim()
    if (text === '') return undefined
    try {
      const converted = converter.convert(text)
      if (!isPromise(converted)) return accept(converted, sent, field, errors)
      return converted.then(
        late => accept(late, sent, field, errors),
        thrown => fail(thrown, sent, field, errors)
      )
    } catch (thrown) {
      return fail(thrown, sent, field, errors)
    }
  }
}

/** A mapping's schema may have converted the text. */
function isMadeAlready(value: unknown, converter: Converter): boolean {
  const type = isDateConverter(converter) ? Date : converter.type
  return type !== undefined && value instanceof type
}

function textOf(value: unknown, converter: Converter): string | undefined {
  if (value instanceof Date) return isText(converter) ? printAs(converter, value) : value.toJSON()
  return ['number', 'boolean', 'bigint'].includes(typeof value) ? String(value) : undefined
}

export function jsonScalar(converter: Converter): Convert {
  const fromText = textScalar(converter)
  return (input, field, errors) => {
    if (Array.isArray(input)) return mismatch(input, field, converter.expected, errors)
    if (typeof input !== 'number') return fromText(input, field, errors)
    if (!Number.isFinite(input)) return mismatch(input, field, converter.expected, errors, 'it is too large')
    const isExact = !Number.isInteger(input) || Number.isSafeInteger(input)
    if (converter === SCALARS.number && (isExact || !wasRounded(input, errors))) return input
    if (isExact) return fromText(input, field, errors)
    const hasRoom = converter !== SCALARS.number && converter !== SCALARS.integer && converter !== SCALARS.int32
    const cause = hasRoom ? 'quote it, since a JSON number of this size loses digits' : 'it has too many digits'
    return mismatch(input, field, converter.expected, errors, cause)
  }
}

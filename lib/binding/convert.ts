import type { FieldError, FieldErrors } from '../http/errors.js'
import { DEFAULT_LIMITS, overLimit } from '../http/limits.js'
import { MultipartFile } from '../http/multipart-file.js'
import { andThen, isPromise, mapInTurn } from '../support/async.js'
import { isObject } from '../support/objects.js'
import type { Converter } from './converter.js'
import { fieldPath } from './field-path.js'
import { wasRounded } from './rounding.js'
import { isText, SCALARS } from './scalars.js'
import type { ResolvedType } from './value-type.js'

/** Where a value comes from. In `text`, commas also separate a list's items; in `whole-text` they do not. */
export type Source = 'text' | 'whole-text' | 'json'

/**
 * Takes a client's value, and gives undefined where it is absent, blank or, as `errors` then tells, refused. It gives a
 * promise only if a converter has.
 */
export type Convert = (input: unknown, field: string, errors: FieldErrors) => unknown

export const MAX_FIELD_ERRORS = 100

export function missing(field: string): FieldError {
  return { field, code: 'required', message: 'is required' }
}

export function compileConversion(type: ResolvedType, source: Source, limits = DEFAULT_LIMITS): Convert {
  const convert = compilePresent(type, source, inner => compileConversion(inner, source, limits), limits.maxListItems)
  const skipsBlank = source !== 'json' && type.refusesBlank === true
  return (input, field, errors) => {
    if (skipsBlank && input === '') return undefined
    return input == null ? input : convert(input, field, errors)
  }
}

function compilePresent(
  type: ResolvedType,
  source: Source,
  compile: (inner: ResolvedType) => Convert,
  maxItems: number
): Convert {
  switch (type.kind) {
    case 'scalar':
      return source === 'json' ? jsonScalar(type.converter) : textScalar(type.converter)
    case 'list':
      return list(compile(type.item), source, maxItems)
    case 'object': {
      const fields = type.fields.map(([name, field]) => [name, compile(field)] as const)
      return object(() => fields, type.open)
    }
    case 'map': {
      const convert = compile(type.item)
      return object(
        input =>
          Object.keys(input)
            .filter(key => key !== '__proto__')
            .map(key => [key, convert]),
        false
      )
    }
    case 'any':
      return input => input
    case 'file':
      return (input, field, errors) => {
        const file: unknown = Array.isArray(input) ? input[0] : input
        return file instanceof MultipartFile ? file : mismatch(file, field, 'an uploaded file', errors)
      }
  }
}

function textScalar(converter: Converter): Convert {
  const keepsText = isText(converter)
  return (input, field, errors) => {
    let value = input
    if (Array.isArray(input)) {
      value = keepsText && input.every(item => typeof item === 'string') ? input.join(',') : input[0]
    }
    if (typeof value === 'number' || typeof value === 'boolean') value = String(value)
    if (typeof value !== 'string') return mismatch(input, field, converter.expected, errors)
    if (keepsText) return value
    const text = value.trim()
    if (text === '') return undefined
    return andThen(
      tryConvert(converter, text),
      converted => converted ?? mismatch(value, field, converter.expected, errors, converter.explain?.(text))
    )
  }
}

function jsonScalar(converter: Converter): Convert {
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

function list(convertItem: Convert, source: Source, maxItems: number): Convert {
  const itemsOf = (input: unknown, errors: FieldErrors): unknown[] => {
    if (typeof input !== 'string' || source === 'whole-text') return [input]
    const items = input === '' ? [] : input.split(',', maxItems + 1)
    errors.itemCount = (errors.itemCount ?? 0) + items.length
    if (errors.itemCount > maxItems) throw overLimit('items between commas', 'maxListItems', maxItems)
    return items.map(item => item.trim())
  }
  return (input, field, errors) => {
    if (source === 'json' && !Array.isArray(input)) return mismatch(input, field, 'a list', errors)
    return mapInTurn(Array.isArray(input) ? input : itemsOf(input, errors), (item, index) =>
      convertItem(item, fieldPath(field, index), errors)
    )
  }
}

function object(fieldsOf: (input: object) => ReadonlyArray<readonly [string, Convert]>, open: boolean): Convert {
  return (input, field, errors) => {
    if (!isObject(input) || input instanceof MultipartFile) return mismatch(input, field, 'an object', errors)
    const fields = fieldsOf(input)
    if (open && fields.length === 0) return input
    const values = mapInTurn(fields, ([name, convert]) =>
      convert(Object.hasOwn(input, name) ? input[name] : undefined, fieldPath(field, name), errors)
    )
    return andThen(values, converted => {
      const result: Record<string, unknown> = {}
      for (const [index, value] of converted.entries()) if (value !== undefined) result[fields[index]![0]] = value
      return result
    })
  }
}

function tryConvert(converter: Converter, text: string): unknown {
  const accept = (value: unknown): unknown => (Number.isNaN(value) ? undefined : value)
  try {
    const value = converter.convert(text)
    return isPromise(value) ? value.then(accept, () => undefined) : accept(value)
  } catch {
    return undefined
  }
}

export function mismatch(
  rejectedValue: unknown,
  field: string,
  expected: string,
  errors: FieldErrors,
  cause?: string
): undefined {
  errors.refusals = (errors.refusals ?? 0) + 1
  if (errors.length < MAX_FIELD_ERRORS) {
    const message = cause === undefined ? `must be ${expected}` : `must be ${expected}: ${cause}`
    errors.push({ field, code: 'typeMismatch', message, rejectedValue, args: { expected } })
  }
  return undefined
}

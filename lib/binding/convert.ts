import type { FieldError } from '../http/errors.js'
import { MultipartFile } from '../http/multipart-file.js'
import { isObject } from '../support/objects.js'
import type { Converter } from './converter.js'
import { SCALARS } from './scalars.js'
import type { ResolvedType } from './value-type.js'

/** Where a value comes from. In `text`, commas also separate a list's items; in `whole-text` they do not. */
export type Source = 'text' | 'whole-text' | 'json'

/** Takes a client's value, and gives undefined where it is absent, blank or, as `errors` then tells, refused. */
export type Convert = (input: unknown, field: string, errors: FieldError[]) => unknown

export const MAX_FIELD_ERRORS = 100

export function fieldPath(parent: string, step: string | number): string {
  if (typeof step === 'number') return `${parent}[${step}]`
  return parent === '' ? step : `${parent}.${step}`
}

export function missing(field: string): FieldError {
  return { field, code: 'required', message: 'is required' }
}

export function compileConversion(type: ResolvedType, source: Source): Convert {
  const convert = compilePresent(type, source)
  return (input, field, errors) => (input == null ? input : convert(input, field, errors))
}

function compilePresent(type: ResolvedType, source: Source): Convert {
  switch (type.kind) {
    case 'scalar':
      return source === 'json' ? jsonScalar(type.converter) : textScalar(type.converter)
    case 'list':
      return list(compileConversion(type.item, source), source)
    case 'object':
      return object(type, source)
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
  const keepsText = converter === SCALARS.string
  return (input, field, errors) => {
    let value = input
    if (Array.isArray(input)) {
      value = keepsText && input.every(item => typeof item === 'string') ? input.join(',') : input[0]
    }
    if (typeof value === 'number' || typeof value === 'boolean') value = String(value)
    if (typeof value !== 'string') return mismatch(input, field, converter.expected, errors)
    if (keepsText) return value
    const text = value.trim()
    return text === '' ? undefined : (tryConvert(converter, text) ?? mismatch(value, field, converter.expected, errors))
  }
}

function jsonScalar(converter: Converter): Convert {
  const fromText = textScalar(converter)
  return (input, field, errors) => {
    if (typeof input === 'number' && converter === SCALARS.number) return input
    // JSON.parse has already rounded a whole number of this size.
    const isRounded = Number.isInteger(input) && !Number.isSafeInteger(input)
    return isRounded || Array.isArray(input)
      ? mismatch(input, field, converter.expected, errors)
      : fromText(input, field, errors)
  }
}

function list(convertItem: Convert, source: Source): Convert {
  const itemsOf = (input: unknown): unknown[] => {
    if (typeof input !== 'string' || source === 'whole-text') return [input]
    return input === '' ? [] : input.split(',').map(item => item.trim())
  }
  return (input, field, errors) => {
    if (source === 'json' && !Array.isArray(input)) return mismatch(input, field, 'a list', errors)
    return Array.from(Array.isArray(input) ? input : itemsOf(input), (item, index) =>
      convertItem(item, fieldPath(field, index), errors)
    )
  }
}

function object(type: ResolvedType & { kind: 'object' }, source: Source): Convert {
  const fields = type.fields.map(([name, field]) => ({
    name,
    convert: compileConversion(field, source),
    unticked: untickedValue(field)
  }))
  return (input, field, errors) => {
    if (!isObject(input) || input instanceof MultipartFile) return mismatch(input, field, 'an object', errors)
    const result: Record<string, unknown> = type.open ? { ...input } : {}
    for (const { name, convert, unticked } of fields) {
      // A browser sends nothing for an unticked box; a hidden field `_name` says that the form had one.
      const isMarked = source !== 'json' && Object.hasOwn(input, `_${name}`)
      const value = convert(
        Object.hasOwn(input, name) ? input[name] : isMarked ? unticked : undefined,
        fieldPath(field, name),
        errors
      )
      if (value !== undefined) result[name] = value
      else if (type.open) delete result[name]
      if (isMarked) delete result[`_${name}`]
    }
    return result
  }
}

function untickedValue(type: ResolvedType): unknown {
  if (type.kind === 'list') return []
  return type.kind === 'scalar' && type.converter === SCALARS.boolean ? false : undefined
}

function tryConvert(converter: Converter, text: string): unknown {
  try {
    const value = converter.convert(text)
    return Number.isNaN(value) ? undefined : value
  } catch {
    return undefined
  }
}

function mismatch(rejectedValue: unknown, field: string, expected: string, errors: FieldError[]): undefined {
  if (errors.length < MAX_FIELD_ERRORS) {
    errors.push({ field, code: 'typeMismatch', message: `must be ${expected}`, rejectedValue, args: { expected } })
  }
  return undefined
}

import type { FieldErrors } from '../http/errors.js'
import { DEFAULT_LIMITS, overLimit } from '../http/limits.js'
import { MultipartFile } from '../http/multipart-file.js'
import { andThen, mapInTurn } from '../support/async.js'
import { isObject } from '../support/objects.js'
import { jsonScalar, textScalar, type Convert } from './convert-scalar.js'
import { fieldPath } from './field-path.js'
import { mismatch } from './mismatch.js'
import { memberTypeOf, optionFor, type ItemsType, type ResolvedType } from './resolved-type.js'
import { isText } from './scalars.js'

export type { Convert }

/** Where a value comes from. In `text`, commas also separate a list's items; in `whole-text` they do not. */
export type Source = 'text' | 'whole-text' | 'json'

export function compileConversion(type: ResolvedType, source: Source, limits = DEFAULT_LIMITS): Convert {
  const convert = new Conversions(source, limits.maxListItems).of(type)
  return source === 'json' ? filled(type, convert) : convert
}

/** Compiles each type when a value of it first comes. */
export class Conversions {
  private readonly known = new WeakMap<ResolvedType, Convert>()

  constructor(
    private readonly source: Source,
    private readonly maxItems: number
  ) {}

  of(type: ResolvedType): Convert {
    const known = this.known.get(type)
    if (known !== undefined) return known
    const present = this.ofPresent(type)
    const skipsBlank = this.source !== 'json' && type.refusesBlank === true
    // No value type has a null. Where there is a schema, that decides.
    const keepsNull = type.isOfSchema === true || type.kind === 'any'
    const convert: Convert = (input, field, errors) => {
      if (input == null) return keepsNull ? input : undefined
      return skipsBlank && input === '' ? undefined : present(input, field, errors)
    }
    this.known.set(type, convert)
    return convert
  }

  private ofPresent(type: ResolvedType): Convert {
    switch (type.kind) {
      case 'scalar':
        return this.source === 'json' ? jsonScalar(type.converter) : textScalar(type.converter)
      case 'list':
        return this.list(type)
      case 'object':
        if (type.others !== undefined) return this.object(input => membersIn(type, input))
        return type.open ? this.object(undefined) : this.object(() => [...type.fields])
      case 'map':
        return this.object(input => membersIn(type, input))
      case 'either':
        return (input, field, errors) => {
          const option = optionFor(type, input)
          return this.of(option.kind === 'any' ? type.options[0]! : option)(input, field, errors)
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

  private list(type: ItemsType<'list'>): Convert {
    const isJson = this.source === 'json'
    return (input, field, errors) => {
      if (isJson && !Array.isArray(input)) return mismatch(input, field, 'a list', errors)
      const convertOf = (item: ResolvedType): Convert => (isJson ? filled(item, this.of(item)) : this.of(item))
      const convert = convertOf(type.item)
      return mapInTurn(Array.isArray(input) ? input : this.itemsOf(input, errors), (item, index) =>
        (type.isTuple ? convertOf(type.itemAt(index)) : convert)(item, fieldPath(field, index), errors)
      )
    }
  }

  private itemsOf(input: unknown, errors: FieldErrors): unknown[] {
    if (typeof input !== 'string' || this.source === 'whole-text') return [input]
    const items = input === '' ? [] : input.split(',', this.maxItems + 1)
    errors.itemCount = (errors.itemCount ?? 0) + items.length
    if (errors.itemCount > this.maxItems) throw overLimit('items between commas', 'maxListItems', this.maxItems)
    return items.map(item => item.trim())
  }

  /** Without `fieldsOf`, any object is taken as it is. */
  private object(fieldsOf: ((input: object) => ReadonlyArray<readonly [string, ResolvedType]>) | undefined): Convert {
    return (input, field, errors) => {
      if (!isObject(input) || input instanceof MultipartFile) return mismatch(input, field, 'an object', errors)
      if (fieldsOf === undefined) return input
      const fields = fieldsOf(input)
      const values = mapInTurn(fields, ([name, type]) =>
        Object.hasOwn(input, name) ? this.of(type)(input[name], fieldPath(field, name), errors) : undefined
      )
      return andThen(values, converted => {
        const result: Record<string, unknown> = {}
        for (const [index, value] of converted.entries()) if (value !== undefined) result[fields[index]![0]] = value
        return result
      })
    }
  }
}

function membersIn(type: ResolvedType, input: object): Array<readonly [string, ResolvedType]> {
  return Object.keys(input).flatMap(key => {
    const member = key === '__proto__' ? undefined : memberTypeOf(type, key)
    return member === undefined ? [] : [[key, member] as const]
  })
}

/** A member of JSON that is null or blank is left out. A list's item and the whole body cannot be, so they are refused. */
function filled(type: ResolvedType, convert: Convert): Convert {
  if (type.kind === 'any') return convert
  const expected = type.kind === 'scalar' ? type.converter.expected : type.kind === 'list' ? 'a list' : 'an object'
  const skipsBlank = type.kind === 'scalar' && !isText(type.converter)
  return (input, field, errors) => {
    const isEmpty = input === null ? type.isOfSchema !== true : skipsBlank && typeof input === 'string' && !input.trim()
    return isEmpty ? mismatch(input, field, expected, errors) : convert(input, field, errors)
  }
}

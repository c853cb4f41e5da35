import type { Converter, JsonSchema } from '../binding/converter.js'
import { SCALARS } from '../binding/scalars.js'
import { toList } from '../support/lists.js'
import { dereference, partsOf, type SharedSchemas } from '../validation/json-schema.js'

const CONVERTERS: Readonly<Record<string, Converter>> = {
  integer: SCALARS.integer,
  number: SCALARS.number,
  boolean: SCALARS.boolean
}

/** A parameter's default as a value of the type that its schema shows. Undefined if it cannot be written so. */
export function defaultOf(value: unknown, root: JsonSchema, shared: SharedSchemas, splits: boolean): unknown {
  const convert = (given: unknown, schema: unknown): unknown => {
    const parts = partsOf([{ schema, document: root }], each => dereference(each.schema, each.document, shared))
    const options = parts.flatMap(part =>
      toList(part.schema.type).map((type): JsonSchema => ({ ...part.schema, type }))
    )
    if (options.length === 0) return ['string', 'number', 'boolean'].includes(typeof given) ? given : undefined
    return options.map(option => convertTo(given, option)).find(each => each !== undefined)
  }
  const convertTo = (given: unknown, { type, format, items }: JsonSchema): unknown => {
    if (type === 'array') {
      const list = typeof given === 'string' && splits ? given.split(',').map(item => item.trim()) : toList(given)
      const converted = given === '' ? [] : list.map(item => convert(item, items))
      return converted.includes(undefined) ? undefined : converted
    }
    if (given instanceof Date) return type === 'string' ? dateOf(given, format) : undefined
    if (Object(given) === given) return undefined
    return type === 'string' ? String(given) : CONVERTERS[type as string]?.convert(String(given))
  }
  return value == null ? undefined : convert(value, root)
}

function dateOf(date: Date, format: unknown): string | undefined {
  if (Number.isNaN(date.getTime())) return undefined
  return date.toISOString().slice(0, format === 'date' ? 10 : format === 'date-time-local' ? -1 : undefined)
}

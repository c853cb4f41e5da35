import type { JsonSchema } from '../../binding/converter.js'
import { toList } from '../../support/lists.js'
import { isObject } from '../../support/objects.js'
import {
  literals,
  mapOf,
  NATIVE,
  NOTHING,
  NULL,
  object,
  OPTIONAL,
  record,
  setOf,
  TRANSFORMS,
  tuple,
  wrapping,
  type Definition,
  type Unfold
} from './outline.js'

const TIDYING = ['trim', 'trim_start', 'trim_end', 'to_lower_case', 'to_upper_case', 'brand', 'flavor', 'readonly']

export function ofValibot(schema: Definition, unfold: Unfold): JsonSchema {
  const { type, wrapped, options } = schema
  const pipe = toList(schema.pipe as Definition[] | undefined)
  const transforms =
    'fallback' in schema ||
    pipe.some(
      (step, at) =>
        (step.kind === 'transformation' && !TIDYING.includes(step.type as string)) ||
        (step.kind === 'schema' && (at > 0 || 'pipe' in step))
    )
  const outline = ((): JsonSchema => {
    if (wrapped !== undefined) {
      const inner = type === 'nullable' || type === 'nullish' ? { anyOf: [wrapped, NULL] } : wrapping(wrapped)
      const isOptional = ['optional', 'exact_optional', 'nullish'].includes(type as string)
      return { ...inner, [OPTIONAL]: isOptional, default: schema.default }
    }
    if (isObject(schema.entries)) return object(schema.entries, schema.rest ?? type === 'loose_object')
    if (Array.isArray(schema.items)) return tuple(schema.items, schema.rest)
    if (type === 'set') return setOf(schema.value)
    if (type === 'map') return mapOf(schema.key, schema.value)
    if (type === 'array') return { type, items: schema.item }
    if (type === 'record') return record(schema.value, 'pipe' in (schema.key as object))
    if (type === 'literal' || type === 'picklist' || type === 'enum') {
      return literals(toList(options ?? [schema.literal]))
    }
    if (Array.isArray(options)) return { [type === 'intersect' ? 'allOf' : 'anyOf']: options }
    if (type === 'lazy') return unfoldValibot(schema, unfold)
    if (type === 'date' || type === 'bigint') return { [NATIVE]: type }
    if (type === 'undefined' || type === 'never') return NOTHING
    if (type !== 'string') return ['number', 'boolean', 'null'].includes(type as string) ? { type } : {}
    const isDay = pipe.some(step => step.type === 'iso_date')
    return { type, ...(isDay ? { format: 'date' } : pipe.length > 0 && { pattern: '' }) }
  })()
  return transforms ? { ...outline, [TRANSFORMS]: true } : outline
}

/** Its getter is given the input, and one that needs it tells nothing beforehand. */
function unfoldValibot({ getter }: Definition, unfold: Unfold): JsonSchema {
  try {
    return unfold(getter)
  } catch {
    return {}
  }
}

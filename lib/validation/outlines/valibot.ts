import type { JsonSchema } from '../../binding/converter.js'
import { toList } from '../../support/lists.js'
import { isObject } from '../../support/objects.js'
import {
  CHOOSES,
  literals,
  mapOf,
  NATIVE,
  NOTHING,
  NULL,
  object,
  OPTIONAL,
  piping,
  preprocessing,
  record,
  REFINED,
  setOf,
  TRANSFORMS,
  tuple,
  wrapping,
  type Definition,
  type Unfold
} from './outline.js'
import { takesAnything } from './pipes.js'

const TIDYING = ['trim', 'trim_start', 'trim_end', 'to_lower_case', 'to_upper_case', 'brand', 'flavor', 'readonly']
const REFINING = ['check', 'raw_check', 'partial_check']

export function ofValibot(schema: Definition, unfold: Unfold): JsonSchema {
  const { type, wrapped, options } = schema
  const pipe = toList(schema.pipe as Definition[] | undefined)
  const next = pipe.findIndex((step, at) => at > 0 && step.kind === 'schema')
  if (next > 0) {
    if (!pipe.slice(1, next).some(isTransform)) return piping(pipe[0], pipe[next])
    if (takesAnything(pipe[0])) return preprocessing(pipe[next])
  }
  const transforms = 'fallback' in schema || pipe.some(step => isTransform(step) || 'pipe' in step)
  const isRefined = pipe.some(step => REFINING.includes(step.type as string))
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
  return { ...outline, ...(transforms && { [TRANSFORMS]: true }), ...(isRefined && { [REFINED]: true }) }
}

function isTransform({ kind, type }: Definition): boolean {
  return kind === 'transformation' && !TIDYING.includes(type as string)
}

/** Its getter is given the input, and one that needs it tells nothing beforehand. */
function unfoldValibot({ getter }: Definition, unfold: Unfold): JsonSchema {
  const choice = (getter as () => unknown).length > 0 && { [CHOOSES]: getter }
  try {
    return { ...unfold(getter), ...choice }
  } catch {
    return { ...choice }
  }
}

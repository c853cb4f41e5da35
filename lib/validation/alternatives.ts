import type { Converter, JsonSchema } from '../binding/converter.js'
import { DATE_OR_INSTANT, DATES } from '../binding/dates.js'
import { SCALARS } from '../binding/scalars.js'
import { toList, unique } from '../support/lists.js'
import type { Part } from './json-schema.js'
import { isBlank, NATIVE } from './outlines/outline.js'

const CONVERTERS: Readonly<Record<string, Converter | undefined>> = {
  boolean: SCALARS.boolean,
  integer: SCALARS.integer,
  number: SCALARS.number,
  bigint: SCALARS.bigint,
  date: DATE_OR_INSTANT
}
const CONSTRAINTS = ['format', 'pattern', 'enum', 'const', 'minLength']
export const TEXT = { type: 'string' }

/** The schemas of which a value meets at least one, with one type each. A branch that takes anything takes text. */
export function alternativesOf(parts: readonly Part[]): JsonSchema[] {
  const outermost = parts.filter(({ refines }) => !refines)
  const isBound = outermost.some(({ schema, always }) => always && kindOf(schema) !== undefined)
  return outermost.flatMap(({ schema, always }) => {
    if (Array.isArray(schema.type)) return schema.type.map((type: unknown) => ({ ...schema, type }))
    if (kindOf(schema) !== undefined) return [schema]
    return always || isBound || !isBlank(schema) ? [] : [TEXT]
  })
}

export function kindOf(schema: JsonSchema): unknown {
  if (schema[NATIVE] !== undefined || schema.type !== undefined) return schema[NATIVE] ?? schema.type
  if ((schema.properties ?? schema.patternProperties) !== undefined) return 'object'
  if (schema.items !== undefined) return 'array'
  return (schema.enum ?? schema.const) === undefined ? undefined : 'literal'
}

export function isFreeText(schema: JsonSchema): boolean {
  return schema.type === 'string' && CONSTRAINTS.every(key => schema[key] === undefined || schema[key] === 0)
}

export function converterOf(options: readonly JsonSchema[]): Converter {
  if (options.every(({ type }) => type === 'string') || options.some(isFreeText)) {
    return options.every(({ format }) => format === 'date') ? DAY_AS_TEXT : SCALARS.string
  }
  const literals = options.flatMap(option => toList(option.enum ?? option.const))
  const converters = unique(options.flatMap(option => CONVERTERS[kindOf(option) as string] ?? []))
  if (unique(options.map(kindOf)).length === 1 && converters.length === 1) return converters[0]!
  // Numbers come before booleans, which would take '1'. Text that nothing takes is the schema's to refuse.
  converters.sort((a, b) => Number(a === SCALARS.boolean) - Number(b === SCALARS.boolean))
  return {
    expected: 'text',
    convert: text =>
      literals.find(literal => String(literal) === text) ??
      converters.map(each => each.convert(text)).find(value => value !== undefined) ??
      text
  }
}

/** The schema judges the text, but an entity may hold the day as a Date. */
const DAY_AS_TEXT: Converter = {
  ...SCALARS.string,
  schema: DATES.date.schema,
  print: value => (value instanceof Date ? DATES.date.print(value) : String(value))
}

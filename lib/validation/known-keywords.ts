import type { JsonSchema } from '../binding/converter.js'
import { isPlainObject } from '../support/objects.js'

type Test = (value: unknown) => boolean

const TYPES: readonly unknown[] = ['object', 'array', 'string', 'integer', 'number', 'boolean', 'null']

const isText: Test = value => typeof value === 'string'
const isFlag: Test = value => typeof value === 'boolean'
const isCount: Test = value => Number.isInteger(value) && (value as number) >= 0
const isScalar: Test = value => isText(value) || isFlag(value) || Number.isFinite(value) || value === null
const isType: Test = value => TYPES.includes(value)
const setOf =
  (test: Test, least = 0): Test =>
  value =>
    Array.isArray(value) &&
    value.length >= least &&
    Array.from(value).every(test) &&
    new Set(value).size === value.length

/** As ajv-formats has it. */
function isPattern(value: unknown): boolean {
  try {
    return typeof value === 'string' && !value.includes('\\Z') && RegExp(value) instanceof RegExp
  } catch {
    return false
  }
}

const all = (names: string, test: Test): Array<[string, Test]> => names.split(' ').map(name => [name, test])

/** The keywords that a writer follows or that no serializer heeds, each with the values that are surely valid. */
const KEYWORDS = new Map<string, Test>([
  ...all('$id $comment title description', isText),
  ...all('nullable readOnly writeOnly deprecated uniqueItems', isFlag),
  ...all('minLength maxLength minItems maxItems minProperties maxProperties', isCount),
  ...all('minimum maximum exclusiveMinimum exclusiveMaximum', Number.isFinite),
  ...all('default example', isScalar),
  ...all('properties items', isPlainObject),
  ['type', value => isType(value) || setOf(isType, 1)(value)],
  ['format', value => isText(value) && value !== 'unsafe'],
  ['pattern', isPattern],
  ['required', setOf(isText)],
  ['enum', setOf(isScalar, 1)],
  ['examples', setOf(isScalar)],
  ['additionalProperties', value => value === false]
])

/** For one schema, apart from those within it. */
export function hasOnlyKnownKeywords(schema: JsonSchema): boolean {
  return Object.entries(schema).every(([name, value]) => KEYWORDS.get(name)?.(value) === true)
}

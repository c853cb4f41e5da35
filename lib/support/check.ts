import { inspect } from 'node:util'
import { ConfigurationError } from './errors.js'
import { toList } from './lists.js'
import { isObject } from './objects.js'

/** Throws unless the option at `where` has an acceptable value. */
export type Check = (value: unknown, where: string) => void

export function invalidOption(where: string, problem: string): ConfigurationError {
  return new ConfigurationError('INVALID_OPTION', `${where} ${problem}`)
}

export function satisfies(expected: string, test: (value: unknown) => boolean): Check {
  return (value, where) => {
    if (!test(value)) throw invalidOption(where, `must be ${expected}, but is ${inspect(value, { depth: 0 })}.`)
  }
}

export const anything: Check = () => {}
export const aString = satisfies('a string', value => typeof value === 'string')
export const aBoolean = satisfies('true or false', value => typeof value === 'boolean')
export const aNumber = satisfies('a number', value => typeof value === 'number' && !Number.isNaN(value))
export const aCount = satisfies('a whole number from 0', value => Number.isSafeInteger(value) && Number(value) >= 0)
export const aDuration = satisfies(
  'milliseconds, from 0 to 2147483647',
  value => typeof value === 'number' && value >= 0 && value < 2 ** 31
)
export const aFunction = satisfies('a function', value => typeof value === 'function')
export const anObject = satisfies('an object', isObject)
export const aComponent = satisfies(
  'an object, a class or a container token',
  value => isObject(value) || ['function', 'string', 'symbol'].includes(typeof value)
)

export function listOf(check: Check): Check {
  return (value, where) => {
    satisfies('a list', Array.isArray)(value, where)
    for (const [index, item] of (value as unknown[]).entries()) check(item, `${where}[${index}]`)
  }
}

export function oneOrMany(check: Check): Check {
  return (value, where) => (Array.isArray(value) ? listOf(check) : check)(value, where)
}

export function recordOf(check: Check): Check {
  return (value, where) => {
    anObject(value, where)
    for (const [key, item] of Object.entries(value as object)) check(item, `${where}['${key}']`)
  }
}

export const strings = oneOrMany(aString)

/** An object with these options and no others. */
export function shape<T>(checks: Record<keyof T & string, Check>, required?: ReadonlyArray<keyof T & string>): Check {
  return (value, where) => {
    anObject(value, where)
    const options = value as Record<string, unknown>
    for (const problem of unknownOptionsOf(options, Object.keys(checks))) throw invalidOption(where, problem)
    for (const [key, check] of Object.entries<Check>(checks)) {
      if (options[key] !== undefined || toList<string>(required).includes(key)) check(options[key], `${where}.${key}`)
    }
  }
}

/** For each key that is not known, the rest of a sentence about the object. */
export function unknownOptionsOf(options: object, known: readonly string[]): string[] {
  return Object.keys(options)
    .filter(key => !known.includes(key))
    .map(key => {
      const near = nearest(key, known)
      return `has no option '${key}'. ${near === undefined ? `The options are: ${known.join(', ')}.` : `Did you mean '${near}'?`}`
    })
}

/** The name that `word` is most likely a misspelling of. */
export function nearest(word: string, names: readonly string[]): string | undefined {
  const ranked = names.map(name => ({ name, edits: editDistance(word.toLowerCase(), name.toLowerCase()) }))
  return ranked.filter(({ edits }) => edits <= 2).sort((a, b) => a.edits - b.edits)[0]?.name
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index)
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1]
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min(next[j]! + 1, row[j + 1]! + 1, row[j]! + Number(a[i] !== b[j])))
    }
    row = next
  }
  return row[b.length]!
}

import { findZodCore } from '../support/optional-peers.js'
import { isObject } from '../support/objects.js'
import type { StandardSchema } from './standard-schema.js'

type Definition = Readonly<Record<string, unknown>>

interface Zod {
  readonly _zod: { readonly def: Definition; readonly version?: object }
}

interface ZodCore {
  readonly version: object
  compile?(schema: StandardSchema): StandardSchema
}

/** What gives only data that `JSON.stringify` writes truly. */
const GIVING_JSON = new Set([
  ...'object array record tuple union optional nullable nonoptional readonly never'.split(' '),
  ...'string number boolean null enum literal'.split(' '),
  ...'min_length max_length length_equals greater_than less_than multiple_of number_format string_format'.split(' ')
])

/** A compiled schema parses invalid input a second time, which a refinement or a transform of the application would notice. */
const REPEATABLE = new Set([...GIVING_JSON, ...'any unknown undefined date bigint default overwrite'.split(' ')])

/** What `trim()`, `toLowerCase()` and `toUpperCase()` give to `overwrite()`. */
const OWN_REWRITE = /^\(?(\w+)\)? ?=> ?\1\.(?:trim|toLowerCase|toUpperCase)\(\)$/

/** Where a definition of those kinds keeps other schemas and checks, besides its shape. */
const PARTS = 'checks options items element innerType catchall rest keyType valueType'.split(' ')

const compiled = new WeakMap<StandardSchema, StandardSchema>()

/** The schema as `z.compile()` makes it, where the application's zod has that. */
export function compiledIfZod(schema: StandardSchema): StandardSchema {
  if (!compiled.has(schema)) compiled.set(schema, holdsOnly(schema, REPEATABLE) ? compile(schema) : schema)
  return compiled.get(schema)!
}

/** Whether its output needs no look before it is written. */
export function givesOnlyJson(schema: StandardSchema): boolean {
  return compiledIfZod(schema) !== schema && holdsOnly(schema, GIVING_JSON)
}

function compile(schema: StandardSchema & Zod): StandardSchema {
  const core = findZodCore() as ZodCore | undefined
  const isSameZod = JSON.stringify(core?.version) === JSON.stringify(schema._zod.version)
  const clone = (isSameZod ? core?.compile?.(schema) : undefined) ?? schema
  // The application may have put a check of its own around zod's, which the clone lacks.
  return String(clone['~standard'].validate) === String(schema['~standard'].validate) ? clone : schema
}

function holdsOnly(root: StandardSchema, kinds: ReadonlySet<unknown>): root is StandardSchema & Zod {
  const found = new Set<unknown>([root])
  try {
    for (const each of found) {
      const { def } = (each as Zod)._zod
      if (!kindsOf(def).every(kind => kinds.has(kind))) return false
      for (const part of partsOf(def)) found.add(part)
    }
    return true
  } catch {
    // It is not zod 4, or a getter of a shape has failed.
    return false
  }
}

function kindsOf({ type, check, fn, pattern, tx, mode, values, entries }: Definition): unknown[] {
  const runsOwnCode = (fn !== undefined && pattern === undefined) || (tx !== undefined && !OWN_REWRITE.test(String(tx)))
  const hasBigint = Object.values(values ?? entries ?? {}).some(value => typeof value === 'bigint')
  const implied = [runsOwnCode && 'custom', hasBigint && 'bigint', mode === 'loose' && 'unknown']
  return [type, check, ...implied].filter(Boolean)
}

function partsOf(def: Definition): unknown[] {
  const members = isObject(def.shape) ? Object.values(def.shape) : []
  return [...members, ...PARTS.flatMap(name => def[name] ?? [])]
}

import { isObject } from '../support/objects.js'
import { findZodCore } from '../support/optional-peers.js'
import type { StandardSchema } from './standard-schema.js'

type Definition = Readonly<Record<string, unknown>>

/** A schema or a check of zod 4. */
interface Part {
  readonly _zod: Readonly<Partial<Record<'run' | 'parse' | 'check' | 'version', unknown>>> & {
    readonly def: Definition
    readonly traits: ReadonlySet<string>
    readonly constr: new (def: Definition) => Part
  }
}

interface ZodCore {
  readonly version: object
  compile?(schema: StandardSchema): StandardSchema
}

export interface Parser {
  readonly schema: StandardSchema
  /** Whether its output needs no look before `JSON.stringify` writes it. */
  readonly givesOnlyJson: boolean
}

const GIVING_JSON = new Set<unknown>([
  ...'object array record tuple union optional nullable nonoptional readonly never'.split(' '),
  ...'string number boolean null enum literal'.split(' '),
  ...'min_length max_length length_equals greater_than less_than multiple_of number_format string_format'.split(' ')
])

/** A compiled schema parses invalid input a second time, which a refinement or a transform of the application would notice. */
const REPEATABLE = new Set([...GIVING_JSON, ...'any unknown undefined date bigint default overwrite'.split(' ')])

/** What `trim()`, `toLowerCase()` and `toUpperCase()` give to `overwrite()`. */
const OWN_REWRITE = /^\(?(\w+)\)? ?=> ?\1\.(?:trim|toLowerCase|toUpperCase)\(\)$/

/** Where a definition of those kinds keeps other parts, besides its shape. */
const HOLDERS = 'checks options items element innerType catchall rest keyType valueType'.split(' ')

const parsers = new WeakMap<StandardSchema, Parser>()

/** The schema as `z.compile()` makes it, if it is all zod's own work and that zod can. Otherwise the schema itself. */
export function parserOf(schema: StandardSchema): Parser {
  if (!parsers.has(schema)) parsers.set(schema, compiled(schema) ?? { schema, givesOnlyJson: false })
  return parsers.get(schema)!
}

function compiled(schema: StandardSchema): Parser | undefined {
  const { _zod } = schema as Partial<Part>
  const core = _zod && (findZodCore() as ZodCore | undefined)
  if (core?.compile === undefined || JSON.stringify(core.version) !== JSON.stringify(_zod!.version)) return undefined
  const kinds = kindsWithin(schema as unknown as Part, core)
  if (kinds === undefined) return undefined
  const clone = core.compile(schema)
  // The application may have put a check of its own around zod's, which the clone lacks.
  if (String(clone['~standard'].validate) !== String(schema['~standard'].validate)) return undefined
  return { schema: clone, givesOnlyJson: kinds.every(kind => GIVING_JSON.has(kind)) }
}

/** Undefined if any part must not be compiled. */
function kindsWithin(root: Part, core: ZodCore): unknown[] | undefined {
  const parts = new Set([root])
  const kinds: unknown[] = []
  try {
    for (const part of parts) {
      const { def } = part._zod
      const own = kindsOf(def)
      if (!own.every(kind => REPEATABLE.has(kind)) || isExtended(part, core)) return undefined
      kinds.push(...own)
      const members = isObject(def.shape) ? Object.values(def.shape) : []
      for (const each of [...members, ...HOLDERS.flatMap(name => def[name] ?? [])]) parts.add(each as Part)
    }
    return kinds
  } catch {
    // A part is of another library, or a getter of a shape has failed.
    return undefined
  }
}

function kindsOf({ type, check, fn, pattern, tx, mode, values, entries }: Definition): unknown[] {
  const runsOwnCode = (fn !== undefined && pattern === undefined) || (tx !== undefined && !OWN_REWRITE.test(String(tx)))
  const hasBigint = Object.values(values ?? entries ?? {}).some(value => typeof value === 'bigint')
  const implied = [runsOwnCode && 'custom', hasBigint && 'bigint', mode === 'loose' && 'unknown']
  return [type, check, ...implied].filter(Boolean)
}

/** The compiler goes by the definition alone, and would drop what a subtype or a patch adds. */
function isExtended({ _zod }: Part, core: ZodCore): boolean {
  const bases = [..._zod.traits].map(name => name.replace(/^_?Zod(?:Mini)?/, () => '$Zod'))
  if (!bases.every(name => name in core && _zod.traits.has(name))) return true
  const fresh = new _zod.constr(_zod.def)._zod
  return (['run', 'parse', 'check'] as const).some(name => String(fresh[name]) !== String(_zod[name]))
}

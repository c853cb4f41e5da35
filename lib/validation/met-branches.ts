import { TypeCache } from '../binding/type-cache.js'
import type { MaybePromise } from '../support/async.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { itemSchemaOf, partsOf, patternsOf, type Declared, type Located } from './json-schema.js'
import { outlineOf } from './outlines/libraries.js'
import { isBlank } from './outlines/outline.js'
import { isStandardSchema, tryParsing, type StandardSchema } from './standard-schema.js'

type Paths = ReadonlyArray<readonly string[]>

/** The parts of these schemas that apply to the value. */
type PartsMet = (declared: readonly Declared[], value: unknown) => MaybePromise<readonly Located[]>

/** For each path, whether the branches that the value meets declare it. Each object on the way is tried once. */
export async function declaredPaths(
  root: Declared,
  input: unknown,
  paths: Paths,
  partsMet: PartsMet
): Promise<boolean[]> {
  const known = new Map<unknown, readonly Located[]>()
  const verdicts: boolean[] = []
  for (const path of paths) {
    let [declared, value] = [[root], input]
    for (const step of path) {
      if (typeof value !== 'object' || value === null) break
      if (!known.has(value)) known.set(value, await partsMet(declared, value))
      const holder = value instanceof Set ? [...value] : value
      declared = declaring(known.get(value)!, holder, step)
      value = holder instanceof Map ? (holder.get(step) ?? holder.get(+step)) : Reflect.get(holder, step)
    }
    verdicts.push(declared.length > 0)
  }
  return verdicts
}

/** For zod and valibot, whose unions give the output of the first option that passes. */
export function outlinedPaths(root: StandardSchema, input: unknown, paths: Paths): Promise<boolean[]> {
  const cache = new TypeCache()
  const outline = (schema: unknown): Located['schema'] =>
    (isStandardSchema(schema) ? outlineOf(schema, cache) : isObject(schema) ? schema : undefined) ?? {}
  if (outlineOf(root, cache) === undefined) return Promise.resolve(paths.map(() => true))
  return declaredPaths({ schema: root, document: {} }, input, paths, async (declared, value) => {
    const chosen = new Map<unknown, unknown[]>()
    const locate = ({ schema, document }: Declared): Located => ({
      schema: { ...outline(schema), anyOf: chosen.get(schema) ?? outline(schema).anyOf },
      document
    })
    const all = new Set(declared.map(({ schema }) => schema))
    for (const schema of all) {
      const { allOf, anyOf } = outline(schema)
      if (anyOf !== undefined) chosen.set(schema, await firstPassing(toList(anyOf), value))
      for (const part of [...toList(allOf), ...(chosen.get(schema) ?? [])]) all.add(part)
    }
    return partsOf(declared, locate)
  })
}

/** All of them if none passes, as where other code has changed the value before the union got it. */
async function firstPassing(options: readonly unknown[], value: unknown): Promise<unknown[]> {
  const rivals = options.filter(isStandardSchema)
  if (rivals.length > 1) for (const option of rivals) if (await tryParsing(option, value)) return [option]
  return [...options]
}

/** The schemas that these parts have for a member. */
export function declaring(parts: readonly Located[], holder: object, key: string): Declared[] {
  const schemasIn = (part: Located): unknown[] => {
    const { properties, patternProperties, additionalProperties } = part.schema
    if (Array.isArray(holder)) return [itemSchemaOf(part.schema, Number(key))]
    if (isObject(properties) && Object.hasOwn(properties, key)) return [properties[key]]
    const matching = patternsOf(part).filter(({ pattern }) => pattern.test(key))
    if (matching.length > 0) return matching.map(({ schema }) => schema)
    // Where a branch names its members, its letting others pass declares none of them.
    return (properties ?? patternProperties) !== undefined && takesAnything(additionalProperties)
      ? []
      : [additionalProperties]
  }
  return parts.flatMap(part =>
    schemasIn(part).flatMap(each =>
      each === undefined || each === false ? [] : { schema: each, document: part.document }
    )
  )
}

function takesAnything(given: unknown): boolean {
  const schema = isStandardSchema(given) ? outlineOf(given, new TypeCache()) : given
  return !isObject(schema) || isBlank(schema)
}

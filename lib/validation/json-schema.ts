import { unescape } from 'node:querystring'
import type { JsonSchema } from '../binding/converter.js'
import { toList, unique } from '../support/lists.js'
import { isObject } from '../support/objects.js'

export type SharedSchemas = (id: string) => unknown

/** A schema, and the document that its `#/...` references point into. */
export interface Located {
  readonly schema: JsonSchema
  readonly document: JsonSchema
}

const MAX_DEPTH = 8
const MAX_COMBINED = 64
const ANYTHING: JsonSchema = {}
const NOTHING: JsonSchema = { not: {} }

/** Follows `$ref`s, and spells a boolean schema out. Undefined where a reference leads nowhere that is known. */
export function dereference(schema: unknown, within: JsonSchema, shared: SharedSchemas, hops = 0): Located | undefined {
  if (typeof schema === 'boolean') return { schema: schema ? ANYTHING : NOTHING, document: within }
  if (!isObject(schema) || hops > MAX_DEPTH) return undefined
  const document = documentOf(schema, within)
  if (typeof schema.$ref !== 'string') return { schema, document }
  const [id = '', fragment = ''] = schema.$ref.split('#')
  const target = id === '' ? document : (find(document, ({ $id }) => $id === id) ?? shared(id))
  if (!isObject(target)) return undefined
  const found = /^[^/]/.test(fragment)
    ? find(target, ({ $id, $anchor }) => $id === `#${fragment}` || $anchor === fragment)
    : stepsOf(unescape(fragment)).reduce<unknown>((node, step) => (node as JsonSchema | undefined)?.[step], target)
  return dereference(found, target, shared, hops + 1)
}

/** A schema with an `$id` starts a document of its own. */
export function documentOf(schema: JsonSchema, within: JsonSchema): JsonSchema {
  return typeof schema.$id === 'string' && !schema.$id.startsWith('#') ? schema : within
}

function find(node: unknown, isWanted: (schema: JsonSchema) => boolean): JsonSchema | undefined {
  if (typeof node !== 'object' || node === null) return undefined
  if (isObject(node) && isWanted(node)) return node
  return Object.values(node).reduce<JsonSchema | undefined>((found, child) => found ?? find(child, isWanted), undefined)
}

/** A schema as it is written somewhere in a document. */
export interface Declared {
  readonly schema: unknown
  readonly document: JsonSchema
}

/** One of the schemas that apply to a value: a declared one, or one that it combines. */
export interface Part extends Located {
  /** False within one branch of several. */
  readonly always: boolean
  /** Whether a schema around it has given the type already. */
  readonly refines: boolean
}

/** A property that an object schema declares, directly or in one of the schemas that it combines. */
export interface Member {
  readonly name: string
  readonly required: boolean
  /** One for each place that declares it. */
  readonly declarations: ReadonlyArray<Declared & { readonly always: boolean }>
}

export function membersOf(parts: readonly Part[]): Member[] {
  const names = unique(parts.flatMap(part => Object.keys(part.schema.properties ?? {})))
  return names.map(name => ({
    name,
    required: parts.some(part => part.always && toList(part.schema.required).includes(name)),
    declarations: parts.flatMap(({ schema: { properties }, document, always }) =>
      isObject(properties) && Object.hasOwn(properties, name) ? { schema: properties[name], document, always } : []
    )
  }))
}

/** `locate` follows a reference. What it cannot find is a part that says nothing. */
export function partsOf(declared: readonly Declared[], locate: (declared: Declared) => Located | undefined): Part[] {
  const parts: Part[] = []
  const met = new Set<unknown>()
  const visit = (given: Declared, always: boolean, refines: boolean, depth: number): void => {
    if (met.has(given.schema) || depth > MAX_COMBINED) return
    met.add(given.schema)
    const { schema, document } = locate(given) ?? { schema: ANYTHING, document: given.document }
    parts.push({ schema, document, always, refines })
    const { allOf, anyOf, oneOf, then, else: otherwise } = schema
    const options = [anyOf, oneOf, then, otherwise].flat().filter(part => part !== undefined)
    const isOnlyNullable = options.filter(part => !isObject(part) || part.type !== 'null').length === 1
    const hasType = refines || (schema.type ?? schema.properties) !== undefined
    for (const part of toList(allOf)) visit({ schema: part, document }, always, hasType, depth + 1)
    for (const [, part] of dependentsOf(schema)) visit({ schema: part, document }, false, true, depth + 1)
    for (const part of options) {
      visit(
        { schema: part, document },
        always && isOnlyNullable && (then ?? otherwise) === undefined,
        hasType,
        depth + 1
      )
    }
  }
  for (const each of declared) visit(each, true, false, 0)
  return parts
}

export interface Pattern extends Declared {
  readonly pattern: RegExp
}

export function patternsOf({ schema, document }: Located): Pattern[] {
  const entries: Array<[string, unknown]> = Object.entries(schema.patternProperties ?? {})
  return entries.flatMap(([text, part]) => (part === false ? [] : { schema: part, document, pattern: toRegExp(text) }))
}

/** As Ajv reads it. The serializer, and an Ajv that is told to, also take what is no Unicode pattern. */
function toRegExp(pattern: string): RegExp {
  try {
    return new RegExp(pattern, 'u')
  } catch {
    return new RegExp(pattern)
  }
}

/** Of a list or a tuple, in the words of any draft. */
export function itemSchemaOf({ prefixItems, items, additionalItems }: JsonSchema, index: number): unknown {
  if (Array.isArray(prefixItems)) return prefixItems[index] ?? items
  return Array.isArray(items) ? (items[index] ?? additionalItems) : items
}

/** The schemas that apply where an object has a member, by that member's name. */
export function dependentsOf({ dependencies, dependentSchemas }: JsonSchema): Array<[string, unknown]> {
  return [dependencies, dependentSchemas]
    .flatMap(each => Object.entries(each ?? {}))
    .filter(([, part]) => isObject(part))
}

/** The steps of a JSON pointer. */
export function stepsOf(pointer: string): string[] {
  if (/^\/\w+$/.test(pointer)) return [pointer.slice(1)]
  return pointer
    .split('/')
    .slice(1)
    .map(step => (step.includes('~') ? step.replaceAll('~1', '/').replaceAll('~0', '~') : step))
}

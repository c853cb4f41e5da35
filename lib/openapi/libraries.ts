import type { StandardJSONSchemaV1 } from '@standard-schema/spec'
import type { JsonSchema } from '../binding/converter.js'
import { toList } from '../support/lists.js'
import { isObject, withoutUndefined } from '../support/objects.js'
import { NATIVE, OPTIONAL, TRANSFORMS, wrapping, type Definition } from '../validation/outlines/outline.js'
import { ofValibot } from '../validation/outlines/valibot.js'
import { isStandardSchema, toJsonSchema } from '../validation/standard-schema.js'
import type { Side } from './components.js'

/** How JSON carries what JSON Schema has no word for. */
const AS_JSON: Readonly<Record<string, JsonSchema>> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'integer' }
}
const MAX_DEPTH = 24

/** A schema of any library as JSON Schema. Undefined for one that cannot be looked into. */
export function describeSchema(schema: unknown, side: Side): JsonSchema | undefined {
  if (!isStandardSchema(schema)) return toJsonSchema(schema, side)
  const { jsonSchema, vendor } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>
  if (jsonSchema === undefined && vendor === 'valibot') return describeValibot(schema, side, [])
  try {
    return jsonSchema?.[side]({ target: 'draft-07', libraryOptions: { unrepresentable: 'any', override } })
  } catch {
    return undefined
  }
}

/** zod calls this for each part of a schema. */
function override(part: { zodSchema: { _zod: { def: { type: string } } }; jsonSchema: object }): void {
  Object.assign(part.jsonSchema, { ...AS_JSON[part.zodSchema._zod.def.type], ...part.jsonSchema })
}

/** valibot gives no JSON Schema itself. Its outline tells the types, though not the finer rules. */
function describeValibot(node: unknown, side: Side, outer: readonly unknown[]): JsonSchema {
  if (!isObject(node) || outer.includes(node) || outer.length > MAX_DEPTH) return {}
  const outline = isStandardSchema(node) ? outlineOf(node) : node
  const { [NATIVE]: native, [TRANSFORMS]: transforms, [OPTIONAL]: _, pattern, default: usual, ...rest } = outline
  if (side === 'output' && transforms === true) return {}
  const inner = (child: unknown): JsonSchema => describeValibot(child, side, [...outer, node])
  const each = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(inner) : isObject(value) ? inner(value) : value || undefined
  const members = Object.entries(rest.properties ?? {}) as Array<[string, Definition]>
  const steps = toList(node.pipe as Definition[] | undefined)
  const parts = toList(rest.allOf)
  return withoutUndefined({
    ...(parts.length === 1 && inner(parts[0])),
    ...rest,
    ...AS_JSON[native as string],
    ...Object.fromEntries(
      ['items', 'anyOf', 'additionalProperties'].filter(key => key in rest).map(key => [key, each(rest[key])])
    ),
    ...(parts.length > 0 && { allOf: parts.length === 1 ? undefined : parts.map(inner) }),
    ...(members.length > 0 && {
      properties: Object.fromEntries(members.map(([name, member]) => [name, inner(member)])),
      required: members.filter(([, member]) => outlineOf(member)[OPTIONAL] !== true).map(([name]) => name)
    }),
    ...(rest.type === 'number' && steps.some(step => step.type === 'integer') && { type: 'integer' }),
    ...(['string', 'number', 'boolean'].includes(typeof usual) && { default: usual })
  })
}

function outlineOf(schema: object): JsonSchema {
  return ofValibot(schema as Definition, getter => wrapping((getter as () => unknown)()))
}

import type { JsonSchema } from '../binding/converter.js'
import { isObject } from '../support/objects.js'
import { dereference, documentOf, type SharedSchemas } from '../validation/json-schema.js'
import type { Components, Side } from './components.js'
import { toVersion30, toVersion31 } from './dialects.js'
import { describeSchema } from './libraries.js'

const ONE_SCHEMA = /^(items|not|contains|propertyNames|if|then|else|(additional|unevaluated)(Properties|Items))$/
const SCHEMA_LISTS = ['allOf', 'anyOf', 'oneOf', 'prefixItems']
const SCHEMA_MAPS = ['properties', 'patternProperties', 'dependencies', 'dependentSchemas']
const DROPPED = ['$id', '$anchor', '$schema', 'definitions', '$defs']

/** Rewrites JSON Schemas for an OpenAPI document, and moves what has an id or is referred to into its components. */
export class SchemaTranslator {
  constructor(
    private readonly components: Components,
    readonly shared: SharedSchemas,
    private readonly isVersion30: boolean
  ) {}

  /** An empty schema for a Standard Schema that cannot describe itself. */
  translate(schema: unknown, side: Side): JsonSchema {
    const json = describeSchema(schema, side) ?? {}
    return this.rewrite(json, json, side)
  }

  rewrite(schema: unknown, within: JsonSchema, side: Side = 'input'): JsonSchema {
    // OpenAPI 3.0 has no boolean schemas, and many tools for 3.1 stumble over them.
    if (!isObject(schema)) return schema === false ? { not: {} } : {}
    const document = documentOf(schema, within)
    const isElsewhere = typeof schema.$ref === 'string' || isNamed(schema)
    return isElsewhere ? this.reference(schema, document, side) : this.spellOut(schema, document, side)
  }

  private spellOut(schema: JsonSchema, document: JsonSchema, side: Side): JsonSchema {
    const inner = (child: unknown): unknown => (Array.isArray(child) ? child : this.rewrite(child, document, side))
    const result: Record<string, unknown> = {}
    for (const [keyword, value] of Object.entries(schema)) {
      if (DROPPED.includes(keyword)) continue
      if (SCHEMA_MAPS.includes(keyword)) {
        result[keyword] = Object.fromEntries(
          Object.entries(value as object).map(([name, child]) => [name, inner(child)])
        )
      } else if (Array.isArray(value) && keyword === 'items') result.items = { anyOf: value.map(inner) }
      else if (Array.isArray(value) && SCHEMA_LISTS.includes(keyword)) result[keyword] = value.map(inner)
      else if (keyword === 'additionalProperties' && typeof value === 'boolean') result[keyword] = value
      else result[keyword] = ONE_SCHEMA.test(keyword) ? inner(value) : value
    }
    return this.isVersion30 ? toVersion30(result) : toVersion31(result)
  }

  private reference(reference: JsonSchema, within: JsonSchema, side: Side): JsonSchema {
    const target = dereference(reference, within, this.shared)
    if (target === undefined) return String(reference.$ref).startsWith('#/components/') ? reference : {}
    const id = String(target.schema.$id ?? String(reference.$ref).split('/').at(-1))
    return this.components.refer(target, id, side, this.shared, () =>
      this.spellOut(target.schema, target.document, side)
    )
  }
}

/** An id that starts with `#` only marks a place. One over `definitions` is the address of a bundle, and names no model. */
function isNamed({ $id, definitions }: JsonSchema): boolean {
  return typeof $id === 'string' && !$id.startsWith('#') && definitions === undefined
}

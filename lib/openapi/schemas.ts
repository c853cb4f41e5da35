import type { JsonSchema } from '../binding/converter.js'
import { isObject } from '../support/objects.js'
import { dereference, documentOf, type SharedSchemas } from '../validation/json-schema.js'
import { toJsonSchema } from '../validation/standard-schema.js'

const ONE_SCHEMA = /^(items|not|contains|propertyNames|if|then|else|(additional|unevaluated)(Properties|Items))$/
const SCHEMA_LISTS = ['allOf', 'anyOf', 'oneOf', 'prefixItems']
const SCHEMA_MAPS = ['properties', 'patternProperties', 'dependencies', 'dependentSchemas']
const DROPPED = ['$id', '$anchor', '$schema', 'definitions', '$defs']
const IN_3_0 = new RegExp(
  '^(x-.*|title|description|type|format|default|enum|nullable|example|deprecated|readOnly|writeOnly|' +
    'discriminator|externalDocs|xml|multipleOf|(exclusiveM|m)(in|ax)imum|(min|max)(Length|Items|Properties)|pattern|uniqueItems|' +
    'required|properties|additionalProperties|items|not|(all|any|one)Of)$'
)

/** Rewrites JSON Schemas for an OpenAPI document, and moves what they refer to into its components. */
export class SchemaTranslator {
  private readonly names = new Map<JsonSchema, string>()

  constructor(
    private readonly components: Record<string, unknown>,
    readonly shared: SharedSchemas,
    private readonly isVersion30: boolean
  ) {}

  /** An empty schema for a Standard Schema that cannot describe itself. */
  translate(schema: unknown, side: 'input' | 'output'): JsonSchema {
    const json = toJsonSchema(schema, side) ?? {}
    return this.rewrite(json, json)
  }

  rewrite(schema: unknown, within: JsonSchema): JsonSchema {
    // OpenAPI 3.0 has no boolean schemas, and many tools for 3.1 stumble over them.
    if (!isObject(schema)) return schema === false ? { not: {} } : {}
    const document = documentOf(schema, within)
    if (typeof schema.$ref === 'string') return this.reference(schema, document)
    const inner = (child: unknown): unknown => (Array.isArray(child) ? child : this.rewrite(child, document))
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
    return this.isVersion30 ? toVersion30(result) : result
  }

  private reference(reference: JsonSchema, within: JsonSchema): JsonSchema {
    const target = dereference(reference, within, this.shared)
    if (target === undefined) return String(reference.$ref).startsWith('#/components/') ? reference : {}
    let name = this.names.get(target.schema)
    if (name === undefined) {
      const wanted =
        String(target.schema.$id ?? String(reference.$ref).split('/').at(-1)).replace(/[^\w.-]/g, '') || 'Schema'
      name = wanted
      for (let count = 2; name in this.components; count++) name = `${wanted}${count}`
      // Named first, for a schema that refers to itself.
      this.names.set(target.schema, name)
      this.components[name] = {}
      this.components[name] = this.rewrite(target.schema, target.document)
    }
    return { $ref: `#/components/schemas/${name}` }
  }
}

/** OpenAPI 3.0 has its own, older dialect. */
function toVersion30(schema: Record<string, unknown>): JsonSchema {
  const types = [schema.type ?? []].flat()
  const kept = types.filter(type => type !== 'null')
  delete schema.type
  if (types.length > kept.length) Object.assign(schema, { nullable: true }, kept.length === 0 && { enum: [null] })
  if (kept.length === 1) schema.type = kept[0]
  if (kept.length > 1) schema.anyOf ??= kept.map(type => toVersion30({ type }))
  if (schema.type === 'array') schema.items ??= {}
  if ('const' in schema) schema.enum = [schema.const]
  if (Array.isArray(schema.examples)) schema.example ??= schema.examples[0]
  if (Array.isArray(schema.required) && schema.required.length === 0) delete schema.required
  if (typeof schema.exclusiveMinimum === 'number') {
    Object.assign(schema, { minimum: schema.exclusiveMinimum, exclusiveMinimum: true })
  }
  if (typeof schema.exclusiveMaximum === 'number') {
    Object.assign(schema, { maximum: schema.exclusiveMaximum, exclusiveMaximum: true })
  }
  return Object.fromEntries(Object.entries(schema).filter(([keyword]) => IN_3_0.test(keyword)))
}

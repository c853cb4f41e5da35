import type { JsonSchema } from '../binding/converter.js'
import { toList, unique } from '../support/lists.js'

const IN_3_0 = new RegExp(
  '^(x-.*|title|description|type|format|default|enum|nullable|example|deprecated|readOnly|writeOnly|' +
    'discriminator|externalDocs|xml|multipleOf|(exclusiveM|m)(in|ax)imum|(min|max)(Length|Items|Properties)|pattern|uniqueItems|' +
    'required|properties|additionalProperties|items|not|(all|any|one)Of)$'
)

/** OpenAPI 3.1 takes JSON Schema as it is, which does not know Ajv's `nullable`. */
export function toVersion31({ nullable, ...schema }: Record<string, unknown>): JsonSchema {
  return nullable === true && schema.type !== undefined
    ? { ...schema, type: unique([...toList(schema.type), 'null']) }
    : schema
}

/** OpenAPI 3.0 has its own, older dialect. */
export function toVersion30(given: Record<string, unknown>): JsonSchema {
  const schema = withoutNullOption(given)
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

/** There, null is no type of its own, and is allowed beside another. */
function withoutNullOption(schema: Record<string, unknown>): Record<string, unknown> {
  const { anyOf, ...rest } = schema
  const options = toList(anyOf as JsonSchema[] | undefined)
  const [only, ...more] = options.filter(({ enum: values }) => JSON.stringify(values) !== '[null]')
  if (options.length !== 2 || more.length > 0 || only?.type === undefined || 'type' in rest) return schema
  return {
    ...only,
    ...rest,
    nullable: true,
    ...(Array.isArray(only.enum) && { enum: [...toList<unknown>(only.enum), null] })
  }
}

import type { JsonSchema } from '../binding/converter.js'
import type { ResolvedType } from '../binding/resolved-type.js'

const MAX_PARTS = 2000
const MAX_DEPTH = 24

/** A value type as JSON Schema. One that holds itself refers to the place where it first stands. */
export function schemaOfType(root: ResolvedType): JsonSchema {
  const places = new Map<ResolvedType, string>()
  let count = 0
  const describe = (type: ResolvedType, place: string, depth: number): JsonSchema => {
    if (type.kind === 'scalar') return type.converter.schema ?? { type: 'string' }
    if (type.kind === 'file') return { type: 'string', format: 'binary' }
    if (places.has(type)) return { $ref: places.get(type) }
    // A type that makes a new part for each level has no end.
    if (type.kind === 'any' || ++count > MAX_PARTS || depth > MAX_DEPTH) return {}
    places.set(type, place)
    const schema = describeHolder(type, (inner, step) => describe(inner, `${place}/${step}`, depth + 1))
    places.delete(type)
    return schema
  }
  return describe(root, '#', 0)
}

function describeHolder(type: ResolvedType, inner: (type: ResolvedType, step: string) => JsonSchema): JsonSchema {
  switch (type.kind) {
    case 'list':
      return { type: 'array', items: inner(type.item, 'items') }
    case 'map':
      return { type: 'object', additionalProperties: inner(type.item, 'additionalProperties') }
    case 'object': {
      const stepOf = (name: string): string => encodeURIComponent(name.replaceAll('~', '~0').replaceAll('/', '~1'))
      const fields = [...type.fields].map(
        ([name, field]) => [name, inner(field, `properties/${stepOf(name)}`)] as const
      )
      return { type: 'object', properties: Object.fromEntries(fields) }
    }
    default:
      return type.kind === 'either' ? { anyOf: type.options.map((option, at) => inner(option, `anyOf/${at}`)) } : {}
  }
}

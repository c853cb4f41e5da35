import type { JsonSchema } from '../binding/converter.js'
import { SCALARS } from '../binding/scalars.js'
import { ANY, type ResolvedType } from '../binding/value-type.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'

export type SharedSchemas = (id: string) => unknown

/** A schema, and the document that its `#/...` references point into. */
export interface Located {
  readonly schema: JsonSchema
  readonly document: JsonSchema
}

const MAX_DEPTH = 8

/** Follows `$ref`s. Undefined where one leads nowhere that is known. */
export function dereference(
  schema: unknown,
  document: JsonSchema,
  shared: SharedSchemas,
  hops = 0
): Located | undefined {
  if (!isObject(schema) || hops > MAX_DEPTH) return undefined
  if (typeof schema.$ref !== 'string') return { schema, document }
  const [id = '', pointer = ''] = schema.$ref.split('#')
  const target = id === '' ? document : shared(id)
  if (!isObject(target) || /^[^/]/.test(pointer)) return undefined
  const found = stepsOf(pointer).reduce<unknown>((node, step) => (node as JsonSchema | undefined)?.[step], target)
  return dereference(found, target, shared, hops + 1)
}

/** The steps of a JSON pointer. */
export function stepsOf(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map(step => step.replaceAll('~1', '/').replaceAll('~0', '~'))
}

/** What form text must be converted to before the schema can judge it. */
export function typeOfSchema(given: unknown, within: JsonSchema, shared: SharedSchemas, depth = 0): ResolvedType {
  const { schema, document } = dereference(given, within, shared) ?? {}
  if (schema === undefined || document === undefined || depth > MAX_DEPTH) return ANY
  const inner = (child: unknown): ResolvedType => typeOfSchema(child, document, shared, depth + 1)
  const options = toList(schema.anyOf).filter(option => !isObject(option) || option.type !== 'null')
  if (options.length === 1) return inner(options[0])
  const types = toList(schema.type ?? (schema.properties === undefined ? undefined : 'object')).filter(
    type => type !== 'null'
  )
  const type = types.length === 1 ? types[0] : undefined
  if (type === 'array') return { kind: 'list', item: inner(schema.items) }
  if (type === 'object') {
    return {
      kind: 'object',
      open: true,
      fields: Object.entries(schema.properties ?? {}).map(([name, child]) => [name, inner(child)])
    }
  }
  return type === 'integer' || type === 'number' || type === 'boolean'
    ? { kind: 'scalar', converter: SCALARS[type] }
    : ANY
}

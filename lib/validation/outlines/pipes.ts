import type { JsonSchema } from '../../binding/converter.js'
import { isObject } from '../../support/objects.js'
import { COLLECTION, object, STAGES, wrapping, type Definition } from './outline.js'

/** The first stage of a pipe tells what it takes. Where that takes anything, the second does. */
export function throughStages(pipe: JsonSchema, outlineOf: (schema: unknown) => JsonSchema): JsonSchema {
  const [first, second] = pipe[STAGES] as unknown[]
  if (takesAnything(first)) return { ...pipe, ...wrapping(second) }
  const [earlier, { properties: later }] = [outlineOf(first), outlineOf(second)]
  if (earlier.type !== 'object' || COLLECTION in earlier || !isObject(later)) return pipe

  const { properties, additionalProperties: rest } = earlier
  const members: Record<string, unknown> = { ...(takesAnything(rest) && later), ...(properties as object) }
  for (const name in later) if (takesAnything(members[name])) members[name] = later[name]
  return Object.keys(members).length === 0 ? pipe : { ...pipe, ...wrapping({ ...earlier, ...object(members, rest) }) }
}

/** An outline without rules may also stand for a schema whose rules cannot be read. */
export function takesAnything(schema: unknown): boolean {
  if (!isObject(schema)) return schema === true
  const { _zod, _def, type, pipe } = schema as Definition & { _zod?: { def: Definition }; _def?: Definition }
  const name = _zod?.def.type ?? _def?.typeName ?? (pipe === undefined && type)
  return ['any', 'unknown', 'ZodAny', 'ZodUnknown'].includes(name as string)
}

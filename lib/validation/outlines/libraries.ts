import type { JsonSchema } from '../../binding/converter.js'
import type { TypeCache } from '../../binding/type-cache.js'
import type { StandardSchema } from '../standard-schema.js'
import { STAGES, wrapping, type Definition } from './outline.js'
import { throughStages } from './pipes.js'
import { ofValibot } from './valibot.js'
import { ofZod3, ofZod4 } from './zod.js'

/** Undefined for a schema of another library. */
export function outlineOf(schema: StandardSchema, cache: TypeCache): JsonSchema | undefined {
  const outline = ofLibrary(schema, cache)
  if (outline?.[STAGES] === undefined) return outline
  return cache.of([STAGES, schema], () => throughStages(outline, stage => ofLibrary(stage as never, cache) ?? {}))
}

function ofLibrary(schema: StandardSchema, cache: TypeCache): JsonSchema | undefined {
  const { _zod, _def } = schema as { _zod?: { def: Definition }; _def?: Definition }
  const unfold = (getter: unknown): JsonSchema => cache.of([getter], () => wrapping((getter as () => unknown)()))
  if (_zod !== undefined) return ofZod4(_zod.def, unfold)
  if (typeof _def?.typeName === 'string') return ofZod3(_def, unfold)
  return schema['~standard'].vendor === 'valibot' ? ofValibot(schema as never, unfold) : undefined
}

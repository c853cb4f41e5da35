import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec'
import type { JsonSchema } from '../binding/converter.js'
import { fieldPath } from '../binding/field-path.js'
import type { FieldError } from '../http/errors.js'

/** A schema of any library that follows the Standard Schema interface, such as zod or valibot. */
export type StandardSchema = StandardSchemaV1
export interface StandardResult {
  readonly value?: unknown
  readonly issues?: readonly StandardSchemaV1.Issue[] | undefined
}

/** A JSON Schema for the host's compiler, or a Standard Schema. */
export type Schema = StandardSchema | object

export function isStandardSchema(schema: unknown): schema is StandardSchema {
  return Object(schema) === schema && '~standard' in (schema as object)
}

/** For a question of our own, to which a refusal and a failure are the same answer: undefined. */
export async function tryParsing(schema: StandardSchema, input: unknown): Promise<{ value: unknown } | undefined> {
  try {
    const result = await schema['~standard'].validate(input)
    return result.issues === undefined ? result : undefined
  } catch {
    return undefined
  }
}

/** Undefined for a Standard Schema whose library does not give one. */
export function toJsonSchema(schema: unknown, side: 'input' | 'output'): JsonSchema | undefined {
  // valueOf() unwraps a fluent schema, and leaves a plain one as it is.
  if (!isStandardSchema(schema)) return schema?.valueOf() as JsonSchema | undefined
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>
  try {
    return jsonSchema?.[side]({ target: 'draft-07', libraryOptions: { unrepresentable: 'any' } })
  } catch {
    return undefined
  }
}

export function toFieldError(issue: StandardSchemaV1.Issue, input: unknown): FieldError {
  const steps = (issue.path ?? []).map(step => (typeof step === 'object' ? step.key : step))
  const rejectedValue = steps.reduce<unknown>(
    (value, step) => (value as Record<PropertyKey, unknown> | undefined)?.[step],
    input
  )
  const { code, type } = issue as { code?: string; type?: string }
  return {
    field: steps.reduce<string>((path, step) => fieldPath(path, typeof step === 'number' ? step : String(step)), ''),
    code: rejectedValue === undefined && steps.length > 0 ? 'required' : (code ?? type ?? 'invalid'),
    message: issue.message,
    rejectedValue,
    args: { ...issue }
  }
}

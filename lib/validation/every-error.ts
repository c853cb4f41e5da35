import { fieldPath, MAX_FIELD_ERRORS, missing } from '../binding/convert.js'
import type { JsonSchema } from '../binding/converter.js'
import type { FieldError } from '../http/errors.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { dereference, stepsOf, type SharedSchemas } from './json-schema.js'

/** An error as Ajv and compilers like it report one. */
export interface SchemaError {
  readonly keyword?: string
  readonly instancePath?: string
  readonly message?: string
  readonly params?: Readonly<Record<string, unknown>>
}

export type Judge = (value: unknown) => readonly SchemaError[]

const STRUCTURE = [
  '$id',
  '$schema',
  '$async',
  'properties',
  'required',
  'items',
  'allOf',
  'additionalProperties',
  'default'
]
const MAX_VISITS = 10_000

export function toFieldError(
  { keyword = 'invalid', instancePath = '', message = 'is invalid', params = {} }: SchemaError,
  root: unknown,
  at = ''
): FieldError {
  let field = at
  let value = root
  const named = params.missingProperty ?? params.additionalProperty
  for (const step of [...stepsOf(instancePath), ...(typeof named === 'string' ? [named] : [])]) {
    field = fieldPath(field, Array.isArray(value) ? Number(step) : step)
    value = (value as Record<string, unknown> | undefined)?.[step]
  }
  return keyword === 'required' ? missing(field) : { field, code: keyword, message, rejectedValue: value, args: params }
}

/**
 * Fastify's validator stops at the first error. To report every field of a value that it has refused, this puts each
 * part of the value before the same compiler, with that part's own rules.
 */
export class ErrorFinder {
  private readonly judges = new WeakMap<JsonSchema, Judge>()

  constructor(
    private readonly compile: (schema: JsonSchema) => Judge,
    private readonly shared: SharedSchemas
  ) {}

  find(root: JsonSchema, input: unknown): FieldError[] {
    const errors: FieldError[] = []
    let visits = 0
    const visit = (given: unknown, within: JsonSchema, value: unknown, field: string): void => {
      const { schema, document } = dereference(given, within, this.shared) ?? {}
      if (
        schema === undefined ||
        document === undefined ||
        errors.length >= MAX_FIELD_ERRORS ||
        ++visits > MAX_VISITS
      ) {
        return
      }
      errors.push(
        ...this.judgeOf(schema)(value)
          .slice(0, 1)
          .map(error => toFieldError(error, value, field))
      )
      for (const part of toList(schema.allOf)) visit(part, document, value, field)
      if (Array.isArray(value)) {
        value.forEach((item, index) => visit(schema.items, document, item, fieldPath(field, index)))
      }
      if (!isObject(value)) return
      const properties = (schema.properties ?? {}) as Record<string, JsonSchema | undefined>
      for (const name of new Set([...Object.keys(properties), ...toList(schema.required as string[] | undefined)])) {
        if (Object.hasOwn(value, name)) visit(properties[name], document, value[name], fieldPath(field, name))
        else if (toList(schema.required).includes(name) && properties[name]?.default === undefined) {
          errors.push(missing(fieldPath(field, name)))
        }
      }
    }
    visit(root, root, input, '')
    return errors
  }

  private judgeOf(schema: JsonSchema): Judge {
    let judge = this.judges.get(schema)
    if (judge === undefined) {
      try {
        judge = this.compile(
          Object.fromEntries(Object.entries(schema).filter(([keyword]) => !STRUCTURE.includes(keyword)))
        )
      } catch {
        // The part does not stand alone. Its error is still reported when it is the first.
        judge = () => []
      }
      this.judges.set(schema, judge)
    }
    return judge
  }
}

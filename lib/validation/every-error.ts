import { MAX_FIELD_ERRORS, missing } from '../binding/mismatch.js'
import { fieldPath } from '../binding/field-path.js'
import type { JsonSchema } from '../binding/converter.js'
import type { FieldError, SchemaError } from '../http/errors.js'
import { NONE, toList, unique } from '../support/lists.js'
import { isObject, withoutUndefined } from '../support/objects.js'
import { dereference, stepsOf, type Located, type SharedSchemas } from './json-schema.js'

/** Where a value stands, so that Ajv can put a coerced one in its place. */
export interface Place {
  readonly parentData: object
  readonly parentDataProperty: string | number
}

export type PartValidator = (value: unknown, place: Place) => readonly SchemaError[]

/** One schema within a document, taken apart once. */
interface Part {
  readonly validate: PartValidator
  readonly document: JsonSchema
  readonly allOf: readonly unknown[]
  readonly items: unknown
  readonly members: ReadonlyArray<{ name: string; schema: unknown; isRequired: boolean }>
}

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
 * part of the value before the same compiler, with that part's own rules. That also coerces the parts that are valid.
 */
export class ErrorFinder {
  private readonly parts = new Map<unknown, Part | undefined>()
  private readonly withoutMember = new Map<string, PartValidator>()

  constructor(
    private readonly compile: (schema: JsonSchema) => PartValidator,
    private readonly shared: SharedSchemas
  ) {}

  /** Whether the first error, in a plain member of the root, is the only one. One call shows that of most requests. */
  isAlone({ instancePath = '', params }: SchemaError, root: JsonSchema, input: unknown): boolean {
    const name = instancePath === '' ? params?.missingProperty : instancePath.slice(1)
    const { properties } = root
    if (typeof name !== 'string' || !isObject(input) || !isObject(properties)) return false
    if (!Object.hasOwn(properties, name) || typeof input[name] === 'object') return false
    let validate = this.withoutMember.get(name)
    if (validate === undefined) {
      const required = toList(root.required).filter(each => each !== name)
      const rest = { ...root, $id: undefined, properties: { ...properties, [name]: {} }, required }
      // A reference into the schema would now mean something else.
      const standsAlone = !JSON.stringify(rest).includes('"$ref"') && root.$async === undefined
      validate = standsAlone ? this.compileOr(withoutUndefined(rest), [{}]) : () => [{}]
      this.withoutMember.set(name, validate)
    }
    return validate(input, { parentData: [input], parentDataProperty: 0 }).length === 0
  }

  find(root: JsonSchema, input: unknown): FieldError[] {
    const errors: FieldError[] = []
    let visits = 0
    const visit = (schema: unknown, within: JsonSchema, holder: object, key: string | number, field: string): void => {
      const part = this.partOf(schema, within)
      if (part === undefined || errors.length >= MAX_FIELD_ERRORS || ++visits > MAX_VISITS) return
      const [error] = part.validate(Reflect.get(holder, key), { parentData: holder, parentDataProperty: key })
      const value: unknown = Reflect.get(holder, key)
      if (error !== undefined) errors.push(toFieldError(error, value, field))
      for (const each of part.allOf) visit(each, part.document, holder, key, field)
      if (Array.isArray(value)) {
        value.forEach((_, index) => visit(part.items, part.document, value, index, fieldPath(field, index)))
      }
      if (!isObject(value)) return
      for (const { name, schema, isRequired } of part.members) {
        if (Object.hasOwn(value, name)) visit(schema, part.document, value, name, fieldPath(field, name))
        else if (isRequired) errors.push(missing(fieldPath(field, name)))
      }
    }
    visit(root, root, [input], 0, '')
    return errors
  }

  private partOf(given: unknown, within: JsonSchema): Part | undefined {
    if (!this.parts.has(given)) {
      const found = dereference(given, within, this.shared)
      this.parts.set(given, found && this.takeApart(found))
    }
    return this.parts.get(given)
  }

  private takeApart({ schema, document }: Located): Part {
    const properties = (schema.properties ?? {}) as Record<string, JsonSchema | undefined>
    const required = toList(schema.required as string[] | undefined)
    return {
      validate: this.ownRulesOf(schema),
      document,
      allOf: toList(schema.allOf),
      items: schema.items,
      members: unique([...Object.keys(properties), ...required]).map(name => ({
        name,
        schema: properties[name],
        isRequired: required.includes(name) && properties[name]?.default === undefined
      }))
    }
  }

  /** A part that does not stand alone has its error reported only when that is the first. */
  private ownRulesOf(schema: JsonSchema): PartValidator {
    return this.compileOr(Object.fromEntries(Object.entries(schema).filter(([key]) => !STRUCTURE.includes(key))), NONE)
  }

  private compileOr(schema: JsonSchema, verdict: readonly SchemaError[]): PartValidator {
    try {
      return this.compile(schema)
    } catch {
      return () => verdict
    }
  }
}

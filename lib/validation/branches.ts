import type { JsonSchema } from '../binding/converter.js'
import { fieldPath } from '../binding/field-path.js'
import { getMember } from '../binding/members.js'
import type { FieldError, FieldErrors } from '../http/errors.js'
import { isPromise } from '../support/async.js'
import { isScalar } from '../support/json.js'
import { toList } from '../support/lists.js'
import { isObject, isPlainObject } from '../support/objects.js'
import {
  dependentsOf,
  dereference,
  documentOf,
  partsOf,
  type Declared,
  type Located,
  type Part,
  type SharedSchemas
} from './json-schema.js'
import { declaredPaths, declaring } from './met-branches.js'
import { snapshot } from './snapshot.js'

type Compile = (schema: JsonSchema) => (value: unknown) => unknown
type Test = (value: unknown) => boolean

/** A value as it was before validation, and where to report it. */
interface Place {
  readonly input: unknown
  readonly field: string
  readonly errors: FieldErrors
}

const ownRules = new WeakMap<JsonSchema, JsonSchema>()

/**
 * A JSON Schema passes a member that only a failed branch of an `anyOf`, a `oneOf` or an `if` declares, although nothing
 * has judged it. This takes such members out of a valid value, as zod's and valibot's unions do.
 */
export class BranchFilter {
  private readonly tests = new Map<unknown, Test>()

  private constructor(
    private readonly root: JsonSchema,
    private readonly shared: SharedSchemas,
    private readonly compile: Compile
  ) {}

  /** Undefined for a schema that has no branches. */
  static of(root: JsonSchema, shared: SharedSchemas, compile: Compile): BranchFilter | undefined {
    const text = JSON.stringify(standAlone({ schema: root, document: root }, shared), (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value
    )
    return /"(?:anyOf|oneOf|if|dependencies|dependentSchemas)":/.test(text)
      ? new BranchFilter(root, shared, compile)
      : undefined
  }

  /** `input` is a copy of the value from before it was validated. */
  strip(value: unknown, input: unknown, errors: FieldErrors): void {
    const declared = [{ schema: this.root, document: this.root }]
    this.stripBy(declared, declared, value, { input, field: '', errors })
  }

  /** For each path into a valid value, whether a branch that the value meets declares it. */
  judges(value: unknown, paths: ReadonlyArray<readonly string[]>): Promise<boolean[]> {
    return declaredPaths({ schema: this.root, document: this.root }, value, paths, (met, holder) =>
      partsOf(met, ({ schema, document }) => this.withoutFailed(dereference(schema, document, this.shared), holder))
    )
  }

  /** `all` could apply to the value, and `met` are those of them that do. */
  private stripBy(all: readonly Declared[], met: readonly Declared[], value: unknown, at: Place): void {
    if (all.length === 0 || !(Array.isArray(value) || isPlainObject(value))) return
    const locate = ({ schema, document }: Declared): Located | undefined => dereference(schema, document, this.shared)
    const possible = partsOf(all, locate)
    const actual = partsOf(met, declared => this.withoutFailed(locate(declared), value))
    const members = value as Record<string, unknown>
    this.bringBack(actual, members, at)
    for (const key of Object.keys(members)) {
      const [named, judged] = [declaring(possible, value, key), declaring(actual, value, key)]
      const field = fieldPath(at.field, Array.isArray(value) ? Number(key) : key)
      const below = { ...at, input: getMember(at.input, key, false), field }
      if (judged.length === 0 && named.length > 0 && !Array.isArray(value)) delete members[key]
      else if (wasCoerced(below.input, members[key])) {
        members[key] = this.uncoerced(partsOf(judged, locate), members[key], below)
      } else this.stripBy(named, judged, members[key], below)
    }
  }

  /** Under `removeAdditional`, a branch that Ajv has only tried removes the members of the one that is met. */
  private bringBack(parts: readonly Part[], members: Record<string, unknown>, { input, field, errors }: Place): void {
    for (const [key, member] of isPlainObject(input) ? Object.entries(input) : []) {
      const declared = Object.hasOwn(members, key) ? [] : declaring(parts, members, key)
      if (declared.length === 0) continue
      if (declared.every(({ schema, document }) => this.testOf(schema, document)(member))) members[key] = member
      else errors.push(unmet(fieldPath(field, key)))
    }
  }

  /** Ajv coerces a value into the first branch that it can, as 0 into null, although a later one is of its own type. */
  private uncoerced(parts: readonly Part[], coerced: unknown, { input, field, errors }: Place): unknown {
    const types = input === null ? ['null'] : typeof input === 'number' ? ['number', 'integer'] : ['boolean']
    const own = parts.filter(({ schema }) => toList(schema.type).some(type => types.includes(type as string)))
    const shared = parts.filter(({ schema, always }) => always && schema.type === undefined)
    const passes = ({ schema, document }: Part): boolean => this.testOf(schema, document)(input)
    const passesAlone = ({ schema, document }: Part): boolean => this.testOf(rulesOf(schema), document)(input)
    if (own.some(passes) && shared.every(passesAlone)) return input
    if (own.length > 0 && coerced === null) {
      errors.push(unmet(field))
    }
    return coerced
  }

  private withoutFailed(found: Located | undefined, value: unknown): Located | undefined {
    if (found === undefined) return undefined
    const { schema, document } = found
    const passes = (branch: unknown): boolean => this.testOf(branch, document)(value)
    // The value is valid, so a branch that is alone in taking its kind has passed it.
    const [anyOf, oneOf] = [schema.anyOf, schema.oneOf].map(branches => {
      const rivals = toList(branches).filter(branch => takesKindOf(value, dereference(branch, document, this.shared)))
      return rivals.length > 1 ? rivals.filter(passes) : rivals
    })
    const other = schema.if !== undefined && { [passes(schema.if) ? 'else' : 'then']: undefined }
    const dependents = dependentsOf(schema).filter(([name]) => isObject(value) && value[name] !== undefined)
    const dependencies = Object.fromEntries(dependents)
    return { schema: { ...schema, anyOf, oneOf, dependencies, dependentSchemas: undefined, ...other }, document }
  }

  private testOf(schema: unknown, document: JsonSchema): Test {
    if (!this.tests.has(schema)) {
      this.tests.set(schema, testBy(this.compile, standAlone({ schema, document }, this.shared)))
    }
    return this.tests.get(schema)!
  }
}

/** A branch that cannot be judged apart from its schema, or at once, has the verdict of the whole. */
function testBy(compile: Compile, schema: JsonSchema): Test {
  let validate: ReturnType<Compile>
  try {
    validate = compile(schema)
  } catch {
    return () => true
  }
  return value => {
    const outcome = validate(snapshot(value))
    if (isPromise(outcome)) outcome.then(undefined, () => {})
    return outcome !== false && !(isObject(outcome) && outcome.error)
  }
}

function unmet(field: string): FieldError {
  return { field, code: 'anyOf', message: 'must match a schema in anyOf' }
}

function wasCoerced(before: unknown, after: unknown): boolean {
  return (
    (before === null || typeof before === 'number' || typeof before === 'boolean') &&
    before !== after &&
    isScalar(after)
  )
}

/** A schema without those that it combines. */
function rulesOf(schema: JsonSchema): JsonSchema {
  const rules = Object.entries(schema).filter(([keyword]) => !/^(all|any|one)Of$/.test(keyword))
  if (!ownRules.has(schema)) ownRules.set(schema, Object.fromEntries(rules))
  return ownRules.get(schema)!
}

function takesKindOf(value: unknown, branch: Located | undefined): boolean {
  const types = toList(branch?.schema.type)
  return types.length === 0 || types.includes(Array.isArray(value) ? 'array' : 'object')
}

/** A part of a document as a schema of its own, with a copy of all that it refers to. */
function standAlone(part: Declared, shared: SharedSchemas): JsonSchema {
  const names = new Map<unknown, string>()
  const definitions: Record<string, unknown> = {}
  const copy = (node: unknown, within: JsonSchema): unknown => {
    if (Array.isArray(node)) return node.map(each => copy(each, within))
    if (!isPlainObject(node)) return node
    const document = documentOf(node, within)
    const kept = Object.entries(node).filter(
      ([key, value]) => typeof value !== 'string' || !['$id', '$anchor', '$schema'].includes(key)
    )
    const result = Object.fromEntries(kept.map(([key, value]) => [key, copy(value, document)]))
    const target = typeof node.$ref === 'string' ? dereference(node, within, shared) : undefined
    if (target === undefined) return result
    if (!names.has(target.schema)) {
      const name = `part${names.size}`
      names.set(target.schema, name)
      definitions[name] = copy(target.schema, target.document)
    }
    return { ...result, $ref: `#/definitions/${names.get(target.schema)}` }
  }
  return { allOf: [copy(part.schema, part.document)], definitions }
}

import type { JsonSchema } from '../binding/converter.js'
import { toList } from '../support/lists.js'
import { isPlainObject } from '../support/objects.js'
import type { SharedSchemas } from './json-schema.js'
import { hasOnlyKnownKeywords } from './known-keywords.js'

/** Stands in for fast-json-stringify, which is slower than a copy of the declared members and `JSON.stringify`. */
export interface Projection {
  /** The same text as that would write. Undefined for a value that it would convert, complete or refuse. */
  write(body: unknown): string | undefined
  /** Whether the schema has no id and no reference, so that it is known to compile. */
  readonly standsAlone: boolean
}

/** Bounds the code for a schema that holds itself, or is huge. */
const MAX_SHAPES = 48

/** Names that an object literal keeps in order, and that mean nothing to JSON or to the resolver of references. */
const PLAIN_NAME = /^(?!(?:__proto__|toJSON|constructor)$)[A-Z_][\w-]*$/i

const SCALAR_TESTS = new Map<unknown, string>([
  ['string', "typeof v === 'string'"],
  ['boolean', "typeof v === 'boolean'"],
  ['integer', 'Number.isInteger(v)'],
  ['number', 'Number.isFinite(v)']
])

/** Undefined for a schema that uses more than types, members and items. */
export function projectionOf(root: JsonSchema, shared: SharedSchemas): Projection | undefined {
  const coder = new Coder(root, shared)
  const step = coder.stepOf(root)
  if (step === undefined) return undefined
  const code = `${coder.functions.join('\n')}\nreturn v => { ${step}; return JSON.stringify(v) }`
  let write: Projection['write'] | undefined
  return {
    // Only names that PLAIN_NAME has passed go into the code.
    write: body => (write ??= (new Function(code) as () => Projection['write'])())(body),
    standsAlone: coder.standsAlone
  }
}

/** Writes a function for each object and list. Each gives its copy, or nothing at the first unexpected value. */
class Coder {
  readonly functions: string[] = []
  standsAlone = true

  constructor(
    private readonly root: JsonSchema,
    private readonly shared: SharedSchemas
  ) {}

  /** A statement that returns unless `v` is as the schema expects, and leaves its copy in `v`. */
  stepOf(given: unknown): string | undefined {
    const schema = this.resolve(given)
    if (schema === undefined || !hasOnlyKnownKeywords(schema)) return undefined
    if ('$id' in schema) {
      if (schema === given && schema !== this.root) return undefined
      this.standsAlone = false
    }
    const types = toList(schema.type)
    const [type, ...others] = types.filter(each => each !== 'null')
    const step = others.length === 0 ? this.stepOfType(type, schema) : undefined
    return step && (schema.nullable === true || types.includes('null') ? `if (v !== null) ${step}` : step)
  }

  /** It follows only a reference to a whole shared schema, which every resolver finds in the same place. */
  private resolve(schema: unknown): JsonSchema | undefined {
    if (!isPlainObject(schema)) return undefined
    if (!('$ref' in schema)) return schema
    const id = Object.keys(schema).length === 1 ? /^(\w[\w.-]*)#?$/.exec(String(schema.$ref))?.[1] : undefined
    const target = id === undefined || id === this.root.$id ? undefined : this.shared(id)
    return isPlainObject(target) && target.$id === id ? target : undefined
  }

  private stepOfType(type: unknown, schema: JsonSchema): string | undefined {
    if (SCALAR_TESTS.has(type)) {
      return 'properties' in schema || 'items' in schema ? undefined : `if (!(${SCALAR_TESTS.get(type)})) return`
    }
    if (this.functions.length === MAX_SHAPES) return undefined
    const at = this.functions.push('') - 1
    const body = type === 'object' ? this.objectOf(schema) : type === 'array' ? this.listOf(schema) : undefined
    this.functions[at] = `function shape${at}(o) { let v; ${body} }`
    return body && `if ((v = shape${at}(v)) === undefined) return`
  }

  private listOf({ items, properties }: JsonSchema): string | undefined {
    const step = properties === undefined ? this.stepOf(items) : undefined
    return (
      step &&
      `if (!Array.isArray(o) || o.toJSON !== undefined) return
      const copy = new Array(o.length)
      for (let i = 0; i < copy.length; i++) { v = o[i]; ${step}; copy[i] = v }
      return copy`
    )
  }

  private objectOf({ properties, required: given, items }: JsonSchema): string | undefined {
    if (!isPlainObject(properties) || items !== undefined) return undefined
    const required = toList(given as string[] | undefined)
    const declared = Object.keys(properties)
    if (!declared.every(name => PLAIN_NAME.test(name)) || !required.every(name => declared.includes(name)))
      return undefined
    // The order in which fast-json-stringify writes them.
    const names = declared.toSorted((a, b) => Number(required.includes(b)) - Number(required.includes(a)))
    const lines = [
      "if (typeof o !== 'object' || o === null || o.constructor !== Object || o.toJSON !== undefined) return"
    ]
    for (const [index, name] of names.entries()) {
      const step = this.stepOf(properties[name])
      if (step === undefined) return undefined
      const mayLack = !required.includes(name) && !('default' in this.resolve(properties[name])!)
      lines.push(`v = o['${name}']; ${mayLack ? `if (v !== undefined) ${step}` : step}; const m${index} = v`)
    }
    return [...lines, `return { ${names.map((name, index) => `'${name}': m${index}`).join(', ')} }`].join('\n')
  }
}

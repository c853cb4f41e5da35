import type { JsonSchema } from '../binding/converter.js'
import { toList } from '../support/lists.js'
import { isPlainObject } from '../support/objects.js'
import type { SharedSchemas } from './json-schema.js'
import { output, written } from './json-output.js'
import { hasOnlyKnownKeywords } from './known-keywords.js'

/** Stands in for fast-json-stringify, for values that are as their schema says. */
export interface JsonWriter {
  /** The same text as that would write. Undefined for a value that it would convert, complete or refuse. */
  write(body: unknown): string | undefined
  /** Whether the schema has no id and no reference, so that it is known to compile. */
  readonly standsAlone: boolean
}

type Write = Parameters<typeof written>[0]

/** Bounds the code for a schema that holds itself, or is huge. */
const MAX_SHAPES = 48

/** Short names that need no escape, and that mean nothing to JSON or to the resolver of references. */
const PLAIN_NAME = /^(?!(?:__proto__|toJSON|constructor)$)[A-Z_][\w-]{0,99}$/i

const SCALARS = new Map<unknown, string>([
  ['string', "if (typeof v !== 'string') return -1; at = string(v, at)"],
  ['integer', 'if (!Number.isInteger(v)) return -1; at = number(v, at)'],
  ['number', 'if (!Number.isFinite(v)) return -1; at = number(v, at)'],
  ['boolean', `if (v === true) { ${put('true')} } else if (v === false) { ${put('false')} } else return -1`]
])

/** Undefined for a schema that uses more than types, members and items. */
export function jsonWriterOf(root: JsonSchema, shared: SharedSchemas): JsonWriter | undefined {
  const coder = new Coder(root, shared)
  const step = coder.stepOf(root)
  if (step === undefined) return undefined
  // Only names that PLAIN_NAME has passed go into the code.
  const code = `${coder.functions.join('\n')}\nreturn (v, at) => { ${step}; return at }`
  const compile = (): Write =>
    (new Function('{ view, room, string, number }', code) as (tools: object) => Write)(output)
  let write: Write | undefined
  return { write: body => written((write ??= compile()), body), standsAlone: coder.standsAlone }
}

/** Writes a function for each object and list. Each gives the next position, or -1 at the first unexpected value. */
class Coder {
  readonly functions: string[] = []
  standsAlone = true

  constructor(
    private readonly root: JsonSchema,
    private readonly shared: SharedSchemas
  ) {}

  /** Statements that write `v`, or return unless it is as the schema expects. */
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
    const isNullable = schema.nullable === true || types.includes('null')
    return step && isNullable ? `if (v === null) { ${put('null')} } else { ${step} }` : step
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
    if (SCALARS.has(type)) return 'properties' in schema || 'items' in schema ? undefined : SCALARS.get(type)
    if (this.functions.length === MAX_SHAPES) return undefined
    const index = this.functions.push('') - 1
    const body = type === 'object' ? this.objectOf(schema) : type === 'array' ? this.listOf(schema) : undefined
    this.functions[index] = `function shape${index}(o, at) { let v; ${body}; return at }`
    return body && `if ((at = shape${index}(v, at)) < 0) return -1`
  }

  private listOf({ items, properties }: JsonSchema): string | undefined {
    const step = properties === undefined ? this.stepOf(items) : undefined
    return (
      step &&
      `if (!Array.isArray(o) || o.toJSON !== undefined) return -1
      ${put('[')}
      for (let i = 0, { length } = o; i < length; i++) { v = o[i]; at = room(at); if (i > 0) { ${put(',')} } ${step} }
      ${put(']')}`
    )
  }

  private objectOf({ properties, required: given, items }: JsonSchema): string | undefined {
    if (!isPlainObject(properties) || items !== undefined) return undefined
    const required = toList(given as string[] | undefined)
    const declared = Object.keys(properties)
    if (!declared.every(name => PLAIN_NAME.test(name)) || !required.every(name => declared.includes(name))) {
      return undefined
    }
    // The order in which fast-json-stringify writes them.
    const names = declared.toSorted((a, b) => Number(required.includes(b)) - Number(required.includes(a)))
    const lines = [
      "if (typeof o !== 'object' || o === null || o.constructor !== Object || o.toJSON !== undefined) return -1",
      `let hasMember = false; ${put('{')}`
    ]
    for (const name of names) {
      const step = this.stepOf(properties[name])
      if (step === undefined) return undefined
      const mayLack = !required.includes(name) && !('default' in this.resolve(properties[name])!)
      const member = `at = room(at); if (hasMember) { ${put(',')} } hasMember = true; ${put(`"${name}":`)}; ${step}`
      lines.push(`v = o['${name}']`, mayLack ? `if (v !== undefined) { ${member} }` : member)
    }
    return [...lines, put('}')].join('\n')
  }
}

/** Statements that write a fixed text, four bytes at a time. The next write covers what the last four have too many. */
function put(ascii: string): string {
  const padded = Buffer.from(`${ascii}   `)
  const words = Array.from({ length: Math.ceil(ascii.length / 4) }, (_, index) => index * 4)
  return [
    ...words.map(offset => `view.setInt32(at + ${offset}, ${padded.readInt32LE(offset)}, true)`),
    `at += ${ascii.length}`
  ].join('; ')
}

import type { ResolvedType } from '../binding/resolved-type.js'

type Check = (value: unknown) => boolean

/** Bounds the code for a schema that holds itself, or is huge. What lies beyond is never taken for ready. */
const MAX_SHAPES = 64

/**
 * Compiles the quick look that most results pass: plain objects, arrays, scalars and dates, wherever the schema goes.
 * False only means that it takes a closer one. It is written as code, like the serializer that follows it, because a
 * loop that all schemas share would cost a long list a tenth of its speed.
 */
export function compileReadyCheck(root: ResolvedType): Check {
  const functions: string[] = []

  function testOf(type: ResolvedType): string {
    const bare = "typeof v === 'string' || typeof v === 'number' || typeof v === 'boolean' || v == null"
    if ((type.collect ?? type.typeFor) !== undefined || type.hasOpenBranch === true) return bare
    if (type.kind === 'scalar') return `${bare} || v instanceof Date`
    const isShape = type.kind === 'list' || (type.kind === 'object' && type.restOf === undefined)
    if (!isShape || functions.length === MAX_SHAPES) return bare
    const at = functions.push('') - 1
    functions[at] = `function shape${at}(o) { let v; ${bodyOf(type)}; return true }`
    return `v == null || shape${at}(v)`
  }

  function bodyOf(type: Extract<ResolvedType, { kind: 'list' | 'object' }>): string {
    const expect = (member: string, of: ResolvedType): string => `v = o[${member}]; if (!(${testOf(of)})) return false`
    if (type.kind === 'list') {
      return `if (!Array.isArray(o) || o.toJSON !== undefined) return false; for (let i = 0; i < o.length; i++) { ${expect('i', type.item)} }`
    }
    const members = [...type.fields].map(([key, field]) => expect(JSON.stringify(key), field))
    return ['if (o.constructor !== Object || o.toJSON !== undefined) return false', ...members].join('; ')
  }

  const test = testOf(root)
  // Only quoted names of a schema's members go into the code.
  const create = new Function(`${functions.join('\n')}\nreturn v => ${test}`) as () => Check
  return create()
}

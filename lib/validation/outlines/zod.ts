import type { JsonSchema } from '../../binding/converter.js'
import { toList } from '../../support/lists.js'
import {
  COERCES,
  literals,
  mapOf,
  NATIVE,
  NOTHING,
  NULL,
  object,
  OPTIONAL,
  piping,
  preprocessing,
  record,
  REFINED,
  setOf,
  TAKES_TEXT,
  TRANSFORMS,
  tuple,
  wrapping,
  type Definition,
  type Unfold
} from './outline.js'

export function ofZod4(def: Definition, unfold: Unfold): JsonSchema {
  const defOf = (schema: unknown): Definition => (schema as { _zod: { def: Definition } })._zod.def
  const checks = [def, ...toList(def.checks).map(defOf)]
  const { type } = def
  const format = checks.find(check => check.format !== undefined)?.format
  if (type === 'string') {
    const minLength = checks.map(check => check.minimum ?? check.length).find(Boolean)
    return { type, format, minLength, [COERCES]: def.coerce }
  }
  const outline = ((): JsonSchema => {
    switch (type) {
      case 'number':
        return { type: String(format).includes('int') ? 'integer' : type }
      case 'boolean':
        return { type, [COERCES]: def.coerce }
      case 'date':
      case 'bigint':
        return def.coerce === true ? {} : { [NATIVE]: type }
      case 'literal':
        return literals(def.values as unknown[])
      case 'enum':
        return literals(valuesOfEnum(def.entries))
      case 'template_literal':
        return { type: 'string', pattern: '' }
      case 'object':
        return object(def.shape, def.catchall !== undefined && defOf(def.catchall).type !== 'never' && def.catchall)
      case 'array':
        return { type, items: def.element }
      case 'pipe':
        return defOf(def.in).type === 'transform' ? preprocessing(def.out) : piping(def.in, def.out)
      case 'record':
        return record(def.valueType, defOf(def.keyType).type === 'pipe' || defOf(def.keyType).checks !== undefined)
      default:
        return ofEitherZod(String(type), def, unfold)
    }
  })()
  const has = (wanted: string): boolean => type !== 'custom' && checks.some(({ check }) => check === wanted)
  return { ...outline, ...(has('overwrite') && { [TRANSFORMS]: true }), ...(has('custom') && { [REFINED]: true }) }
}

export function ofZod3(def: Definition, unfold: Unfold): JsonSchema {
  const defOf = (schema: unknown): Definition => (schema as { _def: Definition })._def
  const type = String(def.typeName).slice('Zod'.length).toLowerCase()
  const checks = toList(def.checks as Definition[] | undefined)
  const has = (wanted: string): boolean => checks.some(({ kind }) => kind === wanted)
  if (def.coerce === true && type !== 'string') return {}
  switch (type) {
    case 'string': {
      const rule = checks.find(({ kind, value }) => !/^(?:max|trim|to)/.test(String(kind)) && value !== 0)
      return { type, format: has('date') ? 'date' : rule?.kind, [COERCES]: def.coerce }
    }
    case 'number':
      return { type: has('int') ? 'integer' : type }
    case 'date':
    case 'bigint':
      return { [NATIVE]: type }
    case 'literal':
      return literals([def.value])
    case 'enum':
    case 'nativeenum':
      return literals(valuesOfEnum(def.values))
    case 'object': {
      const rest = defOf(def.catchall).typeName === 'ZodNever' ? def.unknownKeys === 'passthrough' : def.catchall
      return object((def.shape as () => unknown)(), rest)
    }
    case 'array':
      return { type, items: def.type }
    case 'branded':
      return wrapping(def.type)
    case 'effects': {
      const effect = (def.effect as Definition).type
      if (effect === 'refinement') return { ...wrapping(def.schema), [REFINED]: true }
      return { ...wrapping(def.schema), [TRANSFORMS]: true, [TAKES_TEXT]: effect === 'preprocess' }
    }
    case 'pipeline':
      return piping(def.in, def.out)
    case 'record':
      return record(
        def.valueType,
        defOf(def.keyType).typeName === 'ZodEffects' || toList(defOf(def.keyType).checks).length > 0
      )
    default:
      return ofEitherZod(type, def, unfold)
  }
}

function ofEitherZod(type: string, def: Definition, unfold: Unfold): JsonSchema {
  switch (type) {
    case 'boolean':
    case 'null':
      return { type }
    case 'undefined':
    case 'never':
      return NOTHING
    case 'union':
    case 'discriminatedunion':
      return { anyOf: def.options }
    case 'intersection':
      return { allOf: [def.left, def.right] }
    case 'tuple':
      return tuple(def.items, def.rest)
    case 'set':
      return setOf(def.valueType)
    case 'map':
      return mapOf(def.keyType, def.valueType)
    case 'lazy':
      return unfold(def.getter)
    case 'nullable':
      return { anyOf: [def.innerType, NULL] }
    case 'optional':
      return { ...wrapping(def.innerType), [OPTIONAL]: true }
    case 'default':
    case 'prefault':
      return { ...wrapping(def.innerType), [OPTIONAL]: true, default: true }
    case 'catch':
      return { ...wrapping(def.innerType), [TRANSFORMS]: true }
    default:
      return def.innerType === undefined ? {} : wrapping(def.innerType)
  }
}

/** A numeric enum also maps each number back to its name. */
function valuesOfEnum(entries: unknown): unknown[] {
  const members = entries as Record<string, unknown>
  return Object.values(members).filter(value => typeof value !== 'string' || typeof members[value] !== 'number')
}

import { OPAQUE, optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { asData, NotDataError, toData, withoutCollection } from '../support/json.js'
import { isPlainObject } from '../support/objects.js'

type Members = Record<string, unknown>
type Prepare = (value: unknown) => unknown

/**
 * What reads the result: a JSON Schema's serializer, a Standard Schema whose output is written as any result is, or a
 * Standard Schema in the host's own serializer.
 */
export type Reader = 'serializer' | 'parser' | 'hosted-parser'

const AS_IT_IS: Prepare = value => value

/**
 * Makes a result readable for its response schema, which would take a Map for an empty object. It goes only where the
 * schema does, so what that leaves out can neither fail nor cost time. Only what changes is copied.
 */
export function compileResponseData(root: ResolvedType, reader: Reader): Prepare {
  const known = new WeakMap<ResolvedType, Prepare>()

  /** A type is compiled when a value of it first comes, since it may hold itself. */
  function lazily(type: ResolvedType): Prepare {
    let prepare: Prepare | undefined
    return value => {
      if (typeof value !== 'object' || value === null) return value
      if (prepare === undefined) known.set(type, (prepare = known.get(type) ?? compile(type)))
      return prepare(value)
    }
  }

  function compile(type: ResolvedType): Prepare {
    if (isFlat(type)) return asData
    switch (type.kind) {
      case 'any':
        if (type === OPAQUE) return asData
        if (reader === 'serializer') return toData
        // A parser may ask for an instance, or make data of one.
        return reader === 'parser' || type.isTransformed === true ? AS_IT_IS : unlessInstance
      case 'either': {
        const options = new Map(type.options.map(option => [option, lazily(option)]))
        return value => {
          const data = asData(value)
          return options.get(optionFor(type, data))?.(data) ?? value
        }
      }
      case 'list':
        return list(lazily(type.item), isFlat(type.item))
      case 'map':
        return object(new Map(), type.item)
      case 'object':
        return object(type.fields, type.restOf?.())
      default:
        return AS_IT_IS
    }
  }

  function object(fields: ReadonlyMap<string, ResolvedType>, rest: ResolvedType | undefined): Prepare {
    const nested = [...fields].flatMap(([key, type]) =>
      type.kind === 'scalar' ? [] : { key, prepare: lazily(type), flat: isFlat(type) }
    )
    const prepare = rest === undefined || rest.kind === 'scalar' ? undefined : lazily(rest)
    return value => {
      const { toJSON } = value as Members
      const shown: unknown = reader === 'serializer' && typeof toJSON === 'function' ? toJSON.call(value) : value
      const data = isPlain(shown) ? shown : asData(shown)
      if (typeof data !== 'object' || data === null || Array.isArray(data)) return value
      const others = prepare && Object.keys(data).flatMap(key => (fields.has(key) ? [] : { key, prepare, flat: false }))
      return withMembers(data as Members, others === undefined ? nested : [...nested, ...others], fields)
    }
  }

  return lazily(root)
}

/** Whether it holds only scalars, so that a plain value of it is ready as it is. */
function isFlat(type: ResolvedType): boolean {
  if (type.kind !== 'object') return 'item' in type && type.item.kind === 'scalar'
  return [...type.fields.values(), type.restOf?.()].every(member => member === undefined || member.kind === 'scalar')
}

/** It is asked of each row, and costs a fraction of a look at the prototype. */
function isPlain(value: unknown): boolean {
  return value == null || Array.isArray(value) || value.constructor === Object
}

function list(prepare: Prepare, flat: boolean): Prepare {
  return value => {
    const items = asData(value)
    if (!Array.isArray(items)) return items
    let copy: unknown[] | undefined
    let index = 0
    try {
      for (; index < items.length; index++) {
        const item: unknown = items[index]
        if (flat && isPlain(item)) continue
        const data = prepare(item)
        if (data !== item) (copy ??= Array.from(items))[index] = data
      }
    } catch (error) {
      throw error instanceof NotDataError ? error.under(index) : error
    }
    return copy ?? (items as unknown[])
  }
}

function withMembers(
  object: Members,
  members: ReadonlyArray<{ readonly key: string; readonly prepare: Prepare; readonly flat: boolean }>,
  declared: ReadonlyMap<string, unknown>
): Members {
  let copy: Members | undefined
  for (const { key, prepare, flat } of members) {
    try {
      const member = object[key]
      if (flat && isPlain(member)) continue
      const data = prepare(member)
      if (data !== member) (copy ??= copyOf(object, declared))[key] = data
    } catch (error) {
      throw error instanceof NotDataError ? error.under(key) : error
    }
  }
  return copy ?? object
}

/** A declared member may be a getter of the class. */
function copyOf(object: Members, declared: ReadonlyMap<string, unknown>): Members {
  const copy = { ...object }
  for (const key of declared.keys()) if (!(key in copy) && key in object) copy[key] = object[key]
  return copy
}

function unlessInstance(value: unknown): unknown {
  const data = withoutCollection(value)
  return Array.isArray(data) || isPlainObject(data) ? toData(data) : value
}

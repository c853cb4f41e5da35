import { optionFor, type ResolvedType } from '../binding/resolved-type.js'
import { asData, NotDataError, toData } from '../support/json.js'
import { hasMethod } from '../support/objects.js'

type Members = Record<string, unknown>
type Prepare = (value: unknown) => unknown

/**
 * Makes a result readable for its response schema, which would take a Map for an empty object. It goes only where the
 * schema does, so what that leaves out can neither fail nor cost time. Only what changes is copied.
 *
 * A serializer writes the value that it is given, and a schema that `parses` gives another, which is checked then.
 */
export function compileResponseData(root: ResolvedType, parses: boolean): Prepare {
  const known = new WeakMap<ResolvedType, Prepare>()

  function prepare(type: ResolvedType, value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value
    let compiled = known.get(type)
    if (compiled === undefined) known.set(type, (compiled = compile(type)))
    return compiled(value)
  }

  function prepareAt(type: ResolvedType, value: unknown, key: string | number): unknown {
    try {
      return prepare(type, value)
    } catch (error) {
      throw error instanceof NotDataError ? error.under(key) : error
    }
  }

  function compile(type: ResolvedType): Prepare {
    if (type.kind === 'scalar' || type.kind === 'file') return value => value
    if (type.kind === 'any') return parses ? value => value : toData
    if (type.kind === 'either') {
      return value => {
        const data = asData(value)
        const option = optionFor(type, data)
        return option.kind === 'any' ? value : prepare(option, data)
      }
    }
    if (type.kind === 'list') return value => prepareList(type.item, asData(value))
    const nested = type.kind === 'map' ? [] : [...type.fields].filter(([, { kind }]) => kind !== 'scalar')
    const rest = type.kind === 'map' ? type.item : type.restOf?.()
    if (nested.length === 0 && (rest === undefined || rest.kind === 'scalar')) return asData
    return value => {
      const data = asData(!parses && hasMethod(value, 'toJSON') ? value.toJSON() : value)
      if (typeof data !== 'object' || data === null || Array.isArray(data)) return value
      const others =
        rest === undefined ? [] : Object.keys(data).filter(key => type.kind === 'map' || !type.fields.has(key))
      const members = others.length === 0 ? nested : [...nested, ...others.map(key => [key, rest!] as const)]
      return prepareMembers(members, data as Members, type.kind === 'map' ? [] : type.fields)
    }
  }

  function prepareList(item: ResolvedType, list: unknown): unknown {
    if (!Array.isArray(list) || item.kind === 'scalar') return list
    let copy: unknown[] | undefined
    for (let index = 0; index < list.length; index++) {
      const data = prepareAt(item, list[index], index)
      if (!Object.is(data, list[index])) (copy ??= Array.from(list))[index] = data
    }
    return copy ?? list
  }

  function prepareMembers(
    members: ReadonlyArray<readonly [string, ResolvedType]>,
    object: Members,
    declared: Iterable<readonly [string, unknown]>
  ): Members {
    let copy: Members | undefined
    for (const [key, type] of members) {
      const member = object[key]
      const data = prepareAt(type, member, key)
      if (!Object.is(data, member)) (copy ??= copyOf(object, declared))[key] = data
    }
    return copy ?? object
  }

  // A schema that cannot be looked into is still given a collection as a list or an object.
  return value => prepare(root, parses && root.kind === 'any' && root.isTransformed === true ? asData(value) : value)
}

/** A declared member may be a getter of the class. */
function copyOf(object: Members, declared: Iterable<readonly [string, unknown]>): Members {
  const copy = { ...object }
  for (const [key] of declared) if (!(key in copy) && key in object) copy[key] = object[key]
  return copy
}

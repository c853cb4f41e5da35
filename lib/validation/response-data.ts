import { ANY, memberTypeOf, OPAQUE, optionFor, type ItemsType, type ResolvedType } from '../binding/resolved-type.js'
import type { Serializer } from '../dispatch/planning/handler-plan.js'
import { describe } from '../support/data.js'
import {
  asData,
  isScalar,
  NotDataError,
  refuseIfHollow,
  toData,
  toStringifiable,
  withoutCollection
} from '../support/json.js'
import { isPlainObject } from '../support/objects.js'
import { compileReadyCheck } from './ready-check.js'
import {
  AS_IT_IS,
  collection,
  flatOf,
  isReady,
  list,
  withMembers,
  type Member,
  type Members,
  type Prepare
} from './response-containers.js'
import { asScalar, asText, takesNumber, takesOnly } from './response-scalars.js'
import { hasToJson, isRecord, noObject, shownOf } from './shown.js'
import { collectionShown, membersShown } from './shown-members.js'
import { StandIns } from './stand-ins.js'

/**
 * What reads the result: Fastify's serializer of a JSON Schema, a Standard Schema whose output is written as any result
 * is, or either kind of schema in the host's own serializer.
 */
export type Reader = 'serializer' | 'parser' | 'hosted-serializer' | 'hosted-parser'

/**
 * Makes a result readable for its response schema, which would take a Map for an empty object. It goes only where the
 * schema does, so what that leaves out can neither fail nor cost time. Only what changes is copied.
 */
export function withResponseData(serialize: Serializer, root: ResolvedType, reader: Reader): Serializer {
  let standIns: StandIns | undefined
  const prepare = compileResponseData(root, reader, value => (standIns ??= new StandIns()).of(value))
  const flat = flatOf(root)
  let passes: ((value: unknown) => boolean) | undefined
  return body => {
    if ((passes ??= compileReadyCheck(root))(body) || (flat !== undefined && isReady(body, flat))) {
      return serialize(body)
    }
    // A toJSON() may serialize another body by this schema.
    const outer = standIns
    standIns = undefined
    try {
      const json = serialize(prepare(body))
      return (standIns as StandIns | undefined)?.restore(json) ?? json
    } finally {
      standIns = outer
    }
  }
}

function compileResponseData(root: ResolvedType, reader: Reader, standIn: (value: bigint) => number): Prepare {
  const parses = reader === 'parser' || reader === 'hosted-parser'
  const [known, knownInBranch] = [new WeakMap<ResolvedType, Prepare>(), new WeakMap<ResolvedType, Prepare>()]

  /** A type is compiled when a value of it first comes, since it may hold itself. */
  function lazily(type: ResolvedType, isBelowBranch: boolean): Prepare {
    let prepare: Prepare | undefined
    let ofBigint: ((value: bigint) => unknown) | undefined
    return value => {
      if (typeof value === 'bigint') return (ofBigint ??= bigintOf(type, isBelowBranch || branches(type)))(value)
      if (!parses && (typeof value === 'function' || typeof value === 'symbol')) {
        throw new NotDataError(describe(value), 'Leave it out.')
      }
      if (typeof value !== 'object' || value === null) return value
      return (prepare ??= compiled(type, isBelowBranch || branches(type)))(value)
    }
  }

  function compiled(type: ResolvedType, inBranch: boolean): Prepare {
    const cache = inBranch ? knownInBranch : known
    let prepare = cache.get(type)
    if (prepare === undefined) cache.set(type, (prepare = compile(type, inBranch)))
    return prepare
  }

  /** Fastify's serializer writes a bigint truly only as a plain integer, and no branch that it tests takes one. */
  function bigintOf(type: ResolvedType, inBranch: boolean): (value: bigint) => unknown {
    if (reader === 'hosted-serializer' && type.kind === 'any' && type !== OPAQUE) return toStringifiable
    if (reader !== 'serializer' || (!inBranch && takesOnly(type, 'integer'))) return AS_IT_IS
    const isUntyped = type.kind === 'any' || type.takesAnything === true || takesOnly(type, 'literal')
    if (!takesNumber(type) && isUntyped && 'toJSON' in BigInt.prototype) return AS_IT_IS
    if (!takesNumber(type) && !isUntyped) return type.jsonTypes?.includes('string') === true ? String : AS_IT_IS
    return value => (Number.isSafeInteger(Number(value)) ? Number(value) : standIn(value))
  }

  function compile(type: ResolvedType, inBranch: boolean): Prepare {
    const { typeFor } = type
    if (typeFor !== undefined) return value => compiled(typeFor(hasToJson(value) ? shownOf(value) : value), true)(value)
    const prepare = byShape(type, inBranch)
    return parses || type.hasOpenBranch !== true ? prepare : value => toStringifiable(prepare(value))
  }

  function byShape(type: ResolvedType, inBranch: boolean): Prepare {
    if (type.collect !== undefined && 'item' in type) {
      // The host's serializer would write the collection as `{}`.
      if (reader === 'hosted-parser' && type.isTransformed !== true) return compile(ANY, inBranch)
      const prepare = collection(lazily(type.item, inBranch))
      return value => prepare(hasToJson(value) ? collectionShown(type, value) : value)
    }
    switch (type.kind) {
      case 'scalar':
        return scalar(type, inBranch)
      case 'any':
        if (type === OPAQUE) return asData
        if (!parses) return toStringifiable
        // A parser may ask for an instance, or make data of one.
        return reader === 'parser' || type.isTransformed === true ? AS_IT_IS : unlessInstance
      case 'either':
        return either(type)
      case 'list':
        return items(type, inBranch)
      case 'map':
        return object(type, inBranch, () => type.item)
      case 'object':
        return object(type, inBranch, type.restOf && (key => memberTypeOf(type, key) ?? type.others?.remaining()))
      default:
        return AS_IT_IS
    }
  }

  function items(type: ItemsType<'list'> & ResolvedType, inBranch: boolean): Prepare {
    const read = isSeenFirst(type) ? asData : listShown
    if (!type.isTuple) return list(lazily(type.item, inBranch), flatOf(type.item), read)
    return list((item, at) => lazily(type.itemAt(at), inBranch)(item), undefined, read)
  }

  function scalar(type: ResolvedType, inBranch: boolean): Prepare {
    if (parses) {
      if (isSeenFirst(type)) return AS_IT_IS
      if (takesOnly(type, 'string') && type.takesAnything !== true) return asText
      return value => (hasToJson(value) && type.accepts?.(value) === false ? shownOf(value) : value)
    }
    if (type.takesAnything === true) return reader === 'serializer' ? toStringifiable : toData
    const ofBigint = bigintOf(type, inBranch)
    return value => {
      const data = asScalar(value, type)
      return typeof data === 'bigint' ? ofBigint(data) : data
    }
  }

  function either(type: Extract<ResolvedType, { kind: 'either' }>): Prepare {
    const options = new Map(type.options.map(option => [option, lazily(option, true)]))
    if (!parses) {
      // Where no option has the value's shape, this one refuses it by name.
      const other = options.get(type.options.find(({ kind }) => kind !== 'list')!)!
      return value => {
        const shown = shownOf(value)
        return (options.get(optionFor(type, shown)) ?? other)(shown)
      }
    }
    const collects = type.options.some(each => each.collect)
    return value => {
      const data = asData(value)
      const option = optionFor(type, collects ? value : data)
      const prepare = options.get(option)
      if (!hasToJson(data) || isSeenFirst(type) || option.kind === 'list') {
        return prepare === undefined ? value : prepare(option.collect === undefined ? data : value)
      }
      const shown = shownOf(data)
      const isNamed = option.kind === 'object' && [...option.fields.keys()].some(key => key in data)
      if (!isRecord(shown) && !isNamed && type.accepts?.(shown) === true) {
        return (options.get(optionFor(type, shown)) ?? AS_IT_IS)(shown)
      }
      if (prepare === undefined) return value
      return type.takesAnything === true ? orInstance(type, prepare, data) : prepare(data)
    }
  }

  /** `restOf` gives the type of a member that has no name in the schema. */
  function object(type: ResolvedType, inBranch: boolean, restOf?: (key: string) => ResolvedType | undefined): Prepare {
    const fields = type.kind === 'object' ? type.fields : new Map<string, ResolvedType>()
    const memberOf = (key: string, of: ResolvedType): Member => ({
      key,
      prepare: lazily(of, inBranch),
      flat: flatOf(of)
    })
    const named = [...fields].map(([key, of]) => memberOf(key, of))
    const otherOf = (data: Members, key: string): Member | [] => {
      const of = fields.has(key) || isScalar(data[key]) || typeof data[key] === 'function' ? undefined : restOf!(key)
      return of === undefined ? [] : memberOf(key, of)
    }
    const read = !parses ? shownOf : isSeenFirst(type) ? asData : (value: unknown) => readByParser(type, value)
    return value => {
      const data = read(value)
      if (!isRecord(data)) {
        const isEmpty = data == null || (Array.isArray(data) && data.length === 0)
        if (parses && data === null) return data
        // A parser's own code may know what to make of it.
        if (isEmpty || isSeenFirst(type) || (parses && type.isTransformed === true && Array.isArray(value))) {
          return value
        }
        throw noObject(value)
      }
      if (restOf === undefined) return withMembers(data, named, fields)
      if (!named.some(({ key }) => key in data)) refuseIfHollow(data)
      return withMembers(data, [...named, ...Object.keys(data).flatMap(key => otherOf(data, key))], fields)
    }
  }

  return lazily(root, false)
}

/** Whether the serializer may test a value of it, to choose how it is written. */
function branches({ kind, hasBranches, isNullable }: ResolvedType): boolean {
  return kind === 'either' || hasBranches === true || isNullable === true
}

/** Whether code of the user's gets the value ahead of the schema, and so must get the instance. */
function isSeenFirst({ isPreprocessed }: ResolvedType): boolean {
  return isPreprocessed === true
}

function readByParser(type: ResolvedType, value: unknown): unknown {
  const data = asData(value)
  return hasToJson(data) ? membersShown(type, data) : data
}

/** For a union with a branch that cannot be looked into, which may ask for the instance itself. */
function orInstance(type: ResolvedType, prepare: Prepare, instance: unknown): unknown {
  try {
    const members = prepare(instance)
    return type.accepts?.(members) === false ? instance : members
  } catch (error) {
    if (error instanceof NotDataError && type.accepts?.(instance) === true) return instance
    throw error
  }
}

function listShown(value: unknown): unknown {
  const shown = shownOf(value)
  return Array.isArray(value) && !Array.isArray(shown) ? value : shown
}

function unlessInstance(value: unknown): unknown {
  const data = withoutCollection(value)
  return Array.isArray(data) || isPlainObject(data) ? toData(data) : value
}

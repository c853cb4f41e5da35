import { INDEX, stepsOfName } from '../binding/field-path.js'
import { ANY, memberTypeOf, OPAQUE, takesList, type Others, type ResolvedType } from '../binding/resolved-type.js'
import { DEFAULT_LIMITS } from '../http/limits.js'
import { toList } from '../support/lists.js'
import { dictionary } from '../support/objects.js'
import { getMember, isHolder } from '../binding/members.js'
import type { NestingBudget } from './nesting-budget.js'

/** All that a request has sent for one name of a schema, from either source and in any spelling. */
export class Spellings {
  private readonly values: unknown[] = []
  private members: Map<string, Spellings> | undefined = undefined

  constructor(
    private readonly type: ResolvedType,
    /** The name under which arguments find it. */
    private name: string | undefined,
    private readonly budget: NestingBudget
  ) {}

  /** `steps` lead on from here. */
  add(name: string, steps: readonly string[], value: unknown, from = 0): void {
    const step = steps[from]
    if (step === undefined || (step === '' && from === steps.length - 1)) {
      this.name ??= name
      for (const each of toList(value)) this.values.push(each)
      return
    }
    const type = memberTypeOf(this.type, step)
    // The schema has no place for it, so no argument gets it.
    if (type === undefined || step === '__proto__') return
    if (this.members === undefined) this.budget.open()
    const members = (this.members ??= new Map<string, Spellings>())
    if (!members.has(step)) members.set(step, new Spellings(type, undefined, this.budget))
    members.get(step)!.add(name, steps, value, from + 1)
  }

  /** For the schema. Of several values for a scalar the first counts, as it does for an argument. */
  gather(): unknown {
    const { type, values, members } = this
    const rows = this.rows()
    if (rows !== undefined) return [...values, ...rows.map(row => row.gather())]
    if (members !== undefined) return Object.fromEntries([...members].map(([key, member]) => [key, member.gather()]))
    const isList = type.kind === 'list' || (values.length > 1 && (type.kind === 'any' || takesList(type)))
    return isList ? values : values[0]
  }

  /** Files what the schema has made of it under the names that were sent, since a row's index tells which one it edits. */
  spread(output: unknown, into: Record<string, unknown>, path: string): void {
    const { values, members, name = path } = this
    const rows = this.rows()
    if (rows !== undefined && values.length === 0 && Array.isArray(output) && output.length === rows.length) {
      this.indexes().forEach((key, at) => rows[at]!.spread(output[at], into, `${path}[${key}]`))
    } else if (rows === undefined && members !== undefined && isHolder(output)) {
      for (const [key, member] of members) member.spread(getMember(output, key, false), into, `${path}[${key}]`)
    } else if (output !== undefined) into[name] = output
  }

  private indexes(): string[] {
    return [...this.members!.keys()].sort((a, b) => Number(a) - Number(b))
  }

  private rows(): Spellings[] | undefined {
    const { members, type } = this
    if (members === undefined || !(type === OPAQUE || takesList(type))) return undefined
    const isIndexed = [...members.keys()].every(key => key === '' || INDEX.test(key))
    return isIndexed ? this.indexes().map(key => members.get(key)!) : undefined
  }
}

/** Where a parameter lies in a schema: under one of its own names, and then these steps. */
export interface Place {
  readonly root: string
  readonly type: ResolvedType
  readonly steps: readonly string[]
  /** False where the schema takes any name, and only its output tells whether it has taken this one. */
  readonly isNamed: boolean
}

/** Finds parameters among a schema's names. A schema may itself spell one as `ids[]` or `author.name`. */
export class Places {
  private readonly byFirstStep = dictionary<Array<{ root: string; type: ResolvedType; path: string[] }>>()
  private readonly rest: ResolvedType | undefined
  private readonly others: Others | undefined

  constructor(given: ResolvedType) {
    const type = given.kind === 'either' ? (given.options.at(-1) ?? ANY) : given
    for (const [root, field] of type.kind === 'object' ? type.fields : []) {
      const path = stepsOfName(root).filter(step => step !== '')
      ;(this.byFirstStep[path[0] ?? ''] ??= []).push({ root, type: field, path })
    }
    this.others = type.kind === 'object' ? type.others : undefined
    const rest = type.kind === 'map' ? type.item : type.kind === 'object' ? type.restOf?.() : undefined
    this.rest = type === OPAQUE || (given.hidesRules === true && (rest ?? ANY).kind === 'any') ? OPAQUE : rest
  }

  /** Undefined for a parameter that the schema has nothing to say of. */
  of(name: string): Place | undefined {
    const steps = stepsOfName(name)
    const candidates = this.byFirstStep[steps[0] ?? '']?.filter(({ path }) =>
      path.every((step, at) => step === steps[at])
    )
    const named = candidates?.find(({ root }) => root === name) ?? candidates?.[0]
    if (named !== undefined) {
      const below = steps.slice(named.path.length)
      return leavesSchema(named.type, below) ? undefined : { ...named, steps: below, isNamed: true }
    }
    const { rest, others } = this
    if (rest === undefined || name === '__proto__' || steps[0] === '__proto__') return undefined
    const matched = steps.length > 1 && others?.matching(name) === undefined ? others?.matching(steps[0]!) : undefined
    if (matched !== undefined) return { root: steps[0]!, type: matched, steps: steps.slice(1), isNamed: true }
    const isSplit = rest === OPAQUE && steps.length > 0
    return { root: isSplit ? steps[0]! : name, type: rest, steps: isSplit ? steps.slice(1) : [], isNamed: false }
  }
}

/** Whether the steps lead to a member that an object of the schema does not name, or below one that takes anything. */
function leavesSchema(root: ResolvedType, steps: readonly string[]): boolean {
  let type = root
  for (const step of steps.slice(0, DEFAULT_LIMITS.maxDepth)) {
    const member = memberTypeOf(type, step)
    if (member === undefined) return type.kind === 'object' && step !== '' && type.restOf === undefined
    type = member
  }
  return false
}

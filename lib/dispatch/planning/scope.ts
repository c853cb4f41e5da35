import { isDeepStrictEqual } from 'node:util'
import type { PathPattern } from '../../http/path-pattern.js'
import { NONE } from '../../support/lists.js'

type Config = Readonly<Record<string, unknown>>

/** One include or exclude. A part that is missing takes everything. */
export interface Rule {
  /** With HEAD, if it has GET. */
  readonly methods?: readonly string[]
  readonly pattern?: PathPattern
  readonly config?: Config
}

export type Reach = 'always' | 'never' | 'sometimes'

/** The requests that an interceptor applies to. */
export class Scope {
  /** Whether a request's method can make a difference. */
  readonly heedsMethod: boolean
  private readonly hasMarks: boolean

  constructor(
    readonly include: readonly Rule[],
    readonly exclude: readonly Rule[]
  ) {
    const rules = [...include, ...exclude]
    this.heedsMethod = rules.some(({ methods }) => methods !== undefined)
    this.hasMarks = rules.some(({ config }) => config !== undefined)
  }

  /** What is left of it for a mapping with this `config`. The other methods take no notice of marks. */
  markedBy(config: Config = {}): Scope {
    if (!this.hasMarks) return this
    const holds = (rule: Rule): boolean =>
      Object.entries(rule.config ?? {}).every(
        ([key, value]) => Object.hasOwn(config, key) && isDeepStrictEqual(config[key], value)
      )
    return new Scope(this.include.filter(holds), this.exclude.filter(holds))
  }

  /** For a guard of a handler without a pattern. Nothing can be proved of its paths, so no wildcard opens it. */
  withoutWildcards(): Scope {
    return new Scope(
      EVERYWHERE.include,
      this.exclude.filter(({ pattern, config }) => config !== undefined || (pattern?.isLiteral ?? true))
    )
  }

  appliesTo(method: string, segments: readonly string[]): boolean {
    return !this.excludes(method, segments) && this.include.some(rule => matches(rule, method, segments))
  }

  excludes(method: string, segments: readonly string[]): boolean {
    return this.exclude.some(rule => matches(rule, method, segments))
  }

  /** How it applies to these methods on the paths that match `pattern`, or on any path if there is no pattern. */
  reach(methods: readonly string[], pattern: PathPattern | undefined): Reach {
    const first = this.reachFor(methods[0]!, pattern)
    return !this.heedsMethod || methods.every(each => this.reachFor(each, pattern) === first) ? first : 'sometimes'
  }

  private reachFor(method: string, pattern: PathPattern | undefined): Reach {
    const covers = (rule: Rule): boolean =>
      takes(rule, method) && (rule.pattern === undefined || (pattern !== undefined && rule.pattern.covers(pattern)))
    const misses = (rule: Rule): boolean =>
      !takes(rule, method) || (pattern !== undefined && rule.pattern?.isDisjointFrom(pattern) === true)
    if (this.exclude.some(covers) || this.include.every(misses)) return 'never'
    return this.exclude.every(misses) && this.include.some(covers) ? 'always' : 'sometimes'
  }
}

export const EVERYWHERE = new Scope([{}], NONE)

export function takes({ methods }: Rule, method: string): boolean {
  return methods === undefined || methods.includes(method)
}

function matches(rule: Rule, method: string, segments: readonly string[]): boolean {
  return takes(rule, method) && (rule.pattern === undefined || rule.pattern.match(segments) !== undefined)
}

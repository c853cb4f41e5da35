import type { Token } from './pattern-parser.js'

export type Variables = Record<string, string>

/** The tokens between two wildcards, and the variable that names the wildcard after them. */
interface Run {
  readonly regex: RegExp
  readonly groups: readonly string[]
  readonly gap: string | undefined
}

/** The pattern for one segment of a path. */
export class SegmentPattern {
  readonly kind = 'segment'
  /** The text, if that is all there is; in lower case if case is ignored. */
  readonly literal: string | undefined
  /** The name, if the segment is a lone `{name}`. */
  readonly variable: string | undefined
  /** Whether it takes every segment that is not empty: a lone `*` or `{name}`. */
  readonly takesAny: boolean
  readonly takesEmpty: boolean
  private readonly runs: readonly Run[]

  constructor(
    readonly tokens: readonly Token[],
    isLast: boolean,
    readonly caseSensitive: boolean
  ) {
    const only = tokens.length > 1 ? undefined : (tokens[0] ?? { kind: 'text', text: '' })
    this.literal = only?.kind === 'text' ? this.fold(only.text) : undefined
    this.takesAny = only !== undefined && isWildcard(only)
    this.variable = this.takesAny && only?.kind === 'variable' ? only.name : undefined
    this.takesEmpty = this.literal === '' || (isLast && only?.kind === '*')
    this.runs = this.literal !== undefined || this.takesAny ? [] : compileRuns(tokens, caseSensitive)
  }

  /** Tests a decoded segment, and stores what the variables capture. */
  matches(segment: string, variables: Variables = {}): boolean {
    if (segment === '') return this.takesEmpty
    if (this.literal !== undefined) return this.fold(segment) === this.literal
    if (this.variable !== undefined) variables[this.variable] = segment
    return this.takesAny || this.matchRuns(segment, variables)
  }

  /**
   * Places each run as far right as it goes, from the last to the first. That gives what one greedy regex would,
   * but no run is tried again, so the time does not multiply with the number of wildcards.
   */
  private matchRuns(segment: string, variables: Variables): boolean {
    let rest = segment
    for (let index = this.runs.length - 1; index >= 0; index--) {
      const { regex, groups, gap } = this.runs[index]!
      const found = regex.exec(rest)
      if (found === null) return false
      if (gap !== undefined) variables[gap] = rest.slice(found[0].length)
      for (const [position, name] of groups.entries()) variables[name] = found.groups![`$${position}`]!
      rest = found[1]!
    }
    return true
  }

  private fold(text: string): string {
    return this.caseSensitive ? text : text.toLowerCase()
  }
}

function isWildcard(token: Token): boolean {
  return token.kind === '*' || (token.kind === 'variable' && token.regex === undefined)
}

function compileRuns(tokens: readonly Token[], caseSensitive: boolean): Run[] {
  const runs: Run[] = []
  let source = '^()'
  let groups: string[] = []
  for (const token of tokens) {
    if (token.kind === 'text') source += token.text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    else if (token.kind === '?') source += '.'
    else if (token.kind === 'variable' && token.regex !== undefined) {
      source += `(?<$${groups.push(token.name) - 1}>${token.regex})`
    } else {
      runs.push({
        regex: compile(source, caseSensitive),
        groups,
        gap: token.kind === 'variable' ? token.name : undefined
      })
      source = '^(.*)'
      groups = []
    }
  }
  return [...runs, { regex: compile(`${source}$`, caseSensitive), groups, gap: undefined }]
}

function compile(source: string, caseSensitive: boolean): RegExp {
  const flags = caseSensitive ? 's' : 'si'
  try {
    return new RegExp(source, `${flags}u`)
  } catch {
    // Unicode mode refuses escapes such as \- that Java accepts.
    return new RegExp(source, flags)
  }
}

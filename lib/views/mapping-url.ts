import type { PathPattern } from '../http/path-pattern.js'
import { normalize, type PathOptions } from '../http/request-path.js'
import type { Entry } from '../mapping/endpoints.js'
import { DispatcherError } from '../support/errors.js'
import { encodeSegment } from './redirect-target.js'

/** The texts of the variables. Only a `{*name}` may have a list, of its segments. */
export type Texts = ReadonlyMap<string, string | readonly string[]>

/** The URLs of one route or controller method. */
export class MappingUrls {
  private readonly rivals = new Map<Entry, readonly Entry[]>()

  constructor(
    private readonly own: readonly Entry[],
    private readonly all: readonly Entry[],
    private readonly options: PathOptions
  ) {}

  /** The encoded path after the prefix, and the query. Throws rather than give a URL that leads elsewhere. */
  build(variables: Texts, query: URLSearchParams): string {
    let problem: string | undefined
    for (const entry of this.own) {
      const { pattern, conditions } = entry
      const names = pattern.variableNames
      if (names.length !== variables.size || !names.every(name => variables.has(name))) continue
      const segments = segmentsOf(pattern, variables)
      const search = new URLSearchParams(query)
      for (const { name, value, negated } of conditions.params) {
        if (!negated && !search.has(name)) search.set(name, value ?? '')
      }
      const path = `/${segments.map(encodeSegment).join('/')}`
      const found =
        this.problemOfPath(pattern, path, segments, variables) ?? this.problemOfChoice(entry, segments, search)
      if (found === undefined) return search.size === 0 ? path : `${path}?${search.toString()}`
      problem ??= `'${pattern.text}' ${found}`
    }
    const patterns = this.own.map(({ pattern }) => `'${pattern.text}'`).join(', ')
    problem ??= `give exactly the variables of ${patterns}, not [${[...variables.keys()].join(', ')}].`
    throw invalidUrl(`has no URL for '${this.own[0]!.plan.name}': ${problem}`)
  }

  private problemOfPath(pattern: PathPattern, path: string, segments: string[], variables: Texts): string | undefined {
    if (pattern.parts.some(part => part.kind === 'segment' && part.tokens.some(({ kind }) => /[*?]/.test(kind)))) {
      return 'has a wildcard. Make it a variable.'
    }
    if (segments.some(segment => segment === '.' || segment === '..') || path.startsWith('//')) {
      return "would have a '.', a '..' or a leading '//', which a browser resolves."
    }
    const read = normalize(path, this.options) === path ? pattern.match(path === '/' ? [''] : segments) : undefined
    const isKept = (name: string): boolean => {
      const given = variables.get(name)!
      if (!pattern.parts.some(part => part.kind === 'span' && part.name === name)) return read![name] === given
      // The root has one spelling, for no segment and for an empty one.
      return path === '/' || read![name] === ['', ...restOf(given)].join('/')
    }
    return read !== undefined && pattern.variableNames.every(isKept) ? undefined : 'would not read these values back.'
  }

  private problemOfChoice(entry: Entry, segments: readonly string[], query: URLSearchParams): string | undefined {
    const unmetOf = ({ conditions }: Entry): unknown =>
      conditions.params.find(each => !each.matches(query.get(each.name) ?? undefined))
    const unmet = unmetOf(entry)
    if (unmet !== undefined) return `needs a query that meets '${String(unmet)}'.`
    const winners = this.rivalsOf(entry).filter(rival => rival.pattern.match(segments) && !unmetOf(rival))
    const { methods } = entry.conditions
    const isHidden = (methods.length === 0 ? ['GET'] : methods).every(method =>
      winners.some(({ conditions }) => conditions.methodRank(method) >= 0)
    )
    return isHidden ? `would, with these values, lead to '${winners[0]!.plan.name}'.` : undefined
  }

  /** Those that win wherever their path and their `params` match, whichever headers a client sends. */
  private rivalsOf(entry: Entry): readonly Entry[] {
    const rivals =
      this.rivals.get(entry) ??
      this.all.filter(other => {
        const { params, headers, consumes, produces, version } = other.conditions
        return (
          !this.own.includes(other) &&
          headers.length + consumes.length + produces.length === 0 &&
          version === undefined &&
          (other.pattern.compareTo(entry.pattern) || entry.conditions.params.length - params.length) < 0 &&
          !other.pattern.isDisjointFrom(entry.pattern)
        )
      })
    this.rivals.set(entry, rivals)
    return rivals
  }
}

/** Still decoded. A `**` stands for no segment. */
function segmentsOf({ parts }: PathPattern, variables: Texts): string[] {
  return parts.flatMap(part => {
    if (part.kind === 'span') return part.name === undefined ? [] : restOf(variables.get(part.name)!)
    return part.tokens
      .map(token => ('text' in token ? token.text : 'name' in token ? variables.get(token.name) : ''))
      .join('')
  })
}

function restOf(value: string | readonly string[]): readonly string[] {
  if (typeof value !== 'string') return value
  return value === '' ? [] : value.replace(/^\//, '').split('/')
}

export function invalidUrl(problem: string): DispatcherError {
  return new DispatcherError('INVALID_URL', `urlFor ${problem}`)
}

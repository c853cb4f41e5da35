import { messageOf } from '../support/errors.js'
import { invalidPattern, parsePattern, type Span, type Token } from './pattern-parser.js'
import { normalize, type PathOptions } from './request-path.js'
import { SegmentPattern, type Variables } from './segment-pattern.js'

/** A path pattern in Spring's syntax. */
export class PathPattern {
  readonly text: string
  readonly parts: ReadonlyArray<SegmentPattern | Span>
  /** The segments before the first `**` or `{*name}`; all of them if there is none. */
  readonly head: readonly SegmentPattern[]
  readonly variableNames: readonly string[]
  readonly isLiteral: boolean
  readonly hasSpan: boolean
  private readonly spans: ReadonlyArray<{ name: string | undefined; after: SegmentPattern[] }>
  private readonly score: number
  private readonly length: number

  constructor(text: string, options: PathOptions) {
    this.text = normalize(text, options)
    const parsed = parsePattern(this.text)
    try {
      this.parts = parsed.map((part, index) =>
        Array.isArray(part) ? new SegmentPattern(part, index === parsed.length - 1, options.caseSensitive) : part
      )
    } catch (error) {
      throw invalidPattern(text, `has a regex that needs mending. ${messageOf(error)}`)
    }

    const head: SegmentPattern[] = []
    const spans: Array<{ name: string | undefined; after: SegmentPattern[] }> = []
    for (const part of this.parts) {
      if (part.kind === 'span') spans.push({ name: part.name, after: [] })
      else (spans.at(-1)?.after ?? head).push(part)
    }
    this.head = head
    this.spans = spans
    this.hasSpan = spans.length > 0
    this.isLiteral = !this.hasSpan && head.every(part => part.literal !== undefined)

    const tokens = parsed.flat()
    this.variableNames = tokens.flatMap(token => ('name' in token ? (token.name ?? []) : []))
    const met = new Set<string>()
    const twice = this.variableNames.find(name => met.size === met.add(name).size)
    if (twice !== undefined) throw invalidPattern(text, `has the variable '${twice}' twice. Rename one.`)
    this.score = sum(parsed, part => (Array.isArray(part) ? scoreOf(part) : 0))
    this.length = parsed.length - spans.length + sum(tokens, token => (token.kind === 'text' ? token.text.length : 1))
  }

  /** The variables that the decoded segments give, or undefined if they do not match. */
  match(segments: readonly string[]): Variables | undefined {
    const { head, spans } = this
    const variables: Variables = {}
    if (this.hasSpan ? segments.length < head.length : segments.length !== head.length) return undefined
    if (!matchesAt(head, segments, 0, variables)) return undefined

    // As within a segment: each run goes as far right as it can, and is never tried again.
    let end = segments.length
    for (let index = spans.length - 1; index >= 0; index--) {
      const { name, after } = spans[index]!
      let start = end - after.length
      while (start >= head.length && !matchesAt(after, segments, start, variables)) {
        if (index === spans.length - 1) return undefined
        start--
      }
      if (start < head.length) return undefined
      capture(variables, spans[index + 1]?.name, segments, start + after.length, end)
      if (index === 0) capture(variables, name, segments, head.length, start)
      end = start
    }
    return variables
  }

  /** Negative if this pattern is the more specific. */
  compareTo(other: PathPattern): number {
    const longerFirst = other.length - this.length
    return (
      Number(other.isLiteral) - Number(this.isLiteral) ||
      Number(this.hasSpan) - Number(other.hasSpan) ||
      (this.hasSpan ? longerFirst : 0) ||
      this.score - other.score ||
      longerFirst
    )
  }

  /** True only if this pattern surely matches every path that `other` does. */
  covers(other: PathPattern): boolean {
    if (other.isLiteral && this.parts.every(isCaseProof)) {
      return this.match(other.head.map(part => part.literal!)) !== undefined
    }
    if (this.text === other.text) return true
    const fits = this.hasSpan
      ? this.spans.every(span => span.after.length === 0) && other.head.length >= this.head.length
      : !other.hasSpan && other.head.length === this.head.length
    return (
      fits &&
      this.head.every((part, index) => {
        const theirs = other.head[index]!
        return part.takesAny
          ? part.takesEmpty || !theirs.takesEmpty
          : part.literal !== undefined && part.literal === theirs.literal
      })
    )
  }

  /** True only if surely no path matches both patterns. */
  isDisjointFrom(other: PathPattern): boolean {
    const isShorter = (a: PathPattern, b: PathPattern): boolean => !a.hasSpan && a.head.length < b.head.length
    const differ = (a: SegmentPattern | Span | undefined, b: SegmentPattern | Span | undefined): boolean =>
      a?.kind === 'segment' && b?.kind === 'segment' && (rejects(a, b) || rejects(b, a))
    return (
      isShorter(this, other) ||
      isShorter(other, this) ||
      this.head.some((part, index) => differ(part, other.head[index])) ||
      differ(this.parts.at(-1), other.parts.at(-1))
    )
  }
}

/** Whether the part answers alike for every spelling of a literal that the host takes as the same. */
function isCaseProof(part: SegmentPattern | Span): boolean {
  return part.kind === 'span' || part.caseSensitive || part.literal !== undefined || part.takesAny
}

function rejects(part: SegmentPattern, other: SegmentPattern): boolean {
  return other.literal !== undefined && isCaseProof(part) && !part.matches(other.literal)
}

function matchesAt(
  run: readonly SegmentPattern[],
  segments: readonly string[],
  start: number,
  into: Variables
): boolean {
  return run.every((part, index) => part.matches(segments[start + index]!, into))
}

function capture(
  into: Variables,
  name: string | undefined,
  segments: readonly string[],
  from: number,
  to: number
): void {
  if (name !== undefined) into[name] = ['', ...segments.slice(from, to)].join('/')
}

function scoreOf(tokens: readonly Token[]): number {
  return sum(tokens, (token, index) => {
    const before = tokens[index - 1]
    if (token.kind === '*') return before?.kind === 'text' && before.text.endsWith('.') ? 0 : 100
    return token.kind === 'variable' ? 1 : 0
  })
}

function sum<T>(items: readonly T[], valueOf: (item: T, index: number) => number): number {
  return items.reduce((total, item, index) => total + valueOf(item, index), 0)
}

import type { Exchange } from '../dispatch/request/exchange.js'
import { ALL, parseAccept, type MediaType } from '../http/media-type.js'
import type { PathPattern } from '../http/path-pattern.js'
import type { Version } from './api-version.js'
import type { Conditions } from './conditions.js'
import type { NameValueExpression } from './expressions.js'

interface Contender {
  readonly pattern: PathPattern
  readonly conditions: Conditions
}

export interface Contest {
  readonly exchange: Exchange
  readonly method: string
  readonly version: Version | undefined
}

type Rule = (a: Contender, b: Contender, contest: Contest) => number

const byMethod: Rule = (a, b, { method }) => b.conditions.methodRank(method) - a.conditions.methodRank(method)

/** In the order that they are applied. Each is negative if `a` is the better match. */
const RULES: ReadonlyArray<readonly [string, Rule]> = [
  ['pattern', (a, b) => Number(b.pattern.isLiteral) - Number(a.pattern.isLiteral)],
  ['method', (a, b, contest) => (contest.method === 'HEAD' ? byMethod(a, b, contest) : 0)],
  ['pattern', (a, b) => a.pattern.compareTo(b.pattern)],
  ['params', (a, b) => byExpressions(a.conditions.params, b.conditions.params)],
  ['headers', (a, b) => byExpressions(a.conditions.headers, b.conditions.headers)],
  [
    'consumes',
    (a, b, { exchange }) => byConsumed(a.conditions.consumed(exchange)?.[0], b.conditions.consumed(exchange)?.[0])
  ],
  ['produces', byProduced],
  ['version', byVersion],
  ['method', byMethod]
]

/** Which of two mappings that both match is the better, and by what. Undefined for a full tie. */
export function rank(a: Contender, b: Contender, contest: Contest): { order: number; by: string } | undefined {
  for (const [by, rule] of RULES) {
    const order = rule(a, b, contest)
    if (order !== 0) return { order, by }
  }
  return undefined
}

function byExpressions(a: readonly NameValueExpression[], b: readonly NameValueExpression[]): number {
  const equalities = (list: typeof a): number =>
    list.filter(({ value, negated }) => value !== undefined && !negated).length
  return b.length - a.length || equalities(b) - equalities(a)
}

function byConsumed(a: MediaType | undefined, b: MediaType | undefined): number {
  return a === undefined || b === undefined ? Number(a === undefined) - Number(b === undefined) : a.compareTo(b)
}

function byProduced(a: Contender, b: Contender, { exchange }: Contest): number {
  const typesOf = ({ conditions }: Contender): MediaType[] => {
    const types = conditions.produced(exchange) ?? []
    return types.length === 0 ? [ALL] : types
  }
  const [ours, theirs] = [typesOf(a), typesOf(b)]
  for (const accepted of parseAccept(exchange.headers.accept)) {
    for (const meets of [
      (type: MediaType) => type.essence === accepted.essence,
      (type: MediaType) => accepted.includes(type)
    ]) {
      const [our, their] = [ours.findIndex(meets), theirs.findIndex(meets)]
      const order = their - our || (our === -1 ? 0 : bySpecificityThenName(ours[our]!, theirs[their]!))
      if (order !== 0) return order
    }
  }
  return 0
}

function bySpecificityThenName(a: MediaType, b: MediaType): number {
  return a.compareTo(b) || Number(a.toString() > b.toString()) - Number(a.toString() < b.toString())
}

/** The highest version wins. A mapping without one wins only a request without one. */
function byVersion(
  { conditions: { version: a } }: Contender,
  { conditions: { version: b } }: Contender,
  { version }: Contest
): number {
  if (a !== undefined && b !== undefined) {
    return (
      b.from.compareTo(a.from) ||
      Number(a.serves(version) === false) - Number(b.serves(version) === false) ||
      Number(a.isBaseline) - Number(b.isBaseline)
    )
  }
  const versionedFirst = Number(a === undefined) - Number(b === undefined)
  return version === undefined ? -versionedFirst : versionedFirst
}

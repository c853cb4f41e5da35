import type { Forecast } from '../dispatch/request/forecast.js'
import type { Variables } from '../http/segment-pattern.js'
import type { Entry } from './endpoints.js'
import type { Candidate, Hit, PatternIndex } from './pattern-index.js'
import { rank, type Contest } from './ranking.js'

interface Selection {
  best?: Entry
  /** Another mapping that matches just as well. */
  tied?: Entry
  params?: Variables
}

/** Spring's choice among the mappings that the path may match. */
export function select(index: PatternIndex<Entry>, hit: Hit<Entry>, contest: Contest): Selection {
  const { exchange, method, version } = contest
  let selection: Selection = {}
  for (const candidate of index.candidates(hit)) {
    const { entry } = candidate
    const { best } = selection
    // The candidates come by pattern, and only for HEAD does anything outrank that.
    if (best !== undefined && method !== 'HEAD' && entry.pattern.compareTo(best.pattern) > 0) break
    if (entry.conditions.mismatch(exchange, method, version) !== undefined) continue
    const params = index.match(candidate, hit, exchange.path!)
    if (params === undefined) continue
    const order = best === undefined ? -1 : (rank(entry, best, contest)?.order ?? 0)
    if (order < 0) selection = { best: entry, params }
    else if (order === 0 && entry.conditions !== best!.conditions) selection.tied = entry
  }
  return selection
}

/** The candidate that `select` would give for every plain path and whatever the request's headers, if there is one. */
export function sureWinner(candidates: ReadonlyArray<Candidate<Entry>>, method: string): Entry | null {
  if (['HEAD', 'OPTIONS', 'TRACE'].includes(method)) return null
  const [first, second] = candidates.filter(({ entry }) => entry.conditions.methodRank(method) >= 0)
  if (first?.direct !== true || !first.entry.conditions.onlyMethods) return null
  return second === undefined || second.entry.pattern.compareTo(first.entry.pattern) > 0 ? first.entry : null
}

/** How firm an early choice is among the mappings that take the path and the method. */
export function outlookOf(
  takers: readonly Entry[],
  isPlain: boolean,
  versionIsParameter: boolean
): Forecast['outlook'] {
  const conditions = takers.map(entry => entry.conditions)
  if (isPlain && conditions.every(({ onlyMethods }) => onlyMethods)) return 'certain'
  // A request that misses a header goes on to the other handler mappings.
  if (conditions.length === 1) return conditions[0]!.headers.length === 0 ? 'checked' : 'open'
  return versionIsParameter || conditions.some(({ params }) => params.length > 0) ? 'by-form' : 'open'
}

import type { InterceptorLink } from '../dispatch/planning/interceptor-link.js'
import type { Runtime } from '../dispatch/runtime.js'
import { overlapOf, samplesOf, type Overlap } from '../http/overlap.js'
import type { PathPattern } from '../http/path-pattern.js'
import { isInspectable, type MappingRow } from '../mapping/inspectable.js'
import { ConfigurationError } from '../support/errors.js'

/** A row, and the place of its handler mapping in the list. */
type Placed = MappingRow & { readonly place: number }

/** Throws unless each mapping is always behind each guard, or is wholly excluded from it. */
export function proveGuards({ mappings, paths }: Runtime): void {
  const rows = mappings.filter(isInspectable).flatMap(({ rows }, place) => rows.map(row => ({ ...row, place })))
  for (const row of rows) {
    for (const guard of row.plan.guards.filter(each => !isOpen(row, each))) {
      const gap = gapIn(guard, row, rows)
      if (gap === undefined) continue
      const url = `${paths.prefix}/${gap.segments.map(encodeURIComponent).join('/')}`
      const { name, pattern } = row.plan
      throw new ConfigurationError(
        'GUARD_BYPASSED',
        `${gap.isSure ? url : `A URL such as ${url} perhaps`} reaches '${name}' (${pattern!.text}) without the guard '${guard.name}', ` +
          `${gap.cause}. Narrow one of the patterns, or exclude '${pattern!.text}' if it is meant to be open.`
      )
    }
  }
}

export function isOpen({ plan }: MappingRow, { exclude }: InterceptorLink): boolean {
  return exclude.some(each => contains(each, plan.pattern!))
}

function gapIn(
  guard: InterceptorLink,
  row: Placed,
  rows: readonly Placed[]
): (Overlap & { cause: string }) | undefined {
  const pattern = row.plan.pattern!
  for (const excluded of guard.exclude) {
    const overlap = overlapOf(pattern, excluded)
    if (overlap === undefined || rows.some(other => takesFrom(other, row, excluded))) continue
    return { ...overlap, cause: `which excludes '${excluded.text}'` }
  }
  if (guard.include.length === 0 || guard.include.some(each => contains(each, pattern))) return undefined
  const samples = samplesOf(pattern)
  const outside = samples.find(segments => pattern.match(segments) !== undefined && !guard.appliesTo(segments))
  return { segments: outside ?? samples[0]!, isSure: outside !== undefined, cause: 'as no one include covers it' }
}

/** As `covers`, which does not look behind a `**`: a pattern for an extension contains each that ends in it. */
function contains(outer: PathPattern, inner: PathPattern): boolean {
  const [, ending] = /^\/\*\*\/\*([^*?{/]+)$/.exec(outer.text) ?? []
  return outer.covers(inner) || (ending !== undefined && inner.text.endsWith(ending))
}

/** Whether `other` wins every request for an excluded path that `row` could take. */
function takesFrom(other: Placed, row: Placed, excluded: PathPattern): boolean {
  const pattern = other.plan.pattern!
  if (other.conditions.length > 0 || !pattern.covers(excluded)) return false
  const takesMethods =
    other.methods.length === 0
      ? row.methods.length === 0 ||
        (pattern.isLiteral && !row.methods.some(each => each === 'OPTIONS' || each === 'TRACE'))
      : row.methods.length > 0 && row.methods.every(method => other.methods.includes(method))
  return other.place === row.place ? takesMethods && pattern.compareTo(row.plan.pattern!) < 0 : other.place < row.place
}

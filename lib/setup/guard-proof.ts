import type { InterceptorLink } from '../dispatch/planning/interceptor-link.js'
import { takes, type Rule, type Scope } from '../dispatch/planning/scope.js'
import type { Runtime } from '../dispatch/runtime.js'
import { overlapOf, samplesOf, type Overlap } from '../http/overlap.js'
import type { PathPattern } from '../http/path-pattern.js'
import { isInspectable, type MappingRow } from '../mapping/inspectable.js'
import { ConfigurationError } from '../support/errors.js'

/** A row, and the place of its handler mapping in the list. */
type Placed = MappingRow & { readonly place: number }

/** A request that gets past a guard. */
interface Gap extends Overlap {
  readonly method: string
  readonly cause: string
}

/** Throws unless each mapping is always behind each guard, or is wholly excluded from it. */
export function proveGuards({ mappings, paths }: Runtime): void {
  const rows = mappings.filter(isInspectable).flatMap(({ rows }, place) => rows.map(row => ({ ...row, place })))
  for (const row of rows) {
    for (const guard of row.plan.guards) {
      const scope = row.plan.scopeOf(guard)
      for (const methods of methodGroupsOf(row).filter(each => !isOpen(row, scope, each))) {
        const gap = gapByExclude(scope, row, methods, rows) ?? gapByInclude(scope, row, methods)
        if (gap !== undefined) throw bypassed(row, guard, gap, paths.prefix)
      }
    }
  }
}

/** For which of its methods a mapping is wholly excluded from a guard. */
export function openMethodsOf(row: MappingRow, guard: InterceptorLink): string[] {
  return methodGroupsOf(row)
    .filter(methods => isOpen(row, row.plan.scopeOf(guard), methods))
    .flat()
}

/**
 * Each method that a mapping names is proved on its own, as each of its patterns is. A handler that has not named a
 * method cannot be trusted to tell it from the others, so those stand or fall together.
 */
function methodGroupsOf({ methods, plan }: MappingRow): ReadonlyArray<readonly string[]> {
  if (methods.length === 0) return [plan.methods]
  return methods.map(method => (method === 'GET' && !methods.includes('HEAD') ? ['GET', 'HEAD'] : [method]))
}

function isOpen({ plan }: MappingRow, { exclude }: Scope, methods: readonly string[]): boolean {
  return methods.every(method => exclude.some(rule => contains(rule, method, plan.pattern!)))
}

function gapByExclude(scope: Scope, row: Placed, methods: readonly string[], rows: readonly Placed[]): Gap | undefined {
  const pattern = row.plan.pattern!
  for (const rule of scope.exclude) {
    const excluded = rule.pattern ?? pattern
    const overlap = overlapOf(pattern, excluded)
    if (overlap === undefined) continue
    const method = methods.find(each => takes(rule, each) && !rows.some(other => takesFrom(other, row, each, excluded)))
    const text = [rule.methods?.join(','), rule.pattern?.text].filter(part => part !== undefined).join(' ')
    if (method !== undefined) return { ...overlap, method, cause: `which excludes '${text}'` }
  }
  return undefined
}

function gapByInclude(scope: Scope, { plan }: Placed, methods: readonly string[]): Gap | undefined {
  const pattern = plan.pattern!
  const missed = methods.filter(each => !scope.include.some(rule => contains(rule, each, pattern)))
  const method = missed.includes('GET') ? 'GET' : missed[0]
  if (method === undefined) return undefined
  const samples = samplesOf(pattern)
  const outside = samples.find(segments => pattern.match(segments) !== undefined && !scope.appliesTo(method, segments))
  const cause = 'as no one include covers it'
  return { segments: outside ?? samples[0]!, isSure: outside !== undefined, method, cause }
}

/** As `covers`, which does not look behind a `**`: a pattern for an extension contains each that ends in it. */
function contains(rule: Rule, method: string, inner: PathPattern): boolean {
  if (!takes(rule, method)) return false
  if (rule.pattern === undefined) return true
  const [, ending] = /^\/\*\*\/\*([^*?{/]+)$/.exec(rule.pattern.text) ?? []
  return rule.pattern.covers(inner) || (ending !== undefined && inner.text.endsWith(ending))
}

/** Whether `other` wins every request with this method for an excluded path that `row` could take. */
function takesFrom(other: Placed, row: Placed, method: string, excluded: PathPattern): boolean {
  const pattern = other.plan.pattern!
  if (other.conditions.length > 0 || !pattern.covers(excluded)) return false
  if (other.place !== row.place) return other.place < row.place
  const takesMethod =
    other.methods.length === 0
      ? row.methods.length === 0 || (pattern.isLiteral && method !== 'OPTIONS' && method !== 'TRACE')
      : other.methods.includes(method) || (other.plan.methods.includes(method) && !row.methods.includes(method))
  return takesMethod && pattern.compareTo(row.plan.pattern!) < 0
}

function bypassed({ plan, methods }: Placed, guard: InterceptorLink, gap: Gap, prefix: string): ConfigurationError {
  const { heedsMethod } = guard.scope
  const method = heedsMethod ? `${gap.method} ` : ''
  const url = `${method}${prefix}/${gap.segments.map(encodeURIComponent).join('/')}`
  const { text } = plan.pattern!
  const fix =
    heedsMethod && methods.length === 0
      ? `Name the mapping's methods, narrow one of the patterns, or exclude '${text}'`
      : `Narrow one of the patterns, or exclude '${method}${text}'`
  return new ConfigurationError(
    'GUARD_BYPASSED',
    `${gap.isSure ? url : `A URL such as ${url} perhaps`} reaches '${plan.name}' (${text}) without the guard ` +
      `'${guard.name}', ${gap.cause}. ${fix} if it is meant to be open.`
  )
}

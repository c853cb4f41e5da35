import type { PathPattern } from '../../http/path-pattern.js'
import { NONE } from '../../support/lists.js'
import { nameOf } from '../../support/objects.js'
import type { HandlerInterceptor } from '../../contracts/interceptor.js'

export const HOOKS = ['preHandle', 'postHandle', 'afterCompletion', 'afterConcurrentHandlingStarted'] as const

/** An interceptor as the chain calls it. All links have one shape, which keeps those calls fast. */
export class InterceptorLink {
  readonly name: string
  readonly preHandle: HandlerInterceptor['preHandle']
  readonly postHandle: HandlerInterceptor['postHandle']
  readonly afterCompletion: HandlerInterceptor['afterCompletion']
  readonly afterConcurrentHandlingStarted: HandlerInterceptor['afterConcurrentHandlingStarted']

  constructor(
    readonly interceptor: HandlerInterceptor,
    readonly order = interceptor.order ?? 0,
    readonly include: readonly PathPattern[] = NONE,
    readonly exclude: readonly PathPattern[] = NONE,
    fallbackName = 'anonymous',
    readonly isGuard = false
  ) {
    this.name = nameOf(interceptor) === 'anonymous' ? fallbackName : nameOf(interceptor)
    this.preHandle = interceptor.preHandle
    this.postHandle = interceptor.postHandle
    this.afterCompletion = interceptor.afterCompletion
    this.afterConcurrentHandlingStarted = interceptor.afterConcurrentHandlingStarted?.bind(interceptor)
  }

  appliesTo(segments: readonly string[]): boolean {
    const matches = (pattern: PathPattern): boolean => pattern.match(segments) !== undefined
    return !this.exclude.some(matches) && (this.include.length === 0 || this.include.some(matches))
  }

  /** Nothing can be proved of a handler without a pattern, so a guard lets only its literal excludes pass. */
  appliesWithoutPattern(segments: readonly string[]): boolean {
    if (!this.isGuard) return this.appliesTo(segments)
    return !this.exclude.some(pattern => pattern.isLiteral && pattern.match(segments) !== undefined)
  }

  /** How it applies to the paths that match `pattern`, or to any path if there is no pattern. */
  reach(pattern: PathPattern | undefined): 'always' | 'never' | 'sometimes' {
    const covers = (own: PathPattern): boolean => pattern !== undefined && own.covers(pattern)
    const misses = (own: PathPattern): boolean => pattern !== undefined && own.isDisjointFrom(pattern)
    const includesAll = this.include.length === 0
    if (this.exclude.some(covers) || (!includesAll && this.include.every(misses))) return 'never'
    return this.exclude.every(misses) && (includesAll || this.include.some(covers)) ? 'always' : 'sometimes'
  }
}

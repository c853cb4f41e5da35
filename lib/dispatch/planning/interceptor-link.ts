import { nameOf } from '../../support/objects.js'
import type { HandlerInterceptor } from '../../contracts/interceptor.js'
import { EVERYWHERE } from './scope.js'

export const HOOKS = [
  'preHandle',
  'aroundHandle',
  'postHandle',
  'afterCompletion',
  'afterConcurrentHandlingStarted'
] as const

/** An interceptor as the chain calls it. All links have one shape, which keeps those calls fast. */
export class InterceptorLink {
  readonly name: string
  readonly preHandle: HandlerInterceptor['preHandle']
  readonly aroundHandle: HandlerInterceptor['aroundHandle']
  readonly postHandle: HandlerInterceptor['postHandle']
  readonly afterCompletion: HandlerInterceptor['afterCompletion']
  readonly afterConcurrentHandlingStarted: HandlerInterceptor['afterConcurrentHandlingStarted']

  constructor(
    readonly interceptor: HandlerInterceptor,
    readonly order = interceptor.order ?? 0,
    readonly scope = EVERYWHERE,
    fallbackName = 'anonymous',
    readonly isGuard = false,
    readonly openApi = interceptor.openApi
  ) {
    this.name = nameOf(interceptor) === 'anonymous' ? fallbackName : nameOf(interceptor)
    this.preHandle = interceptor.preHandle
    this.aroundHandle = interceptor.aroundHandle
    this.postHandle = interceptor.postHandle
    this.afterCompletion = interceptor.afterCompletion
    this.afterConcurrentHandlingStarted = interceptor.afterConcurrentHandlingStarted?.bind(interceptor)
  }
}

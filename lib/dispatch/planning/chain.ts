import { NONE } from '../../support/lists.js'
import type { InterceptorLink } from './interceptor-link.js'

export interface Step {
  readonly name:
    | 'checkLastModified'
    | 'preHandle'
    | 'aroundHandle'
    | 'handle'
    | 'postHandle'
    | 'writeBody'
    | 'renderView'
    | 'resolveError'
  /** How many interceptors come before it. */
  readonly index: number
  readonly link: InterceptorLink | undefined
  /** For aroundHandle: the steps that its `next()` takes. */
  readonly inner: readonly Step[]
}

/** The interceptors that apply to a request, and the steps that the dispatcher makes of them on first use. */
export interface Chain {
  readonly interceptors: readonly InterceptorLink[]
  steps: readonly Step[] | undefined
}

export const NO_CHAIN = chainOf(NONE)
/** How many are kept for reuse in one place. */
export const MAX_CHAINS = 64

export function chainOf(interceptors: readonly InterceptorLink[]): Chain {
  return { interceptors, steps: undefined }
}

/** Mappings that take the same steps share them, which keeps those in the processor's cache. */
export function chainAmong(shared: Chain[], interceptors: readonly InterceptorLink[]): Chain {
  const isSame = (chain: Chain): boolean =>
    chain.interceptors.length === interceptors.length &&
    chain.interceptors.every((link, at) => link === interceptors[at])
  const chain = shared.find(isSame) ?? chainOf(interceptors)
  if (shared.length < MAX_CHAINS && !shared.includes(chain)) shared.push(chain)
  return chain
}

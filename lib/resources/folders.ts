import { FORWARD, ModelAndView } from '../contracts/model-and-view.js'
import { ResponseEntity } from '../contracts/response-entity.js'
import type { Exchange } from '../dispatch/request/exchange.js'

// An index is served under its folder's URL.

/** Its relative links need the slash. The target is relative too, so it holds behind a proxy and names no other host. */
export function redirectToFolder(url: string): ResponseEntity | undefined {
  const [path = ''] = url.split(/[?#]/, 1)
  const name = path.slice(path.lastIndexOf('/') + 1).replaceAll('\\', '%5C')
  if (name === '' || name.startsWith(';')) return undefined
  return ResponseEntity.status(301).location(`./${name}/${url.slice(path.length)}`)
}

/** Where the router ignores one slash at the end, a second would be a spelling that no pattern of the folder matches. */
export function hasSlashTooMany({ path, runtime }: Exchange): boolean {
  return runtime.paths.options.ignoreTrailingSlash && path!.segments.length > 1 && path!.segments.at(-1) === ''
}

/** A forward to the index's own URL, if that has an interceptor which has neither run for the folder nor excludes it. */
export function forwardToIndex({ path, plan, leg, runtime }: Exchange, index: string): ModelAndView | undefined {
  const folder = path!.segments.filter(segment => segment !== '')
  const own = runtime.paths.within([...folder, index].map(encodeURIComponent).join('/'))
  const isMissed = plan!.conditional.some(
    link =>
      plan!.applies(link, leg.method!, own) &&
      !leg.chain.interceptors.includes(link) &&
      !plan!.scopeOf(link).excludes(leg.method!, path!.segments)
  )
  return isMissed ? new ModelAndView(FORWARD + own.raw) : undefined
}

import { ModelAndView, REDIRECT } from '../contracts/model-and-view.js'
import type { HandlerFunction } from '../handlers/plain-handlers.js'
import { answerUnlessRead } from '../handlers/read-only.js'

/** A page or a redirect that needs no handler of its own. */
export interface ViewControllerOptions {
  readonly path: string
  /** The view's name. Without this or `redirect`, the name comes from the path. */
  readonly view?: string
  /** Where to redirect to. It may use the path's variables. */
  readonly redirect?: string
  readonly status?: number
}

export function viewController({ view, redirect, status }: ViewControllerOptions): {
  name: string
  handleRequest: HandlerFunction
} {
  const name = redirect === undefined ? view : REDIRECT + redirect
  return {
    name: redirect === undefined ? `view:${view ?? ''}` : name!,
    handleRequest: request => answerUnlessRead(request) ?? new ModelAndView(name, {}, status)
  }
}

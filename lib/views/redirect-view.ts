import { exchangeOf } from '../dispatch/request/exchange.js'
import { FORWARD, REDIRECT, type View } from '../contracts/model-and-view.js'
import { forward } from '../dispatch/request/nested-dispatch.js'
import { redirectionOf } from '../dispatch/response/declared-status.js'
import type { ViewResolver } from '../contracts/strategies.js'
import { expandRedirect } from './redirect-target.js'

/** Resolves the names that start with `redirect:` or `forward:`. */
export const PREFIX_VIEW_RESOLVER: ViewResolver = {
  order: 0,
  resolveViewName(name) {
    if (name.startsWith(REDIRECT)) return redirectView(name.slice(REDIRECT.length))
    return name.startsWith(FORWARD) ? forwardView(name.slice(FORWARD.length)) : undefined
  }
}

function redirectView(template: string): View {
  return {
    render(model, request, reply) {
      reply.code(redirectionOf(exchangeOf(request)) ?? 302).header('location', expandRedirect(template, model, request))
    }
  }
}

function forwardView(target: string): View {
  return {
    async render(model, request, reply) {
      for (const [name, value] of Object.entries(model)) request.dispatch.attributes.set(name, value)
      await forward(exchangeOf(request), target)
      return exchangeOf(request).answered ? undefined : reply
    }
  }
}

import type { Components } from '../context/components.js'
import { NamedComponents } from '../context/named-components.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { passesOn, type View } from '../contracts/model-and-view.js'
import { viewNotFound } from '../dispatch/response/rendering.js'
import type { RequestToViewNameTranslator, ViewResolver } from '../contracts/strategies.js'
import { MediaType, parseAccept } from '../http/media-type.js'
import { addVary } from '../http/vary.js'
import { firstAnswer } from '../support/async.js'
import { hasMethod } from '../support/objects.js'

/** How view names become pages. */
export interface ViewOptions {
  /** Put before a view's name, to give the template's. */
  readonly prefix?: string
  /** Put after it, such as `.eta`. */
  readonly suffix?: string
  /** Gives the model as JSON to a client that prefers that to HTML. The whole model becomes public. */
  readonly contentNegotiation?: boolean
  /** With `error`, a browser gets the view `error/404`, else `error/4xx`, else `error`, in place of a problem detail. */
  readonly errorPages?: string
}

const HTML = new MediaType('text', 'html')
const JSON_TYPE = new MediaType('application', 'json')

/** The path, without its outer slashes and its extension. */
export const PATH_VIEW_NAMES: RequestToViewNameTranslator = {
  getViewName: request => request.dispatch.path.replace(/^\/|\/$/g, '').replace(/\.[^./]*$/, '')
}

/** Finds a view that the container has under the view's name. */
export function containerViewResolver(components: Components): ViewResolver {
  const views = new NamedComponents(components, component =>
    hasMethod(component, 'render') ? (component as View) : undefined
  )
  return { order: 2, resolveViewName: name => views.get(name) }
}

/** Chooses, by the Accept header, between the page that `pages` resolve and the model as JSON. */
export function negotiatingViewResolver(pages: readonly ViewResolver[]): ViewResolver {
  return {
    order: 1,
    resolveViewName: (name, locale) =>
      passesOn(name)
        ? undefined
        : {
            async render(model, request, reply) {
              addVary(reply, 'Accept')
              const preferred = parseAccept(exchangeOf(request).headers.accept).find(
                type => type.accepts(HTML) || type.accepts(JSON_TYPE)
              )
              if (preferred?.accepts(HTML) === false) return model
              const page = await firstAnswer(pages, resolver => resolver.resolveViewName(name, locale))
              if (page == null) throw viewNotFound(name)
              if (page.contentType !== undefined) reply.type(page.contentType)
              return page.render(model, request, reply)
            }
          }
  }
}

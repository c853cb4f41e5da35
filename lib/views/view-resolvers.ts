import type { FastifyReply } from 'fastify'
import { BindingResult } from '../binding/binding-result.js'
import { ANY } from '../binding/value-type.js'
import type { Components } from '../context/components.js'
import { NamedComponents } from '../context/named-components.js'
import { exchangeOf } from '../dispatch/exchange.js'
import { passesOn, type View } from '../contracts/model-and-view.js'
import { viewNotFound } from '../dispatch/rendering.js'
import type { MessageArguments, RequestToViewNameTranslator, ViewResolver } from '../contracts/strategies.js'
import { printField } from '../forms/data-binder.js'
import { ResponseStatusError } from '../http/errors.js'
import { MediaType, parseAccept } from '../http/media-type.js'
import { addVary } from '../http/vary.js'
import { firstAnswer } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { hasMethod, isPlainObject } from '../support/objects.js'

/** How view names become pages. */
export interface ViewOptions {
  /** Put before a view's name, to give the template's. */
  readonly prefix?: string
  /** Put after it, such as `.eta`. */
  readonly suffix?: string
  /** Gives the model as JSON to a client that prefers that to HTML. The whole model becomes public. */
  readonly contentNegotiation?: boolean
}

type TemplateReply = FastifyReply & { viewAsync(page: string, data: object): Promise<string> }

/** An empty or absolute name, a dot segment, or a character that a file system reads as more than a letter. */
const UNSAFE_NAME = /^$|^\/|(^|\/)\.\.?(\/|$)|[\\\0:]/
const HTML = new MediaType('text', 'html')
const JSON_TYPE = new MediaType('application', 'json')

/** The path, without its outer slashes and its extension. */
export const PATH_VIEW_NAMES: RequestToViewNameTranslator = {
  getViewName: request => request.dispatch.path.replace(/^\/|\/$/g, '').replace(/\.[^./]*$/, '')
}

/** Renders through the host's @fastify/view. It cannot tell which templates exist, so it takes every name. */
export function templateViewResolver({ prefix = '', suffix = '' }: ViewOptions): ViewResolver {
  return {
    resolveViewName: (name, locale) => ({
      async render(model, { dispatch }, reply) {
        if (UNSAFE_NAME.test(name)) throw new ResponseStatusError(404, 'There is no such page.')
        const t = (code: string, args?: MessageArguments): string => dispatch.getMessage(code, args)
        const helpers = {
          t,
          locale,
          theme: dispatch.theme,
          themeProperties: dispatch.themeProperties,
          prefix: dispatch.prefix
        }
        try {
          const page = await (reply as TemplateReply).viewAsync(prefix + name + suffix, {
            ...helpers,
            ...model,
            bindingResults: resultsFor(model)
          })
          reply.header('content-language', locale)
          return page
        } catch (cause) {
          // The engine's message has file paths in it, and the host may show a message to the client.
          reply.log.error({ err: cause }, `The template of the view '${name}' failed`)
          throw new DispatcherError(
            'VIEW_FAILED',
            `The view '${name}' is missing or failed to render. The log has the cause.`
          )
        }
      }
    })
  }
}

/** A form that is shown for the first time has an object, and no errors yet. */
function resultsFor(model: Record<string, unknown>): unknown {
  const { bindingResults = {} } = model
  if (!isPlainObject(bindingResults)) return bindingResults
  return new Proxy(bindingResults, {
    get: (bound, name) =>
      typeof name === 'symbol' || name in bound || name === 'toJSON' || name === 'then'
        ? (Reflect.get(bound, name) as unknown)
        : new BindingResult().within({ printField: field => printField(ANY, model[name], field) })
  })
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

import { ResponseStatusError } from '../../http/errors.js'
import { andThen, firstAnswer, type MaybePromise } from '../../support/async.js'
import { DispatcherError } from '../../support/errors.js'
import { nameOf } from '../../support/objects.js'
import type { Exchange } from '../request/exchange.js'
import { logDebug } from '../logging.js'
import { discard } from './streams.js'
import { ModelAndView, passesOn, type View } from '../../contracts/model-and-view.js'

/** A copy that has a view, and that postHandle can change although the handler may return the original again. */
export function withViewName({ request, runtime }: Exchange, { view, model, status }: ModelAndView): ModelAndView {
  if (view !== undefined) return new ModelAndView(view, model, status)
  const name = runtime.viewNameTranslator.getViewName(request)
  // The client wrote this name, so it must not be taken as an instruction.
  if (passesOn(name)) throw new ResponseStatusError(404)
  return new ModelAndView(name, model, status)
}

export function viewNotFound(name: string): DispatcherError {
  return new DispatcherError(
    'VIEW_NOT_FOUND',
    `No ViewResolver knows the view '${name}'. Register @fastify/view, a view under that name, or a ViewResolver.`
  )
}

export function render(exchange: Exchange, modelAndView: ModelAndView): MaybePromise<void> {
  const { request, reply, runtime } = exchange
  if (exchange.answered) return
  const { view: given, model, status } = withViewName(exchange, modelAndView)
  const found =
    typeof given === 'string'
      ? firstAnswer(runtime.viewResolvers, resolver => resolver.resolveViewName(given, request.dispatch.locale))
      : given
  return andThen(found, view => {
    if (view == null) throw viewNotFound(nameOf(given))
    if (exchange.answered) return
    logDebug(exchange, 'Rendering a view', { view: nameOf(given) })
    if (status !== undefined) reply.code(status)
    // Flash is read first, since it may bring BindingResults.
    const flash = passesOn(given) ? undefined : request.dispatch.flash.input
    const attributes = flash === undefined ? model : { ...resultsOf(exchange), ...flash, ...model }
    exchange.openPage().rendered = { view: given, model: attributes }
    return andThen(view.render(attributes, request, reply), body => sendPage(exchange, view, body))
  })
}

/** They are left out where a view writes its model as JSON. */
function resultsOf({ page }: Exchange): object | undefined {
  const bindingResults = page?.bindingResults
  return (
    bindingResults && { bindingResults: Object.defineProperty({ ...bindingResults }, 'toJSON', { value: () => {} }) }
  )
}

function sendPage({ reply, answered }: Exchange, view: View, body: unknown): void {
  if (body === reply || answered) return discard(body)
  const type = view.contentType ?? (typeof body === 'string' ? 'text/html; charset=utf-8' : undefined)
  if (type !== undefined && !reply.hasHeader('content-type')) reply.type(type)
  reply.send(body)
}

import { ResponseStatusError } from '../http/errors.js'
import { firstAnswer, type Steps } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { nameOf } from '../support/objects.js'
import type { Exchange } from './exchange.js'
import type { Execution } from './execution.js'
import { logDebug } from './logging.js'
import { ModelAndView, passesOn, type View } from '../contracts/model-and-view.js'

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

export function* render({ exchange }: Execution, modelAndView: ModelAndView): Steps {
  const { request, reply, runtime } = exchange
  if (exchange.sent) return
  const { view: given, model, status } = withViewName(exchange, modelAndView)
  const view =
    typeof given === 'string'
      ? ((yield firstAnswer(runtime.viewResolvers, resolver =>
          resolver.resolveViewName(given, request.dispatch.locale)
        )) as View | undefined)
      : given
  if (view == null) throw viewNotFound(nameOf(given))

  logDebug(exchange, 'Rendering a view', { view: nameOf(given) })
  if (status !== undefined) reply.code(status)
  const body = yield view.render(
    passesOn(given) ? model : { ...request.dispatch.flash.input, ...model },
    request,
    reply
  )
  if (body === reply || exchange.sent) return
  const type = view.contentType ?? (typeof body === 'string' ? 'text/html; charset=utf-8' : undefined)
  if (type !== undefined && !reply.hasHeader('content-type')) reply.type(type)
  reply.send(body)
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { ModelAndView, REDIRECT, type View } from '../contracts/model-and-view.js'
import { ResponseEntity } from '../contracts/response-entity.js'
import type { Ordered } from '../support/lists.js'
import { hasMethod, isPlainObject } from '../support/objects.js'
import { takes, type HandlerMethod } from './handler-method.js'
import { facts } from './metadata.js'
import { stateOf } from './method-state.js'
import { Model } from './model.js'

/**
 * Turns what a controller's method returned into a handler's result. A value that none takes is the result itself.
 *
 * @example
 * const pages: HandlerMethodReturnValueHandler = {
 *   supportsReturnValue: value => value instanceof Page,
 *   handleReturnValue: (page: Page) => ResponseEntity.ok(page.items).header('x-total', page.total)
 * }
 */
export interface HandlerMethodReturnValueHandler extends Ordered {
  /** Asked at start-up. The default is every method. */
  supportsMethod?(method: HandlerMethod): boolean
  supportsReturnValue(value: unknown, method: HandlerMethod): boolean
  handleReturnValue(value: unknown, request: FastifyRequest, reply: FastifyReply, method: HandlerMethod): unknown
}
/** The container token for return-value handlers. */
export const HandlerMethodReturnValueHandler = Symbol('HandlerMethodReturnValueHandler')

export function rendersViews({ beanType, methodName }: HandlerMethod): boolean {
  return facts.responseBody.nearest(beanType, methodName) === undefined
}

/** For methods without `@ResponseBody`: a name, a view, attributes or nothing become a ModelAndView. */
export const VIEW_RETURN_VALUES: HandlerMethodReturnValueHandler = {
  supportsMethod: rendersViews,

  supportsReturnValue: (value, method) =>
    (nameOfResult(method) !== undefined && !(value instanceof ResponseEntity)) ||
    value == null ||
    typeof value === 'string' ||
    value instanceof ModelAndView ||
    value instanceof Model ||
    hasMethod(value, 'render') ||
    (isPlainObject(value) && !(Symbol.asyncIterator in value)),

  handleReturnValue(value, request, reply, method) {
    if (value == null && isAnswered(request, reply, method)) return undefined
    const { model, redirectAttributes } = stateOf(request)
    const { view, model: added, status } = toModelAndView(value, nameOfResult(method))
    // The model is for pages. Only what was meant for the redirect goes into its URL.
    if (typeof view === 'string' && view.startsWith(REDIRECT)) {
      return new ModelAndView(view, { ...redirectAttributes?.asMap(), ...added }, status)
    }
    for (const name of redirectAttributes?.flashNames ?? []) delete request.dispatch.flash.output[name]
    return new ModelAndView(view, model.addAllAttributes(added).asMap(), status)
  }
}

function isAnswered(request: FastifyRequest, { statusCode }: FastifyReply, method: HandlerMethod): boolean {
  return (
    exchangeOf(request).answered ||
    statusCode === 304 ||
    statusCode === 412 ||
    takes(method, 'Res') ||
    facts.status.nearest(method.beanType, method.methodName) !== undefined
  )
}

/** The attribute that a mapping's result becomes, if the method has a `@ModelAttribute`. */
function nameOfResult({ beanType, methodName }: HandlerMethod): string | undefined {
  const attribute = facts.modelAttribute.get(beanType.prototype as object, methodName)
  return attribute && (attribute.name ?? methodName)
}

function toModelAndView(value: unknown, name: string | undefined): ModelAndView {
  if (value instanceof ModelAndView) return value
  if (name !== undefined && value != null && !(value instanceof Model)) {
    return new ModelAndView(undefined, { [name]: value })
  }
  if (typeof value === 'string' || hasMethod(value, 'render')) return new ModelAndView(value as string | View)
  return new ModelAndView(
    undefined,
    value instanceof Model ? value.asMap() : (value as Record<string, unknown> | undefined)
  )
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import { isRaw, isStreaming } from '../bodies/message-converter.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { ModelAndView, REDIRECT, type View } from '../contracts/model-and-view.js'
import { ResponseEntity } from '../contracts/response-entity.js'
import { describe, NotDataError, withoutCollection } from '../support/data.js'
import type { Ordered } from '../support/lists.js'
import { hasMethod, isPlainObject } from '../support/objects.js'
import { takes, type HandlerMethod } from './handler-method.js'
import { facts } from './metadata.js'
import { stateOf } from './method-state.js'
import { Model } from './model.js'
import { markOwnTypes } from './own-types.js'
import { returnsBody, statusOfMethod } from './returns.js'

markOwnTypes()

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
  return facts.responseBody.nearest(beanType, methodName) === undefined && !returnsBody(beanType, methodName)
}

/** For methods without `@ResponseBody`: whatever is not a response by its nature becomes a ModelAndView. */
export const VIEW_RETURN_VALUES: HandlerMethodReturnValueHandler = {
  supportsMethod: rendersViews,

  supportsReturnValue: (value, method) =>
    !(value instanceof ResponseEntity) && (nameOfResult(method) !== undefined || !isResponse(value)),

  handleReturnValue(value, request, reply, method) {
    if (value == null && isAnswered(request, reply, method)) return undefined
    if (isSimple(value) && exchangeOf(request).answered) return value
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

/** Bytes, a stream, or an error to throw. */
function isResponse(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  return isRaw(value) || value instanceof ArrayBuffer || value instanceof Error || isStreaming(value)
}

/** Such a value has no class to be named after. */
function isSimple(value: unknown): boolean {
  return typeof value === 'object' ? value instanceof Date || value instanceof URL : typeof value !== 'string'
}

function isAnswered(request: FastifyRequest, { statusCode }: FastifyReply, method: HandlerMethod): boolean {
  return (
    exchangeOf(request).answered ||
    statusCode === 304 ||
    statusCode === 412 ||
    takes(method, 'Res') ||
    statusOfMethod(method.beanType, method.methodName) !== undefined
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
  return new ModelAndView(undefined, value == null ? undefined : attributesOf(value))
}

/** As in Spring, a `Book` is the attribute `book`, and a list of them is `bookList`. */
function attributesOf(given: unknown): Record<string, unknown> {
  if (given instanceof Model) return given.asMap()
  if (isSimple(given)) {
    throw new NotDataError(
      `${describe(given)} from a method that renders views`,
      "Add @ResponseBody() to send it, or @ModelAttribute('name') to put it in the model."
    )
  }
  const value = withoutCollection(given)
  if (isPlainObject(value)) return value
  if (!Array.isArray(value)) return { [attributeName(value)]: value }
  const item: unknown = value.find(each => each != null)
  return item === undefined ? {} : { [`${attributeName(item)}List`]: value }
}

/** `URLRule` stays as it is, as a JavaBean's name does. */
function attributeName(value: unknown): string {
  const { constructor } = (Object.getPrototypeOf(value) ?? {}) as { constructor?: { name?: string } }
  const name = constructor?.name || 'Object'
  return /^\p{Lu}{2}/u.test(name) ? name : name.charAt(0).toLowerCase() + name.slice(1)
}

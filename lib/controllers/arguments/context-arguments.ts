import type { FastifyRequest } from 'fastify'
import { missing } from '../../binding/mismatch.js'
import type { Invoke } from '../../handlers/declaration.js'
import { noSessionPlugin, sessionOf } from '../../session/host-session.js'
import { invalidOption } from '../../support/check.js'
import { bindingError } from '../../validation/binding-errors.js'
import { BindingResult } from '../../binding/binding-result.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import { stateOf } from '../method-state.js'
import { Model, RedirectAttributes, SessionStatus } from '../model.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { isRequired } from './named-values.js'
import { supplierOf } from './suppliers.js'

type Create = (parameter: MethodParameter, tools: BindingTools) => Invoke

/** By the decorator's name, or else by the parameter's class. */
const RESOLVERS = new Map<unknown, Create>([
  ['Req', () => request => request],
  ['Res', () => (_request, reply) => reply],
  [
    'RequestAttribute',
    parameter => stored(parameter, 'request attribute', (request, name) => request.dispatch.attributes.get(name))
  ],
  [
    'SessionAttribute',
    (parameter, { hasSessions }) => {
      if (!hasSessions) throw noSessionPlugin(`The ${describeParameter(parameter)}`)
      return stored(parameter, 'session attribute', (request, name) => sessionOf(request)?.get(name))
    }
  ],
  [AbortSignal, () => request => request.dispatch.signal],
  [Model, () => request => stateOf(request).model],
  [SessionStatus, () => request => stateOf(request).sessionStatus],
  [
    RedirectAttributes,
    () => request =>
      (stateOf(request).redirectAttributes ??= new RedirectAttributes(() => request.dispatch.flash.output))
  ],
  [
    BindingResult,
    parameter => {
      const before = parameter.method.parameters[parameter.index - 1]
      if (before === undefined || !reportsErrors(before)) {
        throw invalidOption(
          `The ${describeParameter(parameter)}`,
          'is a BindingResult. Put it right after a @ModelAttribute, @RequestBody, @RequestPart or @RequestQuery.'
        )
      }
      return request => stateOf(request).bindingResult ?? new BindingResult()
    }
  ]
])

/** Resolves the arguments that are not the client's text. */
export function contextArgumentResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  const keyOf = ({ annotation, type }: MethodParameter): unknown => annotation?.kind ?? type
  return {
    order: 4,
    supportsParameter: parameter => RESOLVERS.has(keyOf(parameter)),
    createResolver: parameter => RESOLVERS.get(keyOf(parameter))!(parameter, tools)
  }
}

function reportsErrors(parameter: MethodParameter): boolean {
  const kind = parameter.annotation?.kind ?? ''
  return supplierOf(parameter)?.reportsErrors ?? ['ModelAttribute', 'RequestBody', 'RequestPart'].includes(kind)
}

function stored(
  parameter: MethodParameter,
  source: string,
  read: (request: FastifyRequest, name: string) => unknown
): Invoke {
  const name = parameter.annotation!.name!
  const required = isRequired(parameter)
  return request => {
    const value = read(request, name)
    if (value === undefined && required) throw bindingError(request, source, [missing(name)])
    return value
  }
}

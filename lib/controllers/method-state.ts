import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/exchange.js'
import type { BindingResult } from '../binding/binding-result.js'
import { Model, SessionStatus, type RedirectAttributes } from './model.js'

/** What the arguments and the return value of one call share. A method that needs none of it never makes one. */
export class MethodState {
  readonly model = new Model()
  readonly sessionStatus = new SessionStatus()
  redirectAttributes: RedirectAttributes | undefined = undefined
  bindingResult: BindingResult | undefined = undefined

  /** `error` is what an exception handler is called with. */
  constructor(readonly error?: unknown) {}
}

export function stateOf(request: FastifyRequest): MethodState {
  return (exchangeOf(request).locals as MethodState | undefined) ?? beginState(request)
}

export function beginState(request: FastifyRequest, error?: unknown): MethodState {
  return (exchangeOf(request).locals = new MethodState(error))
}

import type { FastifyRequest } from 'fastify'
import { BindingResult } from '../binding/binding-result.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { Invoke } from '../handlers/declaration.js'
import { removeFromSession, requireSession, sessionOf } from '../session/host-session.js'
import { andThen, inTurn } from '../support/async.js'
import { stateOf } from './method-state.js'

/** A `@ModelAttribute` method. */
export interface ModelMethod {
  readonly name: string
  /** The attributes that it takes. */
  readonly needs: readonly string[]
  readonly call: Invoke
}

/**
 * Fills the model before the call: from flash, the session and `@ModelAttribute` methods. Afterwards it updates the
 * session.
 */
export function withModel(call: Invoke, given: readonly ModelMethod[], sessionNames: readonly string[]): Invoke {
  const methods = inOrderOfNeed(given)
  return (request, reply) => {
    const { model } = stateOf(request)
    for (const name of sessionNames) {
      const value = sessionOf(request)?.get(name)
      if (value !== undefined) model.addAttribute(name, value)
    }
    for (const [name, value] of Object.entries(request.dispatch.flash.input)) {
      // A result that has its form's name must not take the place of the form's object.
      if (!(value instanceof BindingResult && value.formName === name)) model.addAttribute(name, value)
    }
    const filled = inTurn(
      methods,
      ({ name, call }) =>
        model.containsAttribute(name) ||
        andThen(
          call(request, reply),
          value => value !== undefined && value !== model && model.addAttribute(name, value)
        )
    )
    const result = andThen(filled, () => call(request, reply))
    return sessionNames.length === 0
      ? result
      : andThen(result, value => {
          if (exchangeOf(request).stage === 'handling') updateSession(request, sessionNames)
          return value
        })
  }
}

/** Each comes after those whose attributes it takes. Otherwise, and in a circle, the order stays. */
function inOrderOfNeed(methods: readonly ModelMethod[]): ModelMethod[] {
  const isReady = (method: ModelMethod): boolean =>
    !methods.some(other => other !== method && method.needs.includes(other.name))
  const next = methods.find(isReady) ?? methods[0]
  return next === undefined ? [] : [next, ...inOrderOfNeed(methods.filter(method => method !== next))]
}

function updateSession(request: FastifyRequest, names: readonly string[]): void {
  const { model, sessionStatus } = stateOf(request)
  const session = sessionOf(request)
  for (const name of names) {
    const value = model.getAttribute(name)
    if (value !== undefined && !sessionStatus.isComplete()) {
      requireSession(request, '@SessionAttributes').set(name, value)
    } else if (session !== undefined) {
      const kept = session.get(name)
      removeFromSession(session, name)
      // After a failed commit, it would be neither saved nor in the session.
      if (kept !== undefined) exchangeOf(request).hold?.onFailure(() => session.set(name, kept))
    }
  }
}

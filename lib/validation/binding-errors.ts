import type { FastifyRequest } from 'fastify'
import { explainLostPlus } from '../binding/dates.js'
import { failuresIn } from '../binding/mismatch.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { RESPONSE_STATUS } from '../exceptions/problem-details.js'
import { BindingError, ResponseStatusError, type FieldError, type FieldErrors } from '../http/errors.js'
import { causesOf } from '../support/errors.js'

/** The errors in the request's language, where the message source has `code.field`, the message itself, or `code`. */
export function localize(request: FastifyRequest, errors: readonly FieldError[]): readonly FieldError[] {
  const { messageSource } = exchangeOf(request).runtime
  if (messageSource === undefined) return errors
  return errors.map(error => {
    const { field, code, args } = error
    const translations = [`${code}.${field.replace(/\[\d+\]/g, '')}`, error.message, code].map(key =>
      messageSource.getMessage(key, { ...args, field }, request.dispatch.locale)
    )
    return { ...error, message: translations.find(message => message !== undefined) ?? error.message }
  })
}

/** The errors of a conversion and a schema, as the client is told them. Throws what a converter has meant as its answer. */
export function publish(request: FastifyRequest, errors: readonly FieldError[]): readonly FieldError[] {
  if (errors.length === 0) return errors
  const failures = failuresIn(errors)
  const answer = failures.find(thrown => (statusOf(thrown) ?? 400) !== 400)
  if (answer !== undefined) throw answer
  // Nothing tells a text that does not parse from a database that is down.
  for (const err of failures.filter(thrown => statusOf(thrown) === undefined).slice(0, 1)) {
    request.log.warn({ err }, 'A converter failed, and its value is refused. To refuse one quietly, return undefined.')
  }
  return localize(request, errors).map(withHint)
}

export function bindingError(request: FastifyRequest, source: string, errors: FieldErrors): BindingError {
  return new BindingError(source, Object.assign(publish(request, errors), { reported: errors.reported }))
}

function statusOf(thrown: unknown): number | undefined {
  const { statusCode } = Object(thrown) as { statusCode?: unknown }
  if (typeof statusCode === 'number' && statusCode >= 400) return statusCode
  for (const error of causesOf(thrown)) {
    if (error instanceof ResponseStatusError) return error.status
    const declared: unknown = error instanceof Error && Reflect.getMetadata(RESPONSE_STATUS, error.constructor)
    if (declared) return (declared as { status: number }).status
  }
  return undefined
}

/** A built-in converter says this itself. A schema cannot. */
function withHint(error: FieldError): FieldError {
  const hint = error.code === 'typeMismatch' ? undefined : explainLostPlus(error.rejectedValue)
  return hint === undefined ? error : { ...error, message: `${error.message}: ${hint}` }
}

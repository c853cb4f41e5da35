import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { BindingError, type FieldError, type FieldErrors } from '../http/errors.js'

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

export function bindingError(request: FastifyRequest, source: string, errors: FieldErrors): BindingError {
  const localized = localize(request, errors) as FieldErrors
  localized.reported = errors.reported
  return new BindingError(source, localized)
}

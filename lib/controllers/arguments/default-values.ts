import type { FastifyRequest } from 'fastify'
import type { Convert } from '../../binding/convert.js'
import { copyOfDefault, isOfType } from '../../binding/default-value.js'
import type { ResolvedType } from '../../binding/resolved-type.js'
import type { FieldErrors } from '../../http/errors.js'
import { andThen } from '../../support/async.js'
import { invalidOption } from '../../support/check.js'
import { publish } from '../../validation/binding-errors.js'
import type { Validate } from '../../validation/schema-compiler.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import type { BindingTools } from './argument-resolver.js'
import { optionsOf } from './binding.js'

/** Gives a parameter's default, as a value of its type. One that is not of it yet goes the way of a request's text. */
export function fallbackOf(
  parameter: MethodParameter,
  type: ResolvedType,
  convert: Convert,
  validate: Validate | undefined,
  { schemas }: BindingTools
): (request: FastifyRequest) => unknown {
  const { defaultValue } = optionsOf(parameter)
  const name = parameter.annotation!.name!
  const where = `The defaultValue of ${describeParameter(parameter)}`
  const asItIs = (): unknown => copyOfDefault(defaultValue)
  const isText = typeof defaultValue === 'string'
  // Where a schema alone may change the value, the default is written as what that gives.
  const isOutput =
    type.isOfSchema === true ? type.isTransformed : validate !== undefined && parameter.type === undefined
  if (!isText && (isOutput === true || isOfType(type, defaultValue))) return asItIs

  const problems: FieldErrors = []
  void convert(defaultValue, name, problems)
  for (const { message } of problems) {
    if (isText) throw invalidOption(where, `${message}.`)
    schemas.log.warn(`${where} ${message}. It is passed as it is, so the argument may be of another type.`)
    return asItIs
  }
  return request => {
    const errors: FieldErrors = []
    return andThen(convert(defaultValue, name, errors), value => {
      for (const { message } of publish(request, errors)) throw invalidOption(where, `${message}.`)
      if (value === undefined || validate === undefined) return value
      // A default may lie outside what a client is allowed to send.
      return andThen(validate(value, errors), output => (errors.length === 0 ? output : value))
    })
  }
}

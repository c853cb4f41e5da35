import type { FastifyRequest } from 'fastify'
import type { Convert } from '../../binding/convert.js'
import { SCALARS } from '../../binding/scalars.js'
import { ANY, resolveType, typeOfDefault, type ResolvedType } from '../../binding/value-type.js'
import { exchangeOf } from '../../dispatch/exchange.js'
import type { FieldError } from '../../http/errors.js'
import { andThen, type MaybePromise } from '../../support/async.js'
import { bindingError, localize } from '../../validation/binding-errors.js'
import { typeOfSchema } from '../../validation/json-schema.js'
import type { Validator } from '../../validation/schema-compiler.js'
import { toJsonSchema } from '../../validation/standard-schema.js'
import { BindingResult } from '../../binding/binding-result.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import { stateOf } from '../method-state.js'
import type { NamedValueOptions } from '../parameter-decorators.js'
import type { BindingTools } from './argument-resolver.js'

type TypeTools = Pick<BindingTools, 'converters'> & { readonly schemas: Pick<BindingTools['schemas'], 'shared'> }

/** Ends the binding of a value: gives it, or reports `errors`. */
export type Conclude = (
  request: FastifyRequest,
  value: unknown,
  errors: FieldError[],
  submitted?: Record<string, unknown>
) => unknown

export function optionsOf(parameter: MethodParameter): NamedValueOptions {
  return parameter.annotation!.options
}

/** What the parameter's text is converted to. Throws if nothing tells. */
export function textTypeOf(parameter: MethodParameter, { converters, schemas }: TypeTools): ResolvedType {
  const { type, schema, defaultValue } = optionsOf(parameter)
  const isForm = parameter.annotation!.kind === 'ModelAttribute'
  if (
    type === undefined &&
    schema !== undefined &&
    (isForm || parameter.type === undefined || parameter.type === Array)
  ) {
    const json = toJsonSchema(schema, 'input')
    const derived = json === undefined ? ANY : typeOfSchema(json, json, schemas.shared)
    // The schema has the last word on text that it gives no other type.
    return derived === ANY && !isForm ? { kind: 'scalar', converter: SCALARS.string } : derived
  }
  return resolveType(
    (isForm ? type : parameter.type) ?? typeOfDefault(defaultValue),
    converters,
    describeParameter(parameter)
  )
}

export function validatorOf(
  parameter: MethodParameter,
  httpPart: string,
  { schemas, prefix }: BindingTools
): Validator | undefined {
  const { schema } = optionsOf(parameter)
  const { name, patterns } = parameter.method
  return schema && schemas.validator(schema, httpPart, { method: name, url: prefix + (patterns[0]?.text ?? '') })
}

/** The errors go to a BindingResult that follows the parameter, and otherwise become a 400. */
export function reporter(parameter: MethodParameter, source: string): Conclude {
  const hasResult = parameter.method.parameters[parameter.index + 1]?.type === BindingResult
  return (request, value, errors, submitted) => {
    if (hasResult) stateOf(request).bindingResult = new BindingResult(localize(request, errors), submitted)
    else if (errors.length > 0) throw bindingError(request, source, errors)
    return value
  }
}

/** Converts a value, and then validates what came of that. */
export function converting(convert: Convert, validate: Validator | undefined): Validator {
  return (input, errors) => {
    const value = convert(input, '', errors)
    if (validate === undefined || value === undefined) return value
    if (errors.length === 0) return validate(value, errors)
    const invalid: FieldError[] = []
    return andThen(validate(value, invalid), validated => {
      // A field that did not convert is absent, which its schema need not say again.
      errors.push(...invalid.filter(({ field }) => !errors.some(error => error.field === field)))
      return validated
    })
  }
}

/** Calls `bind` once the form, which may be an upload, has been read. */
export function afterForm(
  bind: (request: FastifyRequest) => unknown
): (request: FastifyRequest) => MaybePromise<unknown> {
  return request => {
    const { body, runtime } = exchangeOf(request)
    if (body?.kind === 'form' && body.error !== undefined) throw body.error
    if (body?.kind !== 'multipart' || runtime.multipartResolver === undefined) return bind(request)
    return request.dispatch.multipart().then(() => bind(request))
  }
}

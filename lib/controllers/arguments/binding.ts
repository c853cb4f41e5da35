import type { FastifyRequest } from 'fastify'
import type { Convert } from '../../binding/convert.js'
import { SCALARS } from '../../binding/scalars.js'
import { ANY, MapType, resolveType, typeOfDefault, type ResolvedType } from '../../binding/value-type.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import type { FieldError } from '../../http/errors.js'
import { andThen, isPromise, type MaybePromise } from '../../support/async.js'
import { ConfigurationError } from '../../support/errors.js'
import { isPlainObject } from '../../support/objects.js'
import type { Validate } from '../../validation/schema-compiler.js'
import { typeOfSchema } from '../../validation/schema-types.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import type { ModelAttributeOptions, NamedValueOptions } from '../parameter-options.js'
import type { BindingTools } from './argument-resolver.js'

type TypeTools = Pick<BindingTools, 'converters'> & { readonly schemas: Pick<BindingTools['schemas'], 'shared'> }

export function optionsOf(parameter: MethodParameter): NamedValueOptions {
  return parameter.annotation!.options
}

/** What the parameter's text is converted to. Throws if nothing tells. */
export function textTypeOf(parameter: MethodParameter, { converters, schemas }: TypeTools): ResolvedType {
  const { type, schema, defaultValue } = optionsOf(parameter)
  if (type === undefined && schema !== undefined && (parameter.type === undefined || parameter.type === Array)) {
    const derived = typeOfSchema(schema, schemas.shared)
    // The schema has the last word on text that it gives no other type.
    return derived.kind === 'any' ? { kind: 'scalar', converter: SCALARS.string } : derived
  }
  return resolveType(parameter.type ?? typeOfDefault(defaultValue), converters, describeParameter(parameter))
}

/** The class that a form makes an instance of, where it has nothing to bind onto. */
export function formClassOf(parameter: MethodParameter): (new () => object) | undefined {
  const { type } = optionsOf(parameter)
  return typeof type === 'function' ? (type as new () => object) : undefined
}

/** The fields that a form declares. Throws if it needs some and has none. */
export function formTypeOf(parameter: MethodParameter, { converters, schemas }: TypeTools): ResolvedType {
  const { type, schema, binding } = optionsOf(parameter) as ModelAttributeOptions
  const where = describeParameter(parameter)
  if (isPlainObject(type) || type instanceof MapType) return resolveType(type, converters, where)
  if (schema !== undefined) return typeOfSchema(schema, schemas.shared)
  if (binding === false) return ANY
  throw new ConfigurationError(
    'UNKNOWN_TYPE',
    `The fields of ${where} cannot be known. Declare them as { type: { title: 'string' } } or as { schema }, ` +
      'with { type: YourClass, schema } for an instance. To take the attribute as it is, write { binding: false }.'
  )
}

export function validatorOf(
  parameter: MethodParameter,
  httpPart: string,
  { schemas, prefix }: BindingTools
): Validate | undefined {
  const { schema } = optionsOf(parameter)
  const { name, patterns } = parameter.method
  return schema && schemas.validator(schema, httpPart, { method: name, url: prefix + (patterns[0]?.text ?? '') })
}

/** Converts a value, and then validates what came of that. */
export function converting(convert: Convert, validate: Validate | undefined): Validate {
  if (validate === undefined) return (input, errors) => convert(input, '', errors)
  const judge: Validate = (value, errors) => {
    if (value === undefined) return value
    if (errors.length === 0) return validate(value, errors)
    const invalid: FieldError[] = []
    return andThen(validate(value, invalid), validated => {
      // A field that did not convert is absent, which its schema need not say again.
      errors.push(...invalid.filter(({ field }) => !errors.some(error => error.field === field)))
      return validated
    })
  }
  return (input, errors) => {
    const value = convert(input, '', errors)
    return isPromise(value) ? value.then(late => judge(late, errors)) : judge(value, errors)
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

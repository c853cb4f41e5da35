import type { Convert } from '../../binding/convert.js'
import { ANY, OPAQUE, type ResolvedType } from '../../binding/resolved-type.js'
import { SCALARS } from '../../binding/scalars.js'
import { MapType, resolveType, typeOfDefault } from '../../binding/value-type.js'
import type { FieldError } from '../../http/errors.js'
import { andThen, isPromise } from '../../support/async.js'
import { ConfigurationError } from '../../support/errors.js'
import { isPlainObject } from '../../support/objects.js'
import { copiedFieldsOf, joinTypes, unjudgedFieldsOf } from '../../validation/joined-types.js'
import type { SchemaOwner, Validate } from '../../validation/schema-compiler.js'
import { typeOfSchema } from '../../validation/schema-types.js'
import { isStandardSchema } from '../../validation/standard-schema.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import type { ModelAttributeOptions, NamedValueOptions } from '../parameter-options.js'
import type { BindingTools } from './argument-resolver.js'

export type TypeTools = Pick<BindingTools, 'converters'> & { readonly schemas: Pick<BindingTools['schemas'], 'shared'> }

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
  if (isPlainObject(type) || type instanceof MapType) {
    const declared = resolveType(type, converters, where)
    return schema === undefined ? declared : joinTypes(declared, typeOfSchema(schema, schemas.shared), 'text')
  }
  if (schema !== undefined) return typeOfSchema(schema, schemas.shared)
  if (binding === false) return ANY
  throw new ConfigurationError(
    'UNKNOWN_TYPE',
    `The fields of ${where} cannot be known. Declare them as { type: { title: 'string' } } or as { schema }, ` +
      'with { type: YourClass, schema } for an instance. To take the attribute as it is, write { binding: false }.'
  )
}

export function warnOfUnjudgedFields(parameter: MethodParameter, type: ResolvedType, { schemas }: BindingTools): void {
  for (const name of copiedFieldsOf(type)) {
    schemas.log.warn(
      `The schema of ${describeParameter(parameter)} makes a copy of what the converter of '${name}' gives, ` +
        'and that copy is written. To keep the object, describe it with instanceof(), custom() or an open JSON Schema.'
    )
  }
  const names = isStandardSchema(optionsOf(parameter).schema) ? unjudgedFieldsOf(type) : []
  if (names.length === 0) return
  schemas.log.warn(
    `The type of ${describeParameter(parameter)} has '${names.join("', '")}', which its schema does not name and so ` +
      'drops. Add it to the schema, or take it out of the type.'
  )
}

export function warnIfNoFields(parameter: MethodParameter, type: ResolvedType, { schemas }: BindingTools): void {
  const takesAnything = type.kind === 'object' ? type.open && type.fields.size === 0 : type.kind === 'any'
  if (!takesAnything || type === OPAQUE) return
  schemas.log.warn(
    `The schema of ${describeParameter(parameter)} names no field, so nothing is bound onto an existing object or an ` +
      'instance. List the fields in it, or give a record of them.'
  )
}

export function validatorOf(parameter: MethodParameter, httpPart: string, tools: BindingTools): Validate | undefined {
  const { schema } = optionsOf(parameter)
  return schema && tools.schemas.validator(schema, httpPart, ownerOf(parameter, tools))
}

export function ownerOf({ method }: MethodParameter, { prefix }: BindingTools): SchemaOwner {
  return { method: method.name, url: prefix + (method.patterns[0]?.text ?? '') }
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

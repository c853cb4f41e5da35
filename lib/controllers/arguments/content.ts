import type { FastifyRequest } from 'fastify'
import { compileConversion } from '../../binding/convert.js'
import { missing } from '../../binding/mismatch.js'
import { ANY, ANY_OBJECT, ItemsType, type ResolvedType } from '../../binding/resolved-type.js'
import { resolveType } from '../../binding/value-type.js'
import type { FieldErrors } from '../../http/errors.js'
import { MultipartFile } from '../../http/multipart-file.js'
import { isPromise } from '../../support/async.js'
import { bindingError } from '../../validation/binding-errors.js'
import { joinTypes } from '../../validation/joined-types.js'
import type { Validate } from '../../validation/schema-compiler.js'
import { typeOfSchema } from '../../validation/schema-types.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import type { BindingTools } from './argument-resolver.js'
import { converting, optionsOf, validatorOf, warnOfUnjudgedFields, type TypeTools } from './binding.js'
import { isRequired } from './named-values.js'
import { Reporter } from './reporter.js'

// What a body and a part of an upload have in common.

/** The form in which a parameter wants its content. */
export function formOf({ type }: MethodParameter): 'text' | 'bytes' | 'value' {
  if (type === String || type === 'string') return 'text'
  return type === Buffer || type === Uint8Array ? 'bytes' : 'value'
}

/** An emitted class tells nothing of its fields, so all that can be asked of the value is to be an object. */
export function contentTypeOf(parameter: MethodParameter, { converters, schemas }: TypeTools): ResolvedType {
  const { type } = parameter
  if (type === undefined || formOf(parameter) !== 'value') return ANY
  const isKnown =
    optionsOf(parameter).type !== undefined || [Number, Boolean, BigInt, Date, MultipartFile].includes(type as never)
  if (isKnown || converters.some(converter => converter.type === type)) {
    const { schema } = optionsOf(parameter)
    const declared = resolveType(type, converters, describeParameter(parameter))
    return schema === undefined ? declared : joinTypes(declared, typeOfSchema(schema, schemas.shared), 'json')
  }
  return type === Array ? new ItemsType('list', () => ANY) : ANY_OBJECT
}

export function contentBinder(
  parameter: MethodParameter,
  type: ResolvedType,
  source: string,
  tools: BindingTools
): (request: FastifyRequest, input: unknown, json?: Buffer) => unknown {
  const validate = checkOf(parameter, type, tools)
  const reporter = new Reporter(parameter, source)
  const required = isRequired(parameter)
  return (request, input, json) => {
    if (input == null && required) throw bindingError(request, source, [missing(parameter.annotation!.name ?? '')])
    const errors: FieldErrors = []
    if (type !== ANY) errors.json = json
    const value = validate(input ?? undefined, errors)
    return isPromise(value)
      ? value.then(late => reporter.report(request, late, errors))
      : reporter.report(request, value, errors)
  }
}

export function checkOf(parameter: MethodParameter, type: ResolvedType, tools: BindingTools): Validate {
  warnOfUnjudgedFields(parameter, type, tools)
  return converting(compileConversion(type, 'json'), validatorOf(parameter, 'body', tools))
}

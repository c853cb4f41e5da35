import type { FastifyRequest } from 'fastify'
import { compileConversion } from '../../binding/convert.js'
import { holdsFiles, type ResolvedType } from '../../binding/value-type.js'
import { exchangeOf } from '../../dispatch/exchange.js'
import { ResponseStatusError, type FieldError } from '../../http/errors.js'
import { nestFields } from '../../http/form.js'
import { andThen } from '../../support/async.js'
import { dictionary, isObject, isPlainObject } from '../../support/objects.js'
import { facts } from '../metadata.js'
import { stateOf } from '../method-state.js'
import type { ModelAttributeOptions } from '../parameter-decorators.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { afterForm, converting, reporter, textTypeOf, validatorOf } from './binding.js'

/** Binds the query and the form to an object, on top of what the model already has under that name. */
export function modelAttributeResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  return {
    order: 3,
    supportsParameter: ({ annotation }) => annotation?.kind === 'ModelAttribute',
    createResolver(parameter) {
      const { name, options } = parameter.annotation!
      const { binding = true, split = true } = options as ModelAttributeOptions
      const isKept =
        name !== undefined && facts.sessionAttributes.get(parameter.method.beanType)?.includes(name) === true
      const existing = (request: FastifyRequest): unknown => {
        const value = name === undefined ? undefined : stateOf(request).model.getAttribute(name)
        if (value === undefined && isKept) {
          throw new ResponseStatusError(400, `The session has no '${name}'. Start again from the first step.`)
        }
        return value
      }
      if (!binding) return existing

      const type = textTypeOf(parameter, tools)
      if (holdsFiles(type)) tools.expectUploads()
      const convert = compileConversion(type, split ? 'text' : 'whole-text')
      const validate = converting(value => value, validatorOf(parameter, 'body', tools))
      const report = reporter(parameter, 'form')
      const declared = declaredFields(type)
      return afterForm(request => {
        const submitted = submittedFields(request, declared)
        const tree = nestFields(submitted, tools.limits)
        const errors: FieldError[] = []
        const target = merge(
          existing(request),
          convert(tree, '', errors),
          declared.filter(field => field in tree)
        )
        return andThen(validate(target, errors), value => {
          report(request, value, errors, submitted)
          if (name !== undefined) stateOf(request).model.addAttribute(name, value)
          return value
        })
      })
    }
  }
}

function declaredFields(type: ResolvedType): string[] {
  return type.kind === 'object' ? type.fields.map(([name]) => name) : []
}

/** The query, the form and its files, and those path variables that name a field. */
function submittedFields(request: FastifyRequest, declared: readonly string[]): Record<string, unknown> {
  const exchange = exchangeOf(request)
  const submitted = dictionary<unknown>()
  for (const [name, value] of Object.entries(request.params as object)) {
    if (declared.includes(name)) submitted[name] = value
  }
  for (const name of [...Object.keys(request.query as object), ...Object.keys(exchange.body?.fields ?? {})]) {
    submitted[name] = exchange.parameter(name)
  }
  for (const [name, files] of Object.entries(exchange.body?.multipart?.files ?? {})) {
    submitted[name] = files.length === 1 ? files[0] : files
  }
  return submitted
}

/** A plain object is copied, because it may be the session's own. A field that was sent blank is cleared. */
function merge(existing: unknown, bound: unknown, sent: readonly string[]): unknown {
  if (!isObject(existing) || !isObject(bound)) return bound
  const target: Record<string, unknown> = isPlainObject(existing) ? { ...existing } : existing
  for (const field of sent) if (!(field in bound)) delete target[field]
  for (const [field, value] of Object.entries(bound)) {
    const present = target[field]
    target[field] = isPlainObject(present) && isPlainObject(value) ? merge(present, value, []) : value
  }
  return target
}

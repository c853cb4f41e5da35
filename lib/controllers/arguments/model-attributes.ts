import type { FastifyRequest } from 'fastify'
import { holdsFiles, type ResolvedType } from '../../binding/value-type.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { DataBinder, printField } from '../../forms/data-binder.js'
import { declares } from '../../forms/sent.js'
import { ResponseStatusError } from '../../http/errors.js'
import { andThen } from '../../support/async.js'
import { dictionary, isPlainObject } from '../../support/objects.js'
import type { MethodParameter } from '../handler-method.js'
import { facts } from '../metadata.js'
import { stateOf } from '../method-state.js'
import type { ModelAttributeOptions } from '../parameter-options.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { afterForm, formClassOf, formTypeOf, validatorOf } from './binding.js'
import { Reporter } from './reporter.js'

/** Binds the query and the form onto the model's attribute of that name, or to a new object. */
export function modelAttributeResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  return {
    order: 3,
    supportsParameter: ({ annotation }) => annotation?.kind === 'ModelAttribute',
    createResolver(parameter) {
      const { binding = true, split = true } = parameter.annotation!.options as ModelAttributeOptions
      const existing = existingOf(parameter)
      const type = formTypeOf(parameter, tools)
      const reporter = new Reporter(parameter, 'form')
      if (!binding) {
        return request => {
          const target = existing(request)
          reporter.open(request, [], {}, field => printField(type, target, field))
          return target
        }
      }

      if (holdsFiles(type)) tools.expectUploads()
      const Form = formClassOf(parameter)
      const validate = validatorOf(parameter, 'body', tools)
      const binder = new DataBinder(
        type,
        split ? 'text' : 'whole-text',
        tools.limits,
        validate,
        Form && (() => new Form())
      )
      return afterForm(request => bind(request, parameter, binder, type, reporter, existing(request)))
    }
  }
}

function bind(
  request: FastifyRequest,
  { annotation, index }: MethodParameter,
  binder: DataBinder,
  type: ResolvedType,
  reporter: Reporter,
  existing: unknown
): unknown {
  const submitted = submittedFields(request, type)
  const state = stateOf(request)
  return andThen(binder.bind(submitted, existing), ({ errors, preview, prepare }) => {
    let shown: unknown
    const result = reporter.open(request, errors, submitted, field => printField(type, (shown ??= preview()), field))
    const checked = reporter.conclude(request, result, preview, errors)
    return andThen(
      andThen(checked, () => prepare(result.getFieldErrors())),
      commit => {
        // Another argument may still be refused, and then nothing must have changed.
        state.commits.push((args, undos) => {
          args[index] = shown = commit(undos)
          if (annotation!.name !== undefined) state.model.addAttribute(annotation!.name, shown)
        })
      }
    )
  })
}

function existingOf({ annotation, method }: MethodParameter): (request: FastifyRequest) => unknown {
  const { name } = annotation!
  if (name === undefined) return () => undefined
  const isKept = facts.sessionAttributes.get(method.beanType)?.includes(name) === true
  return request => {
    const value = stateOf(request).model.getAttribute(name)
    if (value !== undefined || !isKept) return value
    throw new ResponseStatusError(400, `The session has no '${name}'. Start again from the first step.`)
  }
}

/** The query, the form and its files, and those path variables that name a field. */
function submittedFields(request: FastifyRequest, type: ResolvedType): Record<string, unknown> {
  const exchange = exchangeOf(request)
  const submitted = dictionary<unknown>()
  // The host's query parser may have built objects of the names.
  const add = (name: string, value: unknown): void => {
    if (!isPlainObject(value) && !(Array.isArray(value) && value.some(isPlainObject))) submitted[name] = value
    else for (const [key, member] of Object.entries(value)) add(`${name}[${key}]`, member)
  }
  for (const [name, value] of Object.entries(request.params as object)) {
    if (type.kind === 'object' && type.fields.some(([declared]) => declared === name)) submitted[name] = value
  }
  const { fields, multipart } = exchange.body ?? {}
  const isFormAlone =
    multipart === undefined && Object.keys({ ...submitted, ...(request.query as object) }).length === 0
  if (isFormAlone && fields !== undefined) return fields
  Object.assign(submitted, fields)
  for (const name of Object.keys(request.query as object)) {
    add(name, declares(type, name) ? exchange.parameter(name) : (request.query as Record<string, unknown>)[name])
  }
  for (const [name, files] of Object.entries(multipart?.files ?? {})) {
    submitted[name] = files.length === 1 ? files[0] : files
  }
  return submitted
}

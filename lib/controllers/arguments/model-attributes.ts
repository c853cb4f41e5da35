import type { FastifyRequest } from 'fastify'
import { stepsOfName } from '../../binding/field-path.js'
import { holdsFiles, memberTypeOf, type ResolvedType } from '../../binding/resolved-type.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { DataBinder } from '../../forms/data-binder.js'
import type { FormBinding } from '../../forms/form-binding.js'
import type { Parameters } from '../../forms/parameters.js'
import { printField } from '../../forms/printing.js'
import { ResponseStatusError } from '../../http/errors.js'
import { andThen } from '../../support/async.js'
import { toList } from '../../support/lists.js'
import { dictionary, isPlainObject } from '../../support/objects.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import { facts } from '../metadata.js'
import { stateOf } from '../method-state.js'
import type { ModelAttributeOptions } from '../parameter-options.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { formClassOf, formTypeOf, ownerOf, warnIfNoFields, warnOfUnjudgedFields } from './binding.js'
import { withParameters } from './parameters.js'
import { Reporter } from './reporter.js'
import { trimmerOf } from './trimming.js'

/** Binds the query and the form onto the model's attribute of that name, or to a new object. */
export function modelAttributeResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  return {
    order: 3,
    supportsParameter: ({ annotation }) => annotation?.kind === 'ModelAttribute',
    createResolver(parameter) {
      const { binding = true, split = true, schema, validator } = parameter.annotation!.options as ModelAttributeOptions
      const existing = existingOf(parameter)
      const type = formTypeOf(parameter, tools)
      const reporter = new Reporter(parameter, 'form', type)
      if (!binding) {
        if (validator !== undefined) {
          tools.schemas.log.warn(
            `The validator of ${describeParameter(parameter)} has no effect. Take binding: false away.`
          )
        }
        return request => {
          const target = existing(request)
          reporter.reopen(request, field => printField(type, target, field, request))
          return target
        }
      }

      if (holdsFiles(type)) tools.expectUploads()
      warnOfUnjudgedFields(parameter, type, tools)
      const Form = formClassOf(parameter)
      if ((parameter.annotation!.name ?? Form) !== undefined) warnIfNoFields(parameter, type, tools)
      const binder = new DataBinder(type, {
        source: split ? 'text' : 'whole-text',
        limits: tools.limits,
        validate: schema && tools.schemas.formValidator(schema, ownerOf(parameter, tools)),
        create: Form && (() => new Form())
      })
      const trim = trimmerOf(parameter, type)
      const conclude = concluder(parameter, type, reporter)
      return withParameters(tools.limits, (request, parameters) => {
        const submitted = submittedFields(request, parameters, type)
        return andThen(binder.bind(trim(submitted, request), existing(request)), form =>
          conclude(request, form, submitted)
        )
      })
    }
  }
}

/** Reports a form's errors, and leaves its writing until every argument has been resolved. */
function concluder(
  parameter: MethodParameter,
  type: ResolvedType,
  reporter: Reporter
): (request: FastifyRequest, form: FormBinding, submitted: Record<string, unknown>) => unknown {
  const { name } = parameter.annotation!
  let hasWarned = false
  return (request, form, submitted) => {
    const state = stateOf(request)
    let shown: unknown
    const result = reporter.openForm(request, form, submitted, field => {
      const cleared = form.printCleared(field)
      return cleared === undefined ? printField(type, (shown ??= form.preview()), field, request) : cleared.text
    })
    const checked = reporter.conclude(request, result, () => form.preview(), form.errors)
    const prepared = andThen(checked, () => form.prepare(result.getFieldErrors()))
    return andThen(prepared, write => {
      state.commits.push((args, journal) => {
        args[parameter.index] = shown = write(journal)
        const { placing } = form
        if (placing !== undefined) result.rename(placing)
        if (name !== undefined) state.model.addAttribute(name, shown)
        if (form.entity === undefined || shown === form.entity || hasWarned) return
        hasWarned = true
        request.log.warn(
          `The ${describeParameter(parameter)} is given a changed copy, because the attribute is frozen or its schema ` +
            'gives another kind of value. The original stays as it was, so save the argument.'
        )
      })
    })
  }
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

/** The parameters, the files, and those path variables that name a field. */
function submittedFields(request: FastifyRequest, parameters: Parameters, type: ResolvedType): Record<string, unknown> {
  const variables = Object.entries(request.params as object).filter(
    ([name]) => type.kind === 'object' && type.fields.has(name)
  )
  const { whole } = parameters
  if (whole !== undefined && variables.length === 0) return whole

  const submitted = Object.assign(dictionary<unknown>(), Object.fromEntries(variables))
  // A parameter must not stand in for a variable that the mapping's schema has judged.
  const fixed = exchangeOf(request).plan?.route.options.schema?.params === undefined ? [] : Object.keys(submitted)
  return addParameters(submitted, parameters, type, fixed)
}

/** Adds each parameter that lies outside the `fixed` fields, and gives `submitted` back. */
export function addParameters(
  submitted: Record<string, unknown>,
  parameters: Parameters,
  type: ResolvedType,
  fixed: readonly string[] = []
): Record<string, unknown> {
  // The host's query parser, or a schema, may have built objects of the names.
  const add = (name: string, value: unknown): void => {
    if (!isPlainObject(value) && !(Array.isArray(value) && value.some(isPlainObject))) submitted[name] = value
    else for (const [key, member] of Object.entries(value)) add(`${name}[${key}]`, member)
  }
  for (const name of parameters.names()) {
    if (fixed.length > 0 && fixed.includes(stepsOfName(name)[0]!)) continue
    const files = toList(parameters.files(name))
    const value = files.length === 0 ? readText(parameters, name, type) : files.length === 1 ? files[0] : files
    if (value !== undefined) add(name, value)
  }
  return submitted
}

/** Only a declared name can fail the form by not being text. */
function readText(parameters: Parameters, name: string, root: ResolvedType): unknown {
  try {
    return parameters.get(name)
  } catch (error) {
    const steps = stepsOfName(name).filter(step => step !== '')
    if (steps.reduce<ResolvedType | undefined>((type, step) => type && memberTypeOf(type, step), root)) throw error
    return undefined
  }
}

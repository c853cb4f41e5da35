import type { FastifyRequest } from 'fastify'
import { INDEX, isWithin, stepsOfName } from '../../binding/field-path.js'
import { holderOf, memberTypeOf, type ResolvedType } from '../../binding/resolved-type.js'
import { invalidOption } from '../../support/check.js'
import { dictionary } from '../../support/objects.js'
import type { RouteSchema } from '../../validation/route-schema.js'
import { describeParameter, type HandlerMethod, type MethodParameter } from '../handler-method.js'
import type { FieldOptions } from '../parameter-options.js'
import { supplierOf } from './suppliers.js'

type Fields = Record<string, unknown>

export function trimmed(value: unknown): unknown {
  return typeof value === 'string' ? value.trim() : Array.isArray(value) ? value.map(trimmed) : value
}

/** Gives the fields as they are to be bound. What was typed stays as it is, for the BindingResult. */
export function trimmerOf(
  parameter: MethodParameter,
  type: ResolvedType
): (submitted: Fields, request: FastifyRequest) => Fields {
  const { trim = false } = parameter.annotation!.options as FieldOptions
  if (trim === false) return submitted => submitted
  const except = trim === true ? [] : trim.except
  for (const name of except.filter(each => !declares(type, each))) {
    throw invalidOption(`The ${describeParameter(parameter)}`, `has '${name}' in trim.except, but no such field.`)
  }
  const exempt = except.map(withoutRows)
  return (submitted, { params }) => {
    const fields = dictionary<unknown>()
    for (const [name, value] of Object.entries(submitted)) {
      const isExempt = value === (params as Fields)[name] || exempt.some(each => isWithin(withoutRows(name), each))
      fields[name] = isExempt ? value : trimmed(value)
    }
    return fields
  }
}

/** The mapping's schema judges the text as it came, so the argument would get a value that it has not passed. */
export function refuseTrimmingAfter(schema: RouteSchema | undefined, { parameters }: HandlerMethod): void {
  for (const parameter of parameters) {
    const { kind = '', options } = parameter.annotation ?? {}
    const isQuery = supplierOf(parameter)?.readsQuery === true
    if (!options?.trim || !(isQuery || kind === 'RequestParam' || kind === 'ModelAttribute')) continue
    if ((schema?.querystring ?? schema?.query ?? (isQuery ? undefined : schema?.body)) === undefined) continue
    throw invalidOption(
      `The ${describeParameter(parameter)}`,
      "would trim text that the mapping's schema has judged already. Give the schema to the parameter."
    )
  }
}

/** `rows.code` stands for that field of every row. */
function withoutRows(name: string): string {
  return stepsOfName(name)
    .filter(step => step !== '' && !INDEX.test(step))
    .join('.')
}

function declares(root: ResolvedType, name: string): boolean {
  const member = (type: ResolvedType | undefined, step: string): ResolvedType | undefined => {
    const holder = type && holderOf(type, step)
    return holder?.kind === 'list' ? member(holder.item, step) : holder && memberTypeOf(holder, step)
  }
  return stepsOfName(name).reduce(member, root) !== undefined
}

import type { FastifyRequest } from 'fastify'
import { BindingResult } from '../binding/binding-result.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { FieldError } from '../http/errors.js'
import { isObject } from '../support/objects.js'

/** What a BindingResult has beside its errors, which JSON makes the attribute itself. It is in users' session stores. */
export type StoredResults = Record<string, { readonly form: string; readonly values: Record<string, unknown> }>

/** Undefined if no attribute is a BindingResult. */
export function storeResults(attributes: Record<string, unknown>): StoredResults | undefined {
  const results = Object.entries(attributes).flatMap(([name, value]) =>
    value instanceof BindingResult
      ? [[name, { form: value.formName ?? name, values: value.keptValues() }] as const]
      : []
  )
  return results.length === 0 ? undefined : Object.fromEntries(results)
}

/** Gives the attributes with their BindingResults, which the request's view also finds under their forms' names. */
export function reviveResults(
  attributes: Record<string, unknown>,
  results: unknown,
  request: FastifyRequest
): Record<string, unknown> {
  if (!isObject(results)) return attributes
  const revived = Object.entries(attributes).map(([name, errors]): [string, unknown] => {
    const stored = Object.hasOwn(results, name) ? results[name] : undefined
    if (!Array.isArray(errors) || !isObject(stored) || !isObject(stored.values)) return [name, errors]
    const formName = String(stored.form)
    const typed = new BindingResult([], stored.values)
    const rejected = (errors as FieldError[]).map(each => ({ ...each, rejectedValue: typed.getFieldValue(each.field) }))
    const result = new BindingResult(rejected, stored.values).within({ formName })
    const page = exchangeOf(request).openPage()
    page.bindingResults = { [formName]: result, ...page.bindingResults }
    return [name, result]
  })
  return Object.fromEntries(revived)
}

import type { Invoke } from '../../handlers/declaration.js'
import type { Argument } from '../args.js'
import type { MethodParameter } from '../handler-method.js'
import { createParameterDecorator } from '../parameter-decorators.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'

/** What a decorator brings along to resolve its own argument. */
export interface Supplier {
  create(parameter: MethodParameter, tools: BindingTools): Invoke
  /** Whether the `type` and the `schema` among its options describe query parameters. */
  readonly readsQuery?: boolean
  /** Whether a BindingResult may follow it. */
  readonly reportsErrors?: boolean
  /** Whether it answers 401 to a stranger. */
  readonly needsUser?: boolean
}

/** Not by the decorator's name, since an application may have a `Paging` or a `Session` of its own. */
const suppliers = new WeakMap<object, Supplier>()

export function supplied<T>(kind: string, supplier: Supplier, given: object = {}): Argument<T> {
  const options = { ...given }
  suppliers.set(options, supplier)
  return createParameterDecorator(kind, undefined, options)
}

export function supplierOf({ annotation }: MethodParameter): Supplier | undefined {
  return annotation && suppliers.get(annotation.options)
}

export function suppliedArgumentResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  return {
    order: 0,
    supportsParameter: parameter => supplierOf(parameter) !== undefined,
    createResolver: parameter => supplierOf(parameter)!.create(parameter, tools)
  }
}

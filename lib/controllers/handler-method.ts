import { hasPlaceholder } from '../context/placeholders.js'
import type { HandlerConfig } from '../dispatch/planning/handler-plan.js'
import type { HandlerAdapter } from '../contracts/strategies.js'
import type { Invoke } from '../handlers/declaration.js'
import type { PathPattern } from '../http/path-pattern.js'
import { NONE } from '../support/lists.js'
import type { Class } from '../support/objects.js'
import { facts, type ParameterAnnotation } from './metadata.js'

/** One parameter of a controller's method. */
export interface MethodParameter {
  readonly method: HandlerMethod
  readonly index: number
  /** The type given in the decorator, else the one that the compiler emitted, if that says anything. */
  readonly type: unknown
  /** Undefined without a decorator, or with `@Arg`. */
  readonly annotation: ParameterAnnotation | undefined
}

/**
 * The `handler` that interceptors and exception resolvers are given for a controller's method.
 *
 * @example
 * const role = handler instanceof HandlerMethod ? handler.getMetadata('role') : undefined
 */
export class HandlerMethod {
  /** The mapping's `name`, or else `Class.method`. */
  readonly name: string
  /** The mapping's `config`; empty if it has none. */
  readonly config: HandlerConfig
  readonly parameters: readonly MethodParameter[]
  /** @internal */
  readonly patterns: readonly PathPattern[]
  /** @internal */
  invoke!: Invoke

  /** @internal */
  constructor(
    /** The controller's class. */
    readonly beanType: Class,
    readonly methodName: string,
    mapping: { name?: string; config?: HandlerConfig; patterns?: readonly PathPattern[] } = {},
    resolve = (text: string): string => text
  ) {
    this.name = mapping.name ?? `${beanType.name}.${methodName}`
    this.config = mapping.config ?? {}
    this.patterns = mapping.patterns ?? NONE
    const prototype = beanType.prototype as Record<string, (...args: unknown[]) => unknown>
    const annotations = facts.parameters.get(prototype, methodName) ?? []
    const emitted = (Reflect.getMetadata('design:paramtypes', prototype, methodName) as unknown[] | undefined) ?? []
    const length = Math.max(annotations.length, emitted.length, prototype[methodName]?.length ?? 0)
    this.parameters = Array.from({ length }, (_, index) => {
      const annotation = annotations[index] && withResolvedDefault(annotations[index], resolve)
      const type = annotation?.options.type ?? (emitted[index] === Object ? undefined : emitted[index])
      return { method: this, index, type, annotation: annotation?.kind === 'Arg' ? undefined : annotation }
    })
  }

  /** What `Reflect.metadata(key, value)` recorded on the method, or else on the class. */
  getMetadata<T = unknown>(key: unknown): T | undefined {
    return (Reflect.getMetadata(key, this.beanType.prototype as object, this.methodName) ??
      Reflect.getMetadata(key, this.beanType)) as T | undefined
  }
}

function withResolvedDefault(annotation: ParameterAnnotation, resolve: (text: string) => string): ParameterAnnotation {
  const { defaultValue } = annotation.options
  if (!hasPlaceholder(defaultValue)) return annotation
  return { ...annotation, options: { ...annotation.options, defaultValue: resolve(defaultValue) } }
}

export const METHOD_ADAPTER: HandlerAdapter = {
  order: 1,
  supports: handler => handler instanceof HandlerMethod,
  handle: (request, reply, handler) => (handler as HandlerMethod).invoke(request, reply)
}

export function takes(method: HandlerMethod, ...kinds: string[]): boolean {
  return method.parameters.some(({ annotation }) => annotation !== undefined && kinds.includes(annotation.kind))
}

export function describeParameter({ method, index, annotation }: MethodParameter): string {
  const decorator =
    annotation && ` (@${annotation.kind}${annotation.name === undefined ? '' : ` '${annotation.name}'`})`
  return `parameter #${index} of ${method.beanType.name}.${method.methodName}${decorator ?? ''}`
}

import {
  aReturnedSchema,
  aReturnedStatus,
  errorStatusOf,
  successStatusOf,
  type Returned,
  type ReturnedStatus
} from '../contracts/returns.js'
import type { DeclaredStatus } from '../exceptions/problem-details.js'
import type { Checked } from '../handlers/result-types.js'
import { decorator, misplaced } from '../support/decorators.js'
import { nameOf, type Class } from '../support/objects.js'
import type { Member } from './args.js'
import { facts } from './metadata.js'

type IsError<T> = 0 extends 1 & T ? false : T extends Error ? ('stack' extends keyof T ? true : false) : false

/** A method that takes an error first is an exception handler, whose usual answer has an error's status. */
type Verdict<Method, Status, Schema> = Method extends (...args: infer Parameters) => infer Result
  ? true extends IsError<Parameters extends [] ? never : Parameters[0]>
    ? Checked<Result, Status, Schema, true>
    : Checked<Result, Status, Schema>
  : unknown

/** A decorator of both kinds, for a class, or for a method whose result fits. */
export type ReturnsDecorator<Status, Schema> = <
  Target,
  Key extends string | symbol | { readonly kind: 'class' | 'method' | 'field' } | undefined = undefined
>(
  target: Target,
  key?: Key & Verdict<Member<Target, Key>, Status, Schema>,
  descriptor?: PropertyDescriptor
) => void

/**
 * Declares an answer: it sets the status, filters the body by the schema, and describes both in OpenAPI. The compiler
 * checks the method's result. Without a schema, the answer has no body. Of several, the lowest status is the usual one.
 *
 * @example
 * @PostMapping() @Returns(201, Book) @Returns(409, Conflict)
 * add (@RequestBody({ schema: NewBook }) book: NewBook) { return this.books.add(book) }
 */
export function Returns<const Status extends ReturnedStatus, const Schema extends object | null = null>(
  status: Status,
  schema?: Schema
): ReturnsDecorator<Status, Schema> {
  aReturnedStatus(status, '@Returns')
  // A schema that is undefined, as in a circle of imports, must not pass for no body.
  if (arguments.length > 1) aReturnedSchema(schema, `The schema of @Returns(${status})`)
  return decorator((target, member) =>
    facts.returns.update(target, member, (own = {}) => {
      if (!(status in own)) return { ...own, [status]: schema ?? null }
      const where = member === undefined ? nameOf(target) : `${target.constructor.name}.${member}`
      throw misplaced(`${where} has @Returns(${status}) twice`, 'Keep one, with a union of the schemas.')
    })
  ) as never
}

/** A subclass's add to its base's. */
export function returnsOfClass(type: Class): Returned {
  return Object.assign({}, ...facts.returns.lineage(type)) as Returned
}

/** An override's add to those of the method that it overrides. */
export function returnsOfMethod(type: Class, methodName: string): Returned {
  return Object.assign({}, ...facts.returns.lineage(type, methodName)) as Returned
}

export function returnsOfExceptionHandler(type: Class, methodName: string): Returned {
  return { ...returnsOfAdvice(type), ...returnsOfMethod(type, methodName) }
}

/** A controller's `@Returns` are about its mappings, and only an advice's about its exception handlers. */
function returnsOfAdvice(type: Class): Returned {
  return facts.advice.get(type) === undefined ? {} : returnsOfClass(type)
}

/** What a method's result gets. `@ResponseStatus` is set after the call, and outranks a `@Returns` beside it. */
export interface MethodStatus extends DeclaredStatus {
  readonly isResponseStatus: boolean
}

/** The method's own, else that of the method which it overrides, else its class's. */
export function statusOfMethod(type: Class, methodName: string, handlesErrors = false): MethodStatus | undefined {
  const at = (declared: DeclaredStatus | undefined, returned: Returned): MethodStatus | undefined => {
    if (declared !== undefined) return { ...declared, isResponseStatus: true }
    const status = (handlesErrors ? errorStatusOf : successStatusOf)(returned)
    return status === undefined ? undefined : { status, reason: undefined, isResponseStatus: false }
  }
  const shared = handlesErrors ? returnsOfAdvice(type) : returnsOfClass(type)
  const nearest = facts.returns.lineage(type, methodName).findLast(each => at(undefined, each) !== undefined)
  return at(facts.status.get(type.prototype as object, methodName), nearest ?? {}) ?? at(facts.status.get(type), shared)
}

/** Whether the method's own `@Returns` says that its result is a body. */
export function returnsBody(type: Class, methodName: string): boolean {
  const own = returnsOfMethod(type, methodName)
  const handlesErrors = facts.exceptionHandler.get(type.prototype as object, methodName) !== undefined
  return handlesErrors ? Object.keys(own).length > 0 : (successStatusOf(own) ?? 300) < 300
}

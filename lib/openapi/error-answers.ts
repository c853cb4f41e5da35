import type { Returned } from '../contracts/returns.js'
import { supplierOf } from '../controllers/arguments/suppliers.js'
import { HandlerMethod } from '../controllers/handler-method.js'
import { advises, selectorsOf } from '../controllers/member.js'
import { facts, methodsWith } from '../controllers/metadata.js'
import { returnsOfClass, returnsOfExceptionHandler, statusOfMethod } from '../controllers/returns.js'
import { selectorOf } from '../exceptions/exception-handlers.js'
import type { ErrorSelector } from '../exceptions/exception-table.js'
import { BindingError, ResponseStatusError } from '../http/errors.js'
import { ProblemDetail } from '../http/problem-detail.js'
import { attempt } from '../support/async.js'
import { toList } from '../support/lists.js'
import type { Class } from '../support/objects.js'
import type { Described } from './described.js'

/** The answers of one source, by status: a schema, null for no body, or undefined for a body that is not described. */
export type Answers = Readonly<Record<string, unknown>>

/** In which ways the dispatcher itself may refuse a request to an operation with 400. */
export interface Refusals {
  /** A value is missing or invalid. */
  readonly binding: boolean
  /** The body does not parse. */
  readonly body: boolean
  /** A condition on the parameters or the version is not met, so there is no handler yet. */
  readonly mapping: boolean
}

interface Handler {
  readonly selectors: readonly ErrorSelector[]
  readonly answers: Answers
}

/** The exception handlers of a class, or of the option. */
type Table = readonly Handler[]

/** Fastify's own error body, or whatever the host's error handler makes. */
const OF_THE_HOST = {}

/** What an operation's errors are answered with: by the exception handlers that can take them, and else by the dispatcher. */
export function errorAnswersOf(
  handler: HandlerMethod | undefined,
  refusals: Refusals,
  dispatcher: Described
): Answers[] {
  const adviceOf = (method: HandlerMethod | undefined): Class[] =>
    dispatcher.advice.filter(type => advises({ type }, method))
  const listed = dispatcher.exceptionHandlers.map(each => ({
    selectors: [selectorOf(each)],
    answers: each.returns ?? {}
  }))
  const tables = [...[...toList(handler?.beanType), ...adviceOf(handler)].map(tableOf), listed]
  const refuse = (happens: boolean, error: Class<unknown>, among = tables, status = 400): Answers[] => {
    if (!happens) return []
    const taker = among.map(table => takerOf(error, table)).find(each => each !== undefined)
    if (taker === undefined) return [{ [status]: dispatcher.problemDetails ? ProblemDetail : OF_THE_HOST }]
    // All that is known of a handler that declares nothing is that it answers.
    return [Object.keys(taker.answers).length === 0 ? { default: undefined } : taker.answers]
  }
  const needsUser = handler?.parameters.some(each => supplierOf(each)?.needsUser) === true
  const canBeCalled = ({ selectors }: Handler, earlier: readonly Table[]): boolean =>
    selectors
      .flatMap(({ classes, when }) => (classes.length === 0 && when !== undefined ? [Error] : classes))
      .some(error => (refusals.binding || error !== BindingError) && !earlier.some(table => takerOf(error, table)))
  return [
    ...tables.flatMap((table, at) =>
      table.filter(each => canBeCalled(each, tables.slice(0, at))).map(each => each.answers)
    ),
    ...adviceOf(handler).map(returnsOfClass),
    ...refuse(refusals.binding, BindingError),
    ...refuse(refusals.body, ResponseStatusError),
    ...refuse(needsUser, ResponseStatusError, tables, 401),
    ...refuse(refusals.mapping, ResponseStatusError, [...adviceOf(undefined).map(tableOf), listed])
  ]
}

/** With the status that `@ResponseStatus` gives, which is a problem detail if it has a reason. */
export function withDeclaredStatus(
  returned: Returned,
  declared: { status: number; reason?: string } | undefined
): Answers {
  if (declared === undefined) return returned
  const { status, reason } = declared
  return reason === undefined
    ? { [status]: answerFor(returned, String(status)), ...returned }
    : { ...returned, [status]: ProblemDetail }
}

/** A status's own, else its range's, else the default. */
export function answerFor<T>(answers: Readonly<Record<string, T>>, status: string): T | undefined {
  const key = [status, `${status[0]}xx`, 'default'].find(each => each in answers)
  return key === undefined ? undefined : answers[key]
}

function tableOf(type: Class): Table {
  return methodsWith(facts.exceptionHandler, type).map(name => {
    const method = new HandlerMethod(type, name)
    const emitted = method.parameters.find(each => each.annotation === undefined && isKindOf(each.type, Error))?.type
    return {
      selectors: attempt(
        () => selectorsOf(method, emitted),
        () => []
      ) as ErrorSelector[],
      answers: withDeclaredStatus(returnsOfExceptionHandler(type, name), statusOfMethod(type, name, true))
    }
  })
}

/** The handler that is sure to take every error of this class that no `when` does. */
function takerOf(error: Class<unknown>, table: Table): Handler | undefined {
  const takes = ({ classes, when }: ErrorSelector, prototype: unknown): boolean =>
    when === undefined && classes.some(each => each.prototype === prototype)
  for (let prototype: unknown = error.prototype; prototype != null; prototype = Object.getPrototypeOf(prototype)) {
    const taker = table.find(({ selectors }) => selectors.some(each => takes(each, prototype)))
    if (taker !== undefined) return taker
  }
  return undefined
}

function isKindOf(type: unknown, base: Class<unknown>): boolean {
  return type === base || (typeof type === 'function' && type.prototype instanceof base)
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import { returnsCheck, type Returned } from '../contracts/returns.js'
import type { HandlerExceptionResolver } from '../contracts/strategies.js'
import { andThen } from '../support/async.js'
import { aFunction, invalidOption, oneOrMany, shape, type Check } from '../support/check.js'
import { toList, type OneOrMany } from '../support/lists.js'
import type { Class } from '../support/objects.js'
import { ExceptionTable, type CodedError, type ErrorSelector } from './exception-table.js'

/** Which errors an exception handler answers. With both options, both must hold. */
export interface ErrorCondition<E = unknown> {
  /** The errors' classes. The handler of the nearest class wins. */
  readonly error?: OneOrMany<Class<E>>
  /** Tests the error, and then each of its causes. A handler whose test holds goes before those that have none. */
  when?(this: void, error: CodedError): boolean
}

/**
 * Answers some errors, without decorators.
 *
 * @example
 * exceptionHandlers: [
 *   { error: Overdue, handler: (error: Overdue) => ResponseEntity.status(402).body(error.fine) },
 *   { when: error => error.code === '23505', handler: () => ProblemDetail.forStatusAndDetail(409, 'It exists already') }
 * ]
 */
export interface ExceptionHandlerOptions<E = unknown> extends ErrorCondition<E> {
  /** The schema of each answer, or null for no body, as `@Returns` declares them. */
  readonly returns?: Returned
  /** Gives a handler's result. Unless it sets another, the status is the lowest in `returns`, or 200. */
  handler(error: E, request: FastifyRequest, reply: FastifyReply): unknown
}

const CONDITION_CHECKS = { error: oneOrMany(aFunction), when: aFunction }

export const anErrorCondition = shape<ErrorCondition>(CONDITION_CHECKS)

export const anExceptionHandler: Check = (value, where) => {
  shape<ExceptionHandlerOptions>({ ...CONDITION_CHECKS, returns: returnsCheck, handler: aFunction }, ['handler'])(
    value,
    where
  )
  const { error, when } = value as ExceptionHandlerOptions
  if ((error ?? when) === undefined) throw invalidOption(`${where}.error`, 'must be a class, unless there is a when.')
}

export function selectorOf({ error, when }: ErrorCondition): ErrorSelector {
  return { classes: toList(error), when }
}

export function exceptionHandlerResolver(handlers: readonly ExceptionHandlerOptions[]): HandlerExceptionResolver {
  const table = new ExceptionTable<ExceptionHandlerOptions>('The option exceptionHandlers')
  for (const each of handlers) table.add(selectorOf(each), each)
  return {
    order: 1,
    resolveException(request, reply, _handler, thrown) {
      const found = table.find(thrown, request.log)
      return found && andThen(found.handler.handler(found.error, request, reply), result => result ?? null)
    }
  }
}

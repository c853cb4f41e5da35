import type { FastifyReply, FastifyRequest } from 'fastify'
import type { HandlerExceptionResolver } from '../contracts/strategies.js'
import { andThen } from '../support/async.js'
import { invalidOption } from '../support/check.js'
import { causesOf } from '../support/errors.js'
import { toList, type OneOrMany } from '../support/lists.js'
import type { Class } from '../support/objects.js'

/**
 * Answers errors of some classes, without decorators. The handler of the nearest class wins.
 *
 * @example
 * exceptionHandlers: [{ error: Overdue, handler: (error: Overdue) => ResponseEntity.status(402).body(error.fine) }]
 */
export interface ExceptionHandlerOptions<E = unknown> {
  readonly error: OneOrMany<Class<E>>
  /** Gives a handler's result. The status is 200 unless it sets another. */
  handler(error: E, request: FastifyRequest, reply: FastifyReply): unknown
}

/** Handlers by error class. */
export class ExceptionTable<T> {
  private readonly byPrototype = new Map<unknown, T>()

  constructor(private readonly owner: string) {}

  get isEmpty(): boolean {
    return this.byPrototype.size === 0
  }

  add(errorClass: Class<unknown>, handler: T): void {
    if (this.byPrototype.has(errorClass.prototype)) {
      throw invalidOption(this.owner, `has two exception handlers for ${errorClass.name}. Keep one.`)
    }
    this.byPrototype.set(errorClass.prototype, handler)
  }

  /** The handler of the error's nearest class; failing that, of its cause's, and so on. */
  find(thrown: unknown): { handler: T; error: unknown } | undefined {
    for (const error of causesOf(thrown)) {
      for (
        let prototype: unknown = Object.getPrototypeOf(error);
        prototype !== null;
        prototype = Object.getPrototypeOf(prototype)
      ) {
        const handler = this.byPrototype.get(prototype)
        if (handler !== undefined) return { handler, error }
      }
    }
    return undefined
  }
}

export function exceptionHandlerResolver(handlers: readonly ExceptionHandlerOptions[]): HandlerExceptionResolver {
  const table = new ExceptionTable<ExceptionHandlerOptions>('The option exceptionHandlers')
  for (const each of handlers) for (const errorClass of toList(each.error)) table.add(errorClass, each)
  return {
    order: 1,
    resolveException(request, reply, _handler, thrown) {
      const found = table.find(thrown)
      return found && andThen(found.handler.handler(found.error, request, reply), result => result ?? null)
    }
  }
}

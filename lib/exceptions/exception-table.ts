import type { FastifyBaseLogger } from 'fastify'
import { isPromise } from '../support/async.js'
import { invalidOption } from '../support/check.js'
import { causesOf } from '../support/errors.js'
import type { Class } from '../support/objects.js'

/** An error, with the members by which Node and its drivers tell one from another. */
export interface CodedError extends Error {
  readonly code?: unknown
  readonly errno?: unknown
  readonly constraint?: unknown
}

/** Which errors a handler answers: those of the classes, if it names any, for which `when` holds, if it has one. */
export interface ErrorSelector {
  readonly classes: ReadonlyArray<Class<unknown>>
  readonly when: ((error: CodedError) => unknown) | undefined
}

interface Found<T> {
  readonly handler: T
  readonly error: unknown
}

/** Stands for the prototype of a handler that names no class. */
const ANY = null

/** Handlers by the errors that they answer. */
export class ExceptionTable<T> {
  private readonly byPrototype = new Map<unknown, T>()
  private readonly conditional: Array<{ prototype: unknown; when: NonNullable<ErrorSelector['when']>; handler: T }> = []

  constructor(private readonly owner: string) {}

  get isEmpty(): boolean {
    return this.byPrototype.size + this.conditional.length === 0
  }

  add({ classes, when }: ErrorSelector, handler: T): void {
    if (when !== undefined) {
      const prototypes = classes.length === 0 ? [ANY] : classes.map(each => each.prototype as unknown)
      return void this.conditional.push(...prototypes.map(prototype => ({ prototype, when, handler })))
    }
    for (const { prototype, name } of classes) {
      if (this.byPrototype.has(prototype)) {
        throw invalidOption(this.owner, `has two exception handlers for ${name}. Keep one, or give one a when.`)
      }
      this.byPrototype.set(prototype, handler)
    }
  }

  /**
   * The handler whose `when` holds for the error, else that of its nearest class; failing both, its cause's, and so on.
   * A handler of every error gives way to a `when` that holds for a cause, which it would otherwise always hide.
   */
  find(thrown: unknown, log: FastifyBaseLogger): Found<T> | undefined {
    let catchAll: Found<T> | undefined
    for (const error of causesOf(thrown)) {
      const prototypes = prototypesOf(error)
      const chosen = this.choose(error, prototypes, log)
      if (chosen !== undefined) return { handler: chosen, error }
      const nearest = prototypes.find(each => this.byPrototype.has(each))
      if (nearest === undefined || catchAll !== undefined) continue
      const found = { handler: this.byPrototype.get(nearest)!, error }
      if (nearest !== Error.prototype && nearest !== Object.prototype) return found
      catchAll = found
    }
    return catchAll
  }

  /** The nearest class first, and then the order of declaration. */
  private choose(error: unknown, prototypes: readonly unknown[], log: FastifyBaseLogger): T | undefined {
    if (this.conditional.length === 0 || typeof error !== 'object') return undefined
    for (const level of [...prototypes, ANY]) {
      for (const { prototype, when, handler } of this.conditional) {
        if (prototype === level && this.holds(when, error as CodedError, log)) return handler
      }
    }
    return undefined
  }

  /** A test that fails is no match, so that the error which is being answered is not lost. */
  private holds(when: (error: CodedError) => unknown, error: CodedError, log: FastifyBaseLogger): boolean {
    try {
      const verdict = when(error)
      if (!isPromise(verdict)) return Boolean(verdict)
      verdict.then(undefined, () => {})
      throw new TypeError('It gave a promise, and must give true or false at once.')
    } catch (err) {
      log.error({ err }, `${this.owner} has an exception handler whose when failed. It is passed over.`)
      return false
    }
  }
}

function prototypesOf(error: unknown): unknown[] {
  const prototypes: unknown[] = []
  for (let each: unknown = Object.getPrototypeOf(error); each !== null; each = Object.getPrototypeOf(each)) {
    prototypes.push(each)
  }
  return prototypes
}

import { STATUS_CODES } from 'node:http'
import { toJson } from '../support/json.js'
import { BindingError, ResponseStatusError } from './errors.js'
import { withoutQuery } from './query.js'

export const PROBLEM_JSON = 'application/problem+json; charset=utf-8'

/** The members of a problem detail besides its status. Any further name is an extension member. */
interface ProblemMembers {
  readonly type?: string | URL
  readonly title?: string
  readonly instance?: string | URL
  readonly status?: never
  readonly [extension: string]: unknown
}

/**
 * An RFC 9457 problem detail, to return or to throw. Either way it is answered as `application/problem+json`.
 *
 * @example
 * throw ProblemDetail.forStatusAndDetail(403, 'The balance is too low', { title: 'Out of credit', balance: 30 })
 */
export class ProblemDetail extends ResponseStatusError {
  /** A URI that names the kind of problem. */
  type = 'about:blank'
  /** The default is the status's phrase. */
  title: string | undefined = undefined
  declare detail: string | undefined
  /** A URI that names this occurrence. The default is the request's path. */
  instance: string | undefined = undefined
  /** The extension members. */
  readonly properties: Record<string, unknown> = {}

  /** A problem that says no more than its status. */
  static forStatus(status: number): ProblemDetail {
    return new this(status)
  }

  /** `detail` is shown to the client. `members` may hold `type`, `title`, `instance` and extension members. */
  static forStatusAndDetail(status: number, detail: string, members: ProblemMembers = {}): ProblemDetail {
    const problem = new this(status, detail)
    for (const [name, value] of Object.entries(members)) if (value !== undefined) problem.setProperty(name, value)
    return problem
  }

  /** Sets `type`. */
  setType(type: string | URL): this {
    return this.setProperty('type', type)
  }

  /** Sets `title`. */
  setTitle(title: string): this {
    return this.setProperty('title', title)
  }

  /** Sets `detail`. */
  setDetail(detail: string): this {
    return this.setProperty('detail', detail)
  }

  /** Sets `instance`. */
  setInstance(instance: string | URL): this {
    return this.setProperty('instance', instance)
  }

  /** Sets a member, which is written beside the standard ones. */
  setProperty(name: string, value: unknown): this {
    if (name === 'status') {
      throw new TypeError("A ProblemDetail's status is that of its response. Give the member another name.")
    }
    if (name === 'type' || name === 'title' || name === 'detail' || name === 'instance') {
      if (typeof value !== 'string' && !(value instanceof URL)) {
        throw new TypeError(`The ${name} of a ProblemDetail must be a string.`)
      }
      this[name] = String(value)
      if (name === 'detail') this.message = String(value)
    } else {
      // The name may be `__proto__`.
      Object.defineProperty(this.properties, name, { value, enumerable: true, writable: true, configurable: true })
    }
    return this
  }

  /** Its members, for where it is a part of another body. */
  toJSON(): Record<string, unknown> {
    return membersOf(this, this.status, undefined)
  }
}

/** The members of the problem detail that answers a request for `url`. */
export function problemOf(url: string, error: ResponseStatusError, status = error.status): Record<string, unknown> {
  return membersOf(error, status, withoutQuery(url))
}

/** As text, so that no response schema strips it. */
export function writeProblem(url: string, error: ResponseStatusError, status = error.status): string {
  const members = problemOf(url, error, status)
  return error instanceof ProblemDetail ? toJson(members) : JSON.stringify(members)
}

function membersOf(error: ResponseStatusError, status: number, path: string | undefined): Record<string, unknown> {
  const { detail } = error
  if (error instanceof ProblemDetail) {
    const { type, title = STATUS_CODES[status], instance = path } = error
    const standard = { type, title, status, detail, instance }
    return { ...standard, ...error.properties, ...standard }
  }
  const errors =
    error instanceof BindingError
      ? error.errors.map(({ field, code, message }) => ({ field, code, message }))
      : undefined
  return { type: 'about:blank', title: STATUS_CODES[status], status, detail, instance: path, errors }
}

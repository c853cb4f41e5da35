import type { FastifyReply, FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { HandlerExceptionResolver } from '../contracts/strategies.js'
import { ResponseStatusError } from '../http/errors.js'
import { PROBLEM_JSON, ProblemDetail, writeProblem } from '../http/problem-detail.js'
import { setHeaders } from '../http/vary.js'
import { causesOf, CircularDependencyError, DispatcherError } from '../support/errors.js'

/** Where `@ResponseStatus` records its status on a class or a method. */
export const RESPONSE_STATUS = Symbol('responseStatus')

export interface DeclaredStatus {
  readonly status: number
  readonly reason: string | undefined
}

/** A 500 in place of a circle of dependencies, whose names are for the log and not for a client. */
export function concealCircle(error: unknown): ResponseStatusError | undefined {
  if (error instanceof ResponseStatusError) return undefined
  const isCircle = causesOf(error).some(each => each instanceof CircularDependencyError)
  return isCircle ? new ResponseStatusError(500, undefined, { cause: error }) : undefined
}

/** Turns an error whose class has a `@ResponseStatus` into the ResponseStatusError that it stands for. */
export const RESPONSE_STATUS_RESOLVER: HandlerExceptionResolver = {
  order: 2,
  resolveException(_request, _reply, _handler, thrown) {
    const concealed = concealCircle(thrown)
    if (concealed !== undefined) throw concealed
    // The library's own errors mean what they say, whatever caused them.
    if (thrown instanceof DispatcherError) return undefined
    for (const error of causesOf(thrown)) {
      if (error instanceof ResponseStatusError) throw error
      const declared =
        error instanceof Error &&
        (Reflect.getMetadata(RESPONSE_STATUS, error.constructor) as DeclaredStatus | undefined)
      if (declared) throw new ResponseStatusError(declared.status, declared.reason, { cause: thrown })
    }
    return undefined
  }
}

/**
 * Answers a ResponseStatusError, the framework's own included, as an RFC 9457 problem detail. Without `takesAll`, only
 * a ProblemDetail, which the application has chosen to be one.
 */
export function problemDetailResolver(takesAll: boolean): HandlerExceptionResolver {
  const taken = takesAll ? ResponseStatusError : ProblemDetail
  return {
    order: 3,
    resolveException: (request, reply, _handler, error) =>
      // In an include, the caller is better served by the error than by a problem in the middle of its page.
      error instanceof taken && exchangeOf(request).includedBy === undefined
        ? sendProblem(request, reply, error)
        : undefined
  }
}

function sendProblem(request: FastifyRequest, reply: FastifyReply, error: ResponseStatusError): FastifyReply {
  const text = writeProblem(request.url, error)
  if (error.status >= 500) request.log.error({ err: error }, error.message)
  return setHeaders(reply, error.headers).code(error.status).type(PROBLEM_JSON).send(text)
}

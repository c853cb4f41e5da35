import { evaluatePreconditions, isSafeMethod, modifiedAt, quoteETag, type Validators } from '../http/conditional.js'
import { andThen, type MaybePromise } from '../support/async.js'
import type { Execution } from './execution.js'
import type { HandlerPlan } from './handler-plan.js'

/** Sets the validators' headers, and a 304 or a 412 where the request's conditions call for one. True if they do. */
export function checkNotModified({ exchange: { request, reply }, headers }: Execution, current: Validators): boolean {
  if (reply.statusCode !== 200) return reply.statusCode === 304 || reply.statusCode === 412
  if (isSafeMethod(request.method)) {
    const modified = modifiedAt(current)
    if (current.etag !== undefined) reply.header('etag', quoteETag(current.etag))
    if (!Number.isNaN(modified)) reply.header('last-modified', new Date(modified).toUTCString())
  }
  const status = evaluatePreconditions(request.method, headers, current)
  if (status !== undefined) reply.code(status)
  return status !== undefined
}

/** The same check, on the time that the handler's adapter gives. */
export function checkLastModified(execution: Execution, { adapter, handler }: HandlerPlan): MaybePromise<boolean> {
  const { request } = execution.exchange
  if (!isSafeMethod(request.method)) return false
  return andThen(adapter.getLastModified!(request, handler), lastModified =>
    checkNotModified(execution, { lastModified })
  )
}

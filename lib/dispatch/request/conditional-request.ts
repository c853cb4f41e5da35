import { evaluatePreconditions, isSafeMethod, modifiedAt, quoteETag, type Validators } from '../../http/conditional.js'
import type { Exchange } from './exchange.js'

/** Sets the validators' headers, and a 304 or a 412 where the request's conditions call for one. True if they do. */
export function checkNotModified({ request, reply, headers }: Exchange, current: Validators): boolean {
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

import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { ResponseEntity } from '../contracts/response-entity.js'
import { isSafeMethod } from '../http/conditional.js'
import { MethodNotAllowedError } from '../http/errors.js'

/** For handlers that only serve GET and HEAD: the answer to OPTIONS, and a 405 for the rest. */
export function answerUnlessRead(request: FastifyRequest): ResponseEntity | undefined {
  // A forward or an include keeps the method of a request that another handler has already taken.
  if (isSafeMethod(request.method) || exchangeOf(request).isNested) return undefined
  if (request.method === 'OPTIONS') return ResponseEntity.ok().header('allow', 'GET, HEAD, OPTIONS')
  throw new MethodNotAllowedError(request.method, ['GET', 'HEAD'])
}

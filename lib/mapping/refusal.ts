import { ResponseEntity } from '../contracts/response-entity.js'
import {
  MethodNotAllowedError,
  NotAcceptableError,
  ResponseStatusError,
  UnsupportedMediaTypeError
} from '../http/errors.js'
import { COMMON_METHODS } from '../http/methods.js'
import { unique } from '../support/lists.js'
import { versionNotServed } from './api-version.js'
import { STAGES, type Conditions } from './conditions.js'
import { positiveTypes, type MediaTypeExpression } from './expressions.js'
import type { Contest } from './ranking.js'

/** Why none of the mappings whose path matches takes the request. A mismatch of headers is no error, just a 404. */
export function refusalOf(
  rivals: readonly Conditions[],
  { exchange, method, version }: Contest
): ResponseStatusError | undefined {
  const stages = rivals.map(conditions => conditions.mismatch(exchange, method, version))
  const furthest = STAGES.findLast(stage => stages.includes(stage))
  const nearest = rivals.filter((_, index) => stages[index] === furthest)
  switch (furthest) {
    case 'method':
      return methodNotAllowed(method, rivals)
    case 'consumes':
      return new UnsupportedMediaTypeError(typesOf(nearest.flatMap(({ consumes }) => consumes)))
    case 'produces':
      return new NotAcceptableError(typesOf(nearest.flatMap(({ produces }) => produces)))
    case 'params': {
      const options = unique(nearest.map(({ params }) => `"${params.join(', ')}"`))
      return new ResponseStatusError(400, `The request's parameters must meet ${options.join(' or ')}.`)
    }
    case 'version':
      return versionNotServed()
    default:
      return undefined
  }
}

export function methodNotAllowed(method: string, rivals: readonly Conditions[]): MethodNotAllowedError {
  return new MethodNotAllowedError(
    method,
    allowedBy(rivals).filter(allowed => allowed !== method)
  )
}

/** The answer to an OPTIONS request that no mapping takes. */
export function describeOptions(rivals: readonly Conditions[]): ResponseEntity {
  const allowed = allowedBy(rivals)
  const allow = unique([...allowed.flatMap(method => (method === 'GET' ? ['GET', 'HEAD'] : method)), 'OPTIONS']).join(
    ', '
  )
  const patches = typesOf(rivals.filter(({ methods }) => methods.includes('PATCH')).flatMap(({ consumes }) => consumes))
  return new ResponseEntity(
    undefined,
    200,
    patches.length === 0 ? { allow } : { allow, 'accept-patch': patches.join(', ') }
  )
}

function allowedBy(rivals: readonly Conditions[]): readonly string[] {
  const named = unique(rivals.flatMap(({ methods }) => methods))
  return named.length === 0 ? COMMON_METHODS : named
}

function typesOf(expressions: readonly MediaTypeExpression[]): string[] {
  return unique(positiveTypes(expressions).map(String))
}

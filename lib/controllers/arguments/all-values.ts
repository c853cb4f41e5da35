import type { FastifyRequest } from 'fastify'
import { DEFAULT_LIMITS } from '../../http/limits.js'
import { invalidOption } from '../../support/check.js'
import { describeParameter } from '../handler-method.js'
import type { HandlerMethodArgumentResolver } from './argument-resolver.js'
import { withParameters } from './parameters.js'

const READERS: Readonly<Record<string, (request: FastifyRequest) => unknown>> = {
  PathVariable: request => ({ ...(request.params as object) }),
  RequestHeader: request => ({ ...request.headers }),
  RequestParam: withParameters(DEFAULT_LIMITS, (_request, parameters) => {
    const entries = parameters.names().map(name => [name, parameters.get(name)] as const)
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined))
  })
}

/** Resolves the decorators that give all values where they have no name. */
export const ALL_VALUES_RESOLVER: HandlerMethodArgumentResolver = {
  order: 0,
  supportsParameter: ({ annotation }) =>
    annotation !== undefined && annotation.name === undefined && Object.hasOwn(READERS, annotation.kind),
  createResolver(parameter) {
    const { kind } = parameter.annotation!
    if (parameter.type === undefined) return READERS[kind]!
    throw invalidOption(
      `The ${describeParameter(parameter)}`,
      `needs a name, as in @${kind}('id'). Without one it gives all values, so its type must be a Record.`
    )
  }
}

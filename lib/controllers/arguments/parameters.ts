import type { FastifyRequest } from 'fastify'
import { exchangeOf, type Exchange } from '../../dispatch/request/exchange.js'
import { JudgedParameters, needsJudging } from '../../forms/judged-parameters.js'
import { Parameters } from '../../forms/parameters.js'
import type { BodyLimits } from '../../http/limits.js'
import { andThen, type MaybePromise } from '../../support/async.js'
import { HandlerMethod, takes } from '../handler-method.js'
import { stateOf } from '../method-state.js'

/** Calls `bind` once the form, which may be an upload, has been read, and the mapping's schemas have judged it. */
export function withParameters(
  limits: BodyLimits,
  bind: (request: FastifyRequest, parameters: Parameters) => unknown
): (request: FastifyRequest) => MaybePromise<unknown> {
  const bindJudged = (request: FastifyRequest): unknown => {
    const exchange = exchangeOf(request)
    if (!needsJudging(exchange)) return bind(request, new Parameters(exchange))
    const state = stateOf(request)
    if (state.parameters !== undefined) return bind(request, state.parameters)
    const parameters = new JudgedParameters(
      exchange,
      limits,
      isBodyOneValue(exchange),
      asks(exchange, 'ModelAttribute')
    )
    return andThen(parameters.judge(), judged => bind(request, (state.parameters = judged)))
  }
  return request => {
    const { body, runtime } = exchangeOf(request)
    if (body?.kind === 'form' && body.error !== undefined) throw body.error
    if (body?.kind !== 'multipart' || runtime.multipartResolver === undefined) return bindJudged(request)
    return request.dispatch.multipart().then(() => bindJudged(request))
  }
}

export function isBodyOneValue(exchange: Exchange): boolean {
  return exchange.body?.fields === undefined && asks(exchange, 'RequestBody')
}

function asks({ plan }: Exchange, kind: 'RequestBody' | 'ModelAttribute'): boolean {
  return plan!.handler instanceof HandlerMethod && takes(plan!.handler, kind)
}

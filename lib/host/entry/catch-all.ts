import type { FastifyInstance, FastifyReply, FastifyRequest, FastifySchema, RouteOptions } from 'fastify'
import type { Payload } from '../../bodies/raw-body.js'
import { service } from '../../dispatch/dispatcher.js'
import { PHASES, type Phase } from '../../handlers/route-options.js'
import { DispatcherError } from '../../support/errors.js'
import { admit, admitAtOnce } from '../gate/admission.js'
import { catchUp, judge } from '../gate/gate.js'
import { recordOf } from '../gate/hook-record.js'
import { checkFirstRequest, checkParams } from '../internals/self-check.js'
import { lastSerializer } from '../replies/error-bodies.js'
import { onError } from '../replies/error-handler.js'
import { beforeWrite } from '../replies/reply-decorators.js'
import { runSendingHooks } from '../replies/sending-hooks.js'
import { isTraced, serviceTraced } from '../replies/tracing.js'
import { BIT, type Done } from '../routes/route-hooks.js'
import type { RouteReview } from '../routes/route-review.js'
import { shownHandler } from '../routes/shown-handler.js'
import type { BodyParsers } from './body-parsers.js'
import type { Constraint } from './constraint.js'
import { hostedExchangeOf, type HostedExchange } from './hosted-exchange.js'
import { OWN_BODY_LIMIT, OWN_TIMEOUT, type Lane } from './lanes.js'
import { restoreSpelling } from './request-decorators.js'

interface CatchAll {
  readonly app: FastifyInstance
  readonly review: RouteReview
  readonly constraint: Constraint
  readonly constraintName: string
  readonly parsers: BodyParsers
  readonly lanes: readonly Lane[]
  /** What the host's `onRoute` hooks have made of it. */
  readonly shown: RouteOptions
}

/** What only Fastify can do for a route. The hooks that the host attaches are run from the MappedRoute. */
const FOR_FASTIFY = ['config', 'logLevel', 'logSerializers', 'childLoggerFactory', 'handlerTimeout']
const LONGEST_TIMER = 2 ** 31 - 1

/** The catch-all as the host's `onRoute` hooks are shown it. */
export function catchAllOptions(url: string, methods: string | readonly string[]): RouteOptions {
  return {
    url,
    method: [methods].flat(),
    schema: { hide: true } as FastifySchema,
    prefixTrailingSlash: 'no-slash',
    exposeHeadRoute: false,
    handler: shownHandler('dispatcher')
  }
}

/** Registers the route that gives the dispatcher what it has mapped under the prefix. */
export function addCatchAll({ app, review, constraint, constraintName, parsers, lanes, shown }: CatchAll): void {
  const hooks = hooksOf(constraint, parsers)
  const shared = {
    ...Object.fromEntries(Object.entries(shown).filter(([key]) => FOR_FASTIFY.includes(key))),
    handler: handlerOf(app, constraint),
    errorHandler: onError
  }
  for (const url of app.prefix === '' || app.prefix === '/' ? ['/*'] : ['/*', '/']) {
    for (const lane of lanes) {
      review.add(catchAllOptions(url, shown.method), {
        ...shared,
        ...Object.fromEntries(PHASES.map(phase => [phase, (lane & BIT[phase]) === 0 ? [] : hooks[phase]])),
        ...lastSerializer(app),
        ...((lane & OWN_TIMEOUT) !== 0 && { handlerTimeout: LONGEST_TIMER }),
        bodyLimit: (lane & OWN_BODY_LIMIT) !== 0 ? Number.MAX_SAFE_INTEGER : parsers.routeLimit,
        constraints: { ...shown.constraints, [constraintName]: String(lane) }
      })
    }
  }

  // Fastify makes a context's compilers only for a route that has schemas. One without methods is never routed to,
  // and a body without types gives a compiler of the host's nothing that it might refuse.
  const schema = { response: {}, ...(app.validatorCompiler === undefined && { body: { content: {} } }) }
  review.add(catchAllOptions('/*', shown.method), {
    method: [],
    schema,
    validatorCompiler: undefined,
    serializerCompiler: undefined
  })
}

function handlerOf(app: FastifyInstance, constraint: Constraint): (request: FastifyRequest) => void {
  let isChecked = false
  return request => {
    const exchange = hostedExchangeOf(request)
    if (exchange === undefined) throw withoutExchange(constraint, request)
    isChecked ||= checkFirstRequest(app, request)
    checkParams(app, request, exchange.routersParams)
    if (exchange.stage !== 'arriving') return dispatch(exchange)
    admitAtOnce(exchange)
    const pending = judge(exchange)
    if (pending === undefined) dispatch(exchange)
    else dispatchAfter(pending, exchange)
  }
}

function dispatchAfter(pending: PromiseLike<void>, exchange: HostedExchange): void {
  pending.then(() => dispatch(exchange))
}

function dispatch(exchange: HostedExchange): void {
  restoreSpelling(exchange)
  if (isTraced()) serviceTraced(exchange)
  else service(exchange)
}

/** One hook for each phase, which runs that phase's hooks of the request's mapping. */
function hooksOf(constraint: Constraint, parsers: BodyParsers): Record<Phase, unknown> {
  const observing = (phase: Phase, request: FastifyRequest, done: Done): void => {
    const exchange = hostedExchangeOf(request)
    if (exchange === undefined) done()
    else recordOf(exchange)!.run(exchange, exchange.route.hooks[phase], undefined, done)
  }
  return {
    onRequest(request: FastifyRequest, _reply: FastifyReply, done: Done) {
      const exchange = hostedExchangeOf(request)
      if (exchange === undefined) return done(withoutExchange(constraint, request))
      exchange.hasReachedRoute = true
      recordOf(exchange)!.guard(exchange, 'onRequest', undefined, done)
    },
    preParsing(request: FastifyRequest, _reply: FastifyReply, payload: Payload, done: Done) {
      const exchange = hostedExchangeOf(request)!
      parsers.beforeHooks(exchange, payload)
      recordOf(exchange)!.guard(exchange, 'preParsing', payload, (error, last) =>
        error ? done(error) : done(null, parsers.beforeParsing(exchange, last as Payload))
      )
    },
    preValidation: (request: FastifyRequest, _reply: FastifyReply, done: Done) =>
      admit(hostedExchangeOf(request)!, false, done),
    preHandler(request: FastifyRequest, _reply: FastifyReply, done: Done) {
      const exchange = hostedExchangeOf(request)!
      if (exchange.stage === 'arriving') admit(exchange, true, done)
      else catchUp(exchange, true, done)
    },
    preSerialization: (request: FastifyRequest, _reply: FastifyReply, payload: unknown, done: Done) =>
      runSendingHooks('preSerialization', request, payload, done),
    onSend(request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) {
      runSendingHooks('onSend', request, payload, (error, last) =>
        error ? done(error) : beforeWrite(reply, last, done)
      )
    },
    onError: (request: FastifyRequest, _reply: FastifyReply, error: unknown, done: Done) =>
      runSendingHooks('onError', request, error, done),
    onResponse: (request: FastifyRequest, _reply: FastifyReply, done: Done) => observing('onResponse', request, done),
    onTimeout: (request: FastifyRequest, _reply: FastifyReply, done: Done) => observing('onTimeout', request, done),
    onRequestAbort: (request: FastifyRequest, done: Done) => observing('onRequestAbort', request, done)
  }
}

function withoutExchange(constraint: Constraint, { raw }: FastifyRequest): unknown {
  return (
    constraint.failureOf(raw) ??
    new DispatcherError('NOT_STARTED', "The request has come to a dispatcher's route without passing its constraint.")
  )
}

import type { FastifyInstance, FastifyReply, FastifyRequest, FastifySchema, RouteOptions } from 'fastify'
import type { Payload } from '../../bodies/raw-body.js'
import { attach, completeWithoutChain } from '../../dispatch/response/completion.js'
import { service } from '../../dispatch/dispatcher.js'
import { PHASES, type Phase } from '../../handlers/route-options.js'
import { admit, admitAtOnce } from '../gate/admission.js'
import { restoreSpelling } from './request-decorators.js'
import type { BodyParsers } from './body-parsers.js'
import type { Constraint } from './constraint.js'
import { lastSerializer } from '../replies/error-bodies.js'
import { onError } from '../replies/error-handler.js'
import { hostedExchangeOf } from './hosted-exchange.js'
import { LANE, PHASES_OF } from './lanes.js'
import { beforeWrite } from '../replies/reply-decorators.js'
import type { Done } from '../routes/route-hooks.js'
import type { RouteReview } from '../routes/route-review.js'
import { shownHandler } from '../routes/shown-handler.js'

interface CatchAll {
  readonly app: FastifyInstance
  readonly review: RouteReview
  readonly constraint: Constraint
  readonly parsers: BodyParsers
  readonly methods: readonly string[]
}

/** The catch-all as the host's `onRoute` hooks are shown it. */
export function catchAllOptions(url: string, methods: readonly string[]): RouteOptions {
  return {
    url,
    method: [...methods],
    schema: { hide: true } as FastifySchema,
    prefixTrailingSlash: 'no-slash',
    exposeHeadRoute: false,
    handler: shownHandler('dispatcher')
  }
}

/** Registers the route that gives the dispatcher what it has mapped under the prefix. */
export function addCatchAll(catchAll: CatchAll): void {
  const { app, review, methods } = catchAll
  addLanes(catchAll, '/*', methods)
  // The host may well have its own page at the bare prefix.
  const hasBarePrefix = app.prefix !== '' && !app.prefix.endsWith('/')
  if (hasBarePrefix) {
    addLanes(
      catchAll,
      '/',
      methods.filter(method => !app.hasRoute({ method, url: app.prefix }))
    )
  }

  // Fastify makes a context's compilers only for a route that has schemas. One without methods is never routed to.
  review.add(catchAllOptions('/*', methods), route => {
    const schema = { response: {}, ...(app.validatorCompiler === undefined && { params: true }) }
    Object.assign(route, { method: [], schema, validatorCompiler: undefined, serializerCompiler: undefined })
  })
}

function addLanes({ app, review, constraint, parsers }: CatchAll, url: string, methods: readonly string[]): void {
  const hooks = hooksOf(constraint, parsers)
  for (const lane of methods.length === 0 ? [] : Object.values(LANE)) {
    const phases = [...PHASES_OF[lane], ...(parsers.sharesForms ? ['preParsing'] : [])]
    const own = lane === LANE.guarded ? { ...hooks, preHandler: admitAndGuard } : hooks
    // What the host's hooks attach here is dropped: each request runs its own mapping's list, and no hook twice.
    review.add(catchAllOptions(url, methods), route =>
      Object.assign(route, Object.fromEntries(PHASES.map(phase => [phase, phases.includes(phase) ? own[phase] : []])), {
        ...lastSerializer(app),
        constraints: { ...route.constraints, [constraint.name]: String(lane) },
        bodyLimit: lane === LANE.limited ? Number.MAX_SAFE_INTEGER : parsers.routeLimit,
        handler: lane === LANE.bare ? admitAndDispatch : dispatch,
        errorHandler: onError
      })
    )
  }
}

function dispatch(request: FastifyRequest): void {
  const exchange = hostedExchangeOf(request)!
  restoreSpelling(exchange)
  service(exchange)
}

function admitAndDispatch(request: FastifyRequest, reply: FastifyReply): void {
  const pending = admitAtOnce(hostedExchangeOf(request)!, reply)
  if (pending === undefined) dispatch(request)
  else pending.then(() => dispatch(request))
}

function admitAndGuard(request: FastifyRequest, reply: FastifyReply, done: Done): void {
  const exchange = hostedExchangeOf(request)!
  const { preHandler } = exchange.route.hooks
  const pending = admitAtOnce(exchange, reply)
  if (pending === undefined) preHandler.run(request, reply, undefined, done)
  else pending.then(() => preHandler.run(request, reply, undefined, done))
  if (exchange.stage === 'admitted') completeWithoutChain(exchange)
}

/** One hook for each phase, which runs that phase's hooks of the request's mapping. */
function hooksOf(constraint: Constraint, parsers: BodyParsers): Record<Phase, unknown> {
  const run = (phase: Phase, request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void => {
    const route = hostedExchangeOf(request)?.route
    if (route === undefined) done()
    else route.hooks[phase].run(request, reply, payload, done)
  }
  const plain = (phase: Phase) => (request: FastifyRequest, reply: FastifyReply, done: Done) =>
    run(phase, request, reply, undefined, done)
  const withPayload = (phase: Phase) => (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) =>
    run(phase, request, reply, payload, done)

  return {
    onRequest(request: FastifyRequest, reply: FastifyReply, done: Done) {
      const exchange = hostedExchangeOf(request)
      if (exchange === undefined) return done(constraint.startFailureOf(request.raw))
      attach(exchange, reply)
      if (exchange.route.logging !== undefined) reply.log = request.log
      run('onRequest', request, reply, undefined, done)
    },
    preParsing(request: FastifyRequest, reply: FastifyReply, payload: Payload, done: Done) {
      attach(hostedExchangeOf(request)!, reply)
      run('preParsing', request, reply, payload, (error, last) =>
        error ? done(error) : done(null, parsers.beforeParsing(request, last as Payload))
      )
    },
    preValidation: admit,
    preHandler: plain('preHandler'),
    preSerialization: withPayload('preSerialization'),
    onSend(request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) {
      const list = hostedExchangeOf(request)?.route.hooks.onSend
      if (list === undefined || list.hooks.length === 0) beforeWrite(reply, payload, done)
      else list.run(request, reply, payload, (error, last) => (error ? done(error) : beforeWrite(reply, last, done)))
    },
    onResponse: plain('onResponse'),
    onError: withPayload('onError'),
    onTimeout: plain('onTimeout'),
    onRequestAbort: (request: FastifyRequest, done: Done) => run('onRequestAbort', request, undefined!, undefined, done)
  }
}

import type {
  FastifyError,
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  HookHandlerDoneFunction,
  RouteOptions
} from 'fastify'
import { abandonBody } from '../bodies/raw-body.js'
import { service } from '../dispatch/dispatcher.js'
import { exchangeOf, type Exchange } from '../dispatch/exchange.js'
import { findHandler } from '../dispatch/handler-lookup.js'
import { logDebug } from '../dispatch/logging.js'
import { PayloadTooLargeError, ResponseStatusError, UnsupportedMediaTypeError } from '../http/errors.js'
import { andThen, isPromise } from '../support/async.js'
import type { OpenExchange } from './exchanges.js'

/** Registers the route that gives every request under the prefix to the dispatcher. */
export function addCatchAll(
  app: FastifyInstance,
  methods: readonly string[],
  open: OpenExchange,
  bodyLimit: number | undefined
): void {
  // The handler is found before the host's preHandler hooks, which `callNotFound()` would otherwise run twice.
  function findDispatcherHandler(request: FastifyRequest, reply: FastifyReply, done: HookHandlerDoneFunction): void {
    const exchange = open(request)!.attach(reply)
    exchange.admitted = true
    if (exchange.body?.kind === 'refused') abandonBody(reply)
    const lookup = findHandler(exchange.execution)
    if (isPromise(lookup)) lookup.then(() => proceed(exchange, done))
    else proceed(exchange, done)
  }

  function dispatch(request: FastifyRequest): void {
    service(exchangeOf(request))
  }

  const route = (url: string, method: string[], schema?: object): RouteOptions => ({
    url,
    method,
    schema: { hide: true, ...schema } as RouteOptions['schema'],
    prefixTrailingSlash: 'no-slash',
    bodyLimit: bodyLimit || undefined,
    preValidation: findDispatcherHandler,
    handler: dispatch,
    errorHandler: (error, request, reply) => onError(open(request)?.attach(reply), error, reply)
  })
  app.route(
    route(
      '/*',
      methods.filter(method => method !== 'TRACE')
    )
  )
  // Fastify makes a context's compilers only for a route with schemas. TRACE carries some, so no other request pays for them.
  app.route(route('/*', ['TRACE'], { response: {}, ...(app.validatorCompiler === undefined && { params: {} }) }))
  const barePrefix = app.prefix.replace(/\/+$/, '')
  if (barePrefix === '' || app.prefix.endsWith('/')) return
  // The host may well have its own page there.
  const free = methods.filter(method => !app.hasRoute({ method, url: barePrefix }))
  if (free.length > 0) app.route(route('/', free))
}

function proceed(exchange: Exchange, done: HookHandlerDoneFunction): void {
  const { plan, refusal } = exchange.execution
  if (plan !== undefined || refusal !== undefined) return done()
  logDebug(exchange, "No handler; the host's not-found handler takes the request")
  exchange.reply.callNotFound()
}

/** Sees every error on its way to the host's error handler. */
function onError(exchange: Exchange | undefined, error: FastifyError, reply: FastifyReply): unknown {
  if (exchange === undefined) return passOn(error, reply)
  const refusal = exchange.admitted ? undefined : refusalOf(error)
  if (refusal === undefined) {
    exchange.error = exchange.failure ??= error
    // A response schema must not shape the host's error body.
    if (exchange.execution.target.plan?.serializerFor !== undefined) reply.serializer(null as never)
    return passOn(error, reply)
  }

  // Fastify has skipped the host's preHandler hooks, so neither interceptors nor the handler may run.
  const { execution } = exchange
  exchange.admitted = true
  void andThen(findHandler(execution), () => {
    if (execution.plan === undefined && execution.refusal === undefined) return void reply.send(error)
    Object.assign(execution, { plan: undefined, refusal: execution.refusal ?? refusal })
    exchange.sendCalled = false
    reply.raw.statusCode = 200
    service(exchange)
  })
  return undefined
}

/** Only a rejection makes Fastify treat something other than an Error as one. */
function passOn(error: unknown, reply: FastifyReply): Promise<never> | undefined {
  if (!(error instanceof Error)) return Promise.reject(error)
  reply.send(error)
  return undefined
}

/** The problem for a body that Fastify refused before the dispatcher's parsers saw it. */
function refusalOf(error: FastifyError | undefined): ResponseStatusError | undefined {
  switch (error?.code) {
    case 'FST_ERR_CTP_INVALID_MEDIA_TYPE':
      return new UnsupportedMediaTypeError([], 'The Content-Type is malformed.')
    case 'FST_ERR_CTP_BODY_TOO_LARGE':
      return new PayloadTooLargeError('The body is too large.')
    case 'FST_ERR_CTP_INVALID_CONTENT_LENGTH':
    case 'FST_ERR_CTP_EMPTY_JSON_BODY':
    case 'FST_ERR_CTP_INVALID_JSON_BODY':
      return new ResponseStatusError(400, error.message)
    default:
      return undefined
  }
}

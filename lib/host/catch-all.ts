import type {
  FastifyInstance,
  FastifyReply,
  FastifyRequest,
  FastifySchema,
  HookHandlerDoneFunction,
  onSendHookHandler,
  RouteOptions
} from 'fastify'
import { abandonBody } from '../bodies/raw-body.js'
import { service } from '../dispatch/dispatcher.js'
import { exchangeOf, type Exchange } from '../dispatch/exchange.js'
import { findHandler } from '../dispatch/handler-lookup.js'
import { logDebug } from '../dispatch/logging.js'
import { isPromise } from '../support/async.js'
import { onError } from './error-passage.js'
import type { OpenExchange } from './exchanges.js'

/** Keeps the route out of @fastify/swagger's document. */
const HIDDEN = { hide: true } as FastifySchema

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
    if (isPromise(lookup)) lookup.then(proceed.bind(undefined, exchange, done))
    else proceed(exchange, done)
  }

  function dispatch(request: FastifyRequest): void {
    service(exchangeOf(request))
  }

  function addRoute(url: string, method: string[], more?: Partial<RouteOptions>): void {
    if (method.length === 0) return
    app.route({
      url,
      method,
      schema: { ...HIDDEN },
      prefixTrailingSlash: 'no-slash',
      exposeHeadRoute: false,
      bodyLimit: bodyLimit || undefined,
      preValidation: findDispatcherHandler,
      handler: dispatch,
      errorHandler: (error, request, reply) => onError(open(request)?.attach(reply), error, reply),
      ...more
    })
  }

  // Two things are needed that would slow every request down, so only the rarest methods carry them: HEAD's hook, and
  // schemas, without which Fastify makes no compilers for this context. `true` is the schema that is quickest to
  // compile.
  const schema = { ...HIDDEN, response: {}, ...(app.validatorCompiler === undefined && { params: true }) }
  function addRoutes(url: string, taken: readonly string[]): void {
    const isRare = (method: string): boolean => method === 'HEAD' || method === 'TRACE'
    const [common, rare] = [taken.filter(method => !isRare(method)), taken.filter(isRare)]
    addRoute(url, common)
    addRoute(url, rare, { schema: { ...schema }, onSend: dropBodyOfHead })
  }

  addRoutes('/*', methods)
  if (app.prefix === '' || app.prefix.endsWith('/')) return
  // The host may well have its own page at the bare prefix.
  const free = methods.filter(method => !app.hasRoute({ method, url: app.prefix }))
  addRoutes('/', free)
}

/** Node would drop it on the wire, but `inject()`, which serverless adapters use, would not. */
const dropBodyOfHead: onSendHookHandler = (request, reply, payload, done) => {
  if (request.method !== 'HEAD' || !(typeof payload === 'string' || Buffer.isBuffer(payload))) return done()
  reply.header('content-length', Buffer.byteLength(payload))
  done(null, null)
}

function proceed(exchange: Exchange, done: HookHandlerDoneFunction): void {
  const { plan, refusal } = exchange.execution
  if (plan !== undefined || refusal !== undefined) return done()
  logDebug(exchange, "No handler; the host's not-found handler takes the request")
  exchange.reply.callNotFound()
}

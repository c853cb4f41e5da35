import type { FastifyInstance, FastifyPluginAsync, RawServerBase, RegisterOptions } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { Declaration } from '../handlers/declaration.js'
import { isSafeMethod } from '../http/conditional.js'
import { checkOptions } from '../setup/check-options.js'
import { Lifecycle } from '../setup/lifecycle.js'
import type { DispatcherOptions } from '../setup/options.js'
import { keepTickShape } from '../support/tick-shape.js'
import { describeHost } from './describe-host.js'
import { BodyParsers } from './entry/body-parsers.js'
import { addCatchAll, catchAllOptions } from './entry/catch-all.js'
import { Constraint } from './entry/constraint.js'
import { nameFor, publish } from './entry/dispatcher-registry.js'
import { HostRouter } from './entry/host-router.js'
import { lanesOf } from './entry/lanes.js'
import { decorateRequests, prepareReply, prepareRequest, shownRouteOf } from './entry/request-decorators.js'
import { RouteChooser } from './entry/route-chooser.js'
import { followUnmapped, skipFollowing } from './entry/unmapped.js'
import { Constructors } from './internals/constructors.js'
import { mayHaveHooks } from './internals/contexts.js'
import { checkConstructors } from './internals/self-check.js'
import { decorateReplies } from './replies/reply-decorators.js'
import { SENDING } from './routes/route-hooks.js'
import { markReviews, RouteReview } from './routes/route-review.js'
import { shareDecorators } from './routes/shared-decorators.js'
import { decorateSchemaMethods } from './routes/route-schemas.js'
import { offerToOpenApi } from './routes/swagger.js'

keepTickShape()

async function register(app: FastifyInstance, options: DispatcherOptions & Partial<RegisterOptions>): Promise<void> {
  checkOptions(options, 'options')
  const { prefix, logLevel, logSerializers } = options
  followUnmapped(app)

  // The route, its parsers and its decorators live in contexts of their own, so the host sees none of them.
  await app.register(
    async function dispatcherRequests(outer) {
      const constructors = new Constructors(outer)
      markReviews(outer)
      await outer.register(async function dispatcherContext(inner) {
        mount(app, inner, constructors, options)
      })
    },
    { prefix: prefix?.replace(/(?<!\/)\/+$/, ''), logLevel, logSerializers }
  )
}

/** `app` is the host's context, and `inner` the dispatcher's own. */
function mount(
  app: FastifyInstance,
  inner: FastifyInstance,
  constructors: Constructors,
  options: DispatcherOptions
): void {
  const { lazy = false, hiddenMethod = false } = options
  const review = new RouteReview(inner)
  const host = describeHost(inner, review)
  const { routes, paths } = host
  const dispatcher = new Lifecycle(nameFor(app, options.name, paths.prefix), options, host, review.hostHasHooks)
  publish(app, dispatcher)
  offerToOpenApi(app, () => dispatcher.describe())

  const shown = routes.showCatchAll(catchAllOptions('/*', host.methods))
  const declarations = dispatcher.showMappings()

  const parsers = new BodyParsers(inner, options)
  const router = new HostRouter(inner, paths, shown.constraints)
  const handlerTimeout =
    shown.handlerTimeout ?? (inner.initialConfig as { handlerTimeout?: number }).handlerTimeout ?? 0
  const seesHostHooks = skipFollowing(inner)
  const chooser = new RouteChooser(routes, router, {
    bodyLimit: parsers.limit,
    handlerTimeout,
    sharesForms: parsers.sharesForms,
    hasHooksToSurround: () => !seesHostHooks || mayHaveHooks(inner, ['preHandler', ...SENDING])
  })
  const constraint = new Constraint(dispatcher, chooser, router, {
    hiddenMethod,
    limit: parsers.limit,
    timeout: handlerTimeout
  })
  constraint.install(inner, lazy || hiddenMethod || declarations.some(each => isChosenByForm(each, options)))

  constructors.watch(inner, { onRequest: request => prepareRequest(request, chooser), onReply: prepareReply })
  decorateRequests(inner)
  decorateReplies(inner)
  decorateSchemaMethods(inner, host.schemas, shownRouteOf, routes.catchAll)
  addCatchAll({
    app: inner,
    review,
    constraint,
    constraintName: router.name,
    parsers,
    lanes: lanesOf(handlerTimeout > 0),
    shown
  })
  checkConstructors(inner, constructors)
  router.check(host.methods[0]!)

  // On the outer context, so that the hooks which the host adds next find the dispatcher started.
  app.addHook('onReady', async () => {
    routes.seal()
    shareDecorators(app, inner)
    if (!lazy) await dispatcher.start()
  })
  app.addHook('preClose', async () => dispatcher.beginClose())
  app.addHook('onClose', async () => dispatcher.close())
}

function isChosenByForm({ info: { conditions } }: Declaration, { apiVersion }: DispatcherOptions): boolean {
  const { methods, params, version } = conditions
  const readsParameters = params.length > 0 || (version !== undefined && apiVersion?.query !== undefined)
  return readsParameters && (methods.length === 0 || !methods.every(isSafeMethod))
}

/**
 * The plugin. It adds one catch-all route, which hands each mapped request under the prefix to a dispatcher.
 *
 * @example
 * await app.register(fastifyDispatcher, { prefix: '/api', routes, controllers, interceptors })
 */
export const fastifyDispatcher = fastifyPlugin(register, {
  name: 'fastify-dispatcher',
  // Fastify 5.8.0 calls itself 5.7.4.
  fastify: '>=5.7.4 <7'
}) as FastifyPluginAsync<DispatcherOptions, RawServerBase>

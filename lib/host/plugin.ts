import type { FastifyInstance, FastifyPluginAsync, RawServerBase, RegisterOptions } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import type { Declaration } from '../handlers/declaration.js'
import { isSafeMethod } from '../http/conditional.js'
import { checkOptions } from '../setup/check-options.js'
import { Lifecycle } from '../setup/lifecycle.js'
import type { DispatcherOptions } from '../setup/options.js'
import { keepTickShape } from '../support/tick-shape.js'
import { prepareRequest, onNewRequest, decorateRequests } from './entry/request-decorators.js'
import { BodyParsers } from './entry/body-parsers.js'
import { addCatchAll, catchAllOptions } from './entry/catch-all.js'
import { Constraint } from './entry/constraint.js'
import { describeHost } from './describe-host.js'
import { hooksOf } from './internals/contexts.js'
import { NEED_COMPANY } from './entry/lanes.js'
import { nameFor, publish } from './entry/dispatcher-registry.js'
import { decorateReplies } from './replies/reply-decorators.js'
import { RouteReview } from './routes/route-review.js'
import { RouteChooser } from './entry/route-chooser.js'
import { offerToOpenApi } from './routes/swagger.js'
import { followUnmapped, skipFollowing } from './entry/unmapped.js'

keepTickShape()

async function register(app: FastifyInstance, options: DispatcherOptions & Partial<RegisterOptions>): Promise<void> {
  checkOptions(options, 'options')
  const { prefix, logLevel, logSerializers } = options
  followUnmapped(app)

  // The route, its parsers and its decorators live in contexts of their own, so the host sees none of them.
  await app.register(
    async function dispatcherRequests(outer) {
      let chooser: RouteChooser
      onNewRequest(outer, request => prepareRequest(request, chooser))
      await outer.register(async function dispatcherContext(inner) {
        chooser = mount(app, inner, options)
      })
    },
    { prefix: prefix?.replace(/\/+$/, ''), logLevel, logSerializers }
  )
}

/** `app` is the host's context, and `inner` the dispatcher's own. */
function mount(app: FastifyInstance, inner: FastifyInstance, options: DispatcherOptions): RouteChooser {
  const review = new RouteReview(inner)
  const host = describeHost(inner, review)
  const dispatcher = new Lifecycle(nameFor(app, options.name, host.paths.prefix), options, host)
  publish(app, dispatcher)
  offerToOpenApi(app, () => dispatcher.describe())

  host.routes.adoptCatchAll(review.show(catchAllOptions('/*', host.methods)))
  const declarations = dispatcher.showMappings()

  const { lazy = false, hiddenMethod = false } = options
  const parsers = new BodyParsers(inner, options)
  const chooser = new RouteChooser(host.routes, () => NEED_COMPANY.every(phase => hooksOf(inner, phase)?.length === 0))
  const constraint = new Constraint(inner, dispatcher, chooser, hiddenMethod)
  constraint.install(lazy || hiddenMethod || declarations.some(each => isChosenByForm(each, options)), parsers.limit)
  skipFollowing(inner)
  decorateRequests(inner)
  decorateReplies(inner)
  addCatchAll({ app: inner, review, constraint, parsers, methods: host.methods })

  // On the outer context, so that the hooks which the host adds next find the dispatcher started.
  if (!lazy) app.addHook('onReady', async () => dispatcher.start())
  app.addHook('preClose', async () => dispatcher.beginClose())
  app.addHook('onClose', async () => dispatcher.close())
  return chooser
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

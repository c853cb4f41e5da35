import type { FastifyInstance, FastifyPluginAsync, RawServerBase, RegisterOptions } from 'fastify'
import fastifyPlugin from 'fastify-plugin'
import { offerToOpenApi } from '../openapi/transform.js'
import { keepTickShape } from '../support/tick-shape.js'
import { addBodyParsers } from './body-parsers.js'
import { addCatchAll } from './catch-all.js'
import { checkOptions } from '../setup/check-options.js'
import { trackExchanges } from './exchanges.js'
import { describeHost } from '../setup/host.js'
import { Lifecycle } from '../setup/lifecycle.js'
import { claimMethods, guardRoute, publish } from './neighbours.js'
import type { DispatcherOptions } from '../setup/options.js'

keepTickShape()

async function register(app: FastifyInstance, options: DispatcherOptions & Partial<RegisterOptions>): Promise<void> {
  checkOptions(options, 'options')
  const { prefix, logLevel, logSerializers } = options

  // The route, its parsers and its decorators live in a context of their own, so the host sees none of them.
  await app.register(
    async function dispatcherContext(inner) {
      const host = describeHost(inner)
      const dispatcher = new Lifecycle(options.name ?? 'dispatcher', options, host)
      publish(app, dispatcher)
      offerToOpenApi(app, () => ({ ...dispatcher.describe(), shared: host.schemas.shared }))

      const url = `${host.paths.prefix}/*`
      const methods = claimMethods(inner, url)
      const open = trackExchanges(inner, dispatcher)
      if (options.lazy === true) {
        inner.addHook('onRequest', (_request, _reply, done) =>
          dispatcher.runtime === undefined ? void dispatcher.start().then(() => done(), done) : done()
        )
      }
      addBodyParsers(inner, open, options)
      addCatchAll(inner, methods, open, options.bodyLimit)
      guardRoute(app, url, methods)

      // On the outer context, so that the hooks which the host adds next find the dispatcher started.
      if (options.lazy !== true) app.addHook('onReady', async () => dispatcher.start())
      app.addHook('preClose', async () => dispatcher.beginClose())
      app.addHook('onClose', async () => dispatcher.close())
    },
    { prefix: prefix?.replace(/\/+$/, ''), logLevel, logSerializers }
  )
}

/**
 * The plugin. It adds one catch-all route, which hands each request under the prefix to a dispatcher.
 *
 * @example
 * await app.register(fastifyDispatcher, { prefix: '/api', routes, controllers, interceptors })
 */
export const fastifyDispatcher = fastifyPlugin(register, {
  name: 'fastify-dispatcher',
  fastify: '5.x'
}) as FastifyPluginAsync<DispatcherOptions, RawServerBase>

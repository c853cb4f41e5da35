import { createParameterDecorator, fastifyDispatcher, RequestMapping, RestController } from 'fastify-dispatcher'
import { container } from 'tsyringe'
import { host, isRecentFastify, listen, send } from '../support/index.js'

const HOOKS = 'onRequest preParsing preValidation preHandler preSerialization onSend onResponse onError onTimeout onRequestAbort'.split(' ')
const OWN = ['method', 'schema', 'config', 'bodyLimit', ...HOOKS]

/** What a team writes when it moves a native route. */
export function moved({ url, handler, ...options }) {
  const own = Object.entries(options).filter(([key]) => OWN.includes(key))
  const others = Object.entries(options).filter(([key]) => !OWN.includes(key))
  const path = url.replace(/:(\w+)/g, '{$1}').replace(/\*$/, '**')
  return { ...Object.fromEntries(own), routeOptions: Object.fromEntries(others), path, handler }
}

function controllerOf(routes) {
  class Moved {}
  for (const [index, { handler, ...mapping }] of routes.map(moved).entries()) {
    Moved.prototype[`m${index}`] = (request, reply) => handler(request, reply)
    createParameterDecorator('Req')(Moved.prototype, `m${index}`, 0)
    createParameterDecorator('Res')(Moved.prototype, `m${index}`, 1)
    RequestMapping(mapping)(Moved.prototype, `m${index}`, {})
  }
  RestController()(Moved)
  return Moved
}

const dispatching = (app, options) =>
  app.register(fastifyDispatcher, { container: container.createChildContainer(), problemDetails: false, ...options })

export const WAYS = {
  native: (app, routes, { prefix }) => app.register(async inner => routes.forEach(route => inner.route(route)), { prefix }),
  routes: (app, routes, options) => dispatching(app, { routes: routes.map(moved), ...options }),
  controllers: (app, routes, options) => dispatching(app, { controllers: [controllerOf(routes)], ...options })
}

export const ok = (url, more = {}) => ({ method: 'GET', url, handler: async () => ({ ok: true }), ...more })
export const echo = (url, more = {}) => ({ method: 'POST', url, handler: async request => ({ body: request.body }), ...more })
export const json = (url, body, headers = {}) => ({
  method: 'POST',
  url,
  body: JSON.stringify(body),
  headers: { 'content-type': 'application/json', ...headers }
})
export const deny = async (_request, reply) => reply.code(401).send({ denied: true })

/**
 * Builds a service once for each way of writing its routes, sends each the same requests over a socket, and holds the
 * status, the headers and the body to the native ones. `statuses` keeps a scenario from agreeing for the wrong reason.
 * `observe` gives what else should agree. `needsRecentFastify` is for what older versions do not do natively.
 */
export function compare(t, name, scenario) {
  if (scenario.needsRecentFastify && !isRecentFastify) return
  const { server, before, after, routes, requests, statuses, observe, options = {}, ignore = [] } = scenario
  t.test(name, async t => {
    const outcomes = {}
    for (const [way, add] of Object.entries(WAYS)) {
      const app = host(t, server)
      const state = {}
      await before?.(app, state)
      await add(app, typeof routes === 'function' ? routes(app, state) : routes, options)
      await after?.(app, state)
      const port = await listen(app)
      const answers = []
      for (const each of requests) {
        const request = typeof each === 'function' ? await each(answers, app) : each
        answers.push(await send(port, typeof request === 'string' ? { url: request } : request))
      }
      const comparable = answers.map(({ status, headers, text }) => ({
        status,
        headers: Object.fromEntries(Object.entries(headers).filter(([header]) => !['date', ...ignore].includes(header))),
        text: ignore.includes('body') ? undefined : text
      }))
      outcomes[way] = { answers: comparable, observed: await observe?.(app, state) }
    }
    t.same(
      outcomes.native.answers.map(({ status }) => status),
      statuses,
      'the native routes answer as expected'
    )
    t.strictSame(outcomes.routes, outcomes.native, 'routes agree')
    t.strictSame(outcomes.controllers, outcomes.native, 'controllers agree')
  })
}

import { tracingChannel } from 'node:diagnostics_channel'
import t from 'tap'
import { sleep } from '../support/index.js'
import { compare, ok } from './parity.js'

const user = { type: 'object', properties: { name: { type: 'string' } } }
const ADA = { name: 'ada', password: 'secret' }
const codeOf = action => {
  try {
    return action()
  } catch (error) {
    return error.code
  }
}

compare(t, "a reply's serializers are the mapping's", {
  routes: [
    ok('/', {
      schema: { response: { 200: user, '4xx': { content: { 'application/json': { schema: user } } } } },
      handler: (_request, reply) =>
        reply.send(
          [
            reply.serialize(ADA),
            reply.serializeInput(ADA, 200),
            reply.serializeInput(ADA, '4xx', 'application/json'),
            reply.serializeInput(ADA, user),
            reply.getSerializationFunction(200)(ADA),
            reply.getSerializationFunction(user) === reply.compileSerializationSchema(user),
            codeOf(() => reply.serializeInput(ADA, 201))
          ].join()
        )
    }),
    ok('/none', { handler: (_request, reply) => reply.send([reply.serialize(ADA), codeOf(() => reply.serializeInput(ADA, 200))].join()) })
  ],
  requests: ['/', '/none'],
  statuses: [200, 200]
})

compare(t, "a request's validators are the mapping's", {
  routes: [
    ok('/', {
      schema: { querystring: { type: 'object', properties: { n: { type: 'integer' } } } },
      handler: request => [
        request.validateInput({ n: 'x' }, 'querystring'),
        request.getValidationFunction('query')({ n: 1 }),
        request.validateInput(1, user),
        request.getValidationFunction(user) === request.compileValidationSchema(user),
        codeOf(() => request.validateInput(1, 'body'))
      ]
    }),
    ok('/own', {
      validatorCompiler:
        ({ httpPart }) =>
        value =>
          `${httpPart} ${value}`,
      handler: request => [request.validateInput(1, user, 'body')]
    })
  ],
  requests: ['/', '/own'],
  statuses: [200, 200]
})

compare(t, 'the tracing channel', {
  needsRecentFastify: true,
  before(app, state) {
    state.events = []
    const note = name => store => state.events.push([name, store.route.method, store.route.url, store.error?.message])
    const handlers = Object.fromEntries(['start', 'end', 'asyncStart', 'asyncEnd', 'error'].map(name => [name, note(name)]))
    tracingChannel('fastify.request.handler').subscribe(handlers)
    state.stop = () => tracingChannel('fastify.request.handler').unsubscribe(handlers)
  },
  routes: [
    ok('/sync/:id', { handler: () => ({}) }),
    ok('/async', { handler: () => sleep(1, {}) }),
    ok('/rejects', { handler: () => Promise.reject(new Error('rejected')) }),
    ok('/throws', { handler: () => JSON.parse('{') }),
    ok('/hook', { preHandler: () => Promise.reject(new Error('refused')) })
  ],
  requests: ['/sync/1', '/async', '/rejects', '/throws', '/hook'],
  statuses: [200, 200, 500, 500, 500],
  observe: (_app, { stop, events }) => (stop(), events)
})

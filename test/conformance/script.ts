import Fastify from 'fastify'
import { fastifyDispatcher, ModelAndView, RequestHandledEvent, ResponseStatusError } from 'fastify-dispatcher'
import { deferred } from '../support/index.js'

function misbehave(does) {
  if (does === 'throw' || does === 'broken-view') throw new Error('scripted')
  if (does === 'throw-409') throw new ResponseStatusError(409)
}

/** The application that a scenario describes, and a way to learn what its last request did. */
export async function scripted({ mappings, interceptors }) {
  let seen = { handler: null, trace: [] }
  let completed = deferred()
  const hook = (step, does) => {
    seen.trace.push(step)
    misbehave(does)
  }

  const app = Fastify()
  await app.register(fastifyDispatcher, {
    listeners: [event => event instanceof RequestHandledEvent && completed.resolve()],
    routes: mappings.map(({ id, methods, does, ...conditions }) => ({
      ...conditions,
      method: methods,
      handler(request) {
        Object.assign(seen, { handler: id, variables: { ...request.params } })
        if (!does?.endsWith('view')) return hook('handle', does)
        hook('handle')
        return new ModelAndView({ render: () => hook('render', does) ?? 'rendered' })
      }
    })),
    interceptors: interceptors.map(({ id, include, exclude, order, ...does }) => ({
      include,
      exclude,
      order,
      interceptor: {
        preHandle(_request, reply) {
          hook(`${id}.pre`, does.preHandle)
          if (does.preHandle === 'deny') reply.code(401)
          return does.preHandle !== 'deny'
        },
        postHandle: () => hook(`${id}.post`, does.postHandle),
        afterCompletion: (_request, _reply, _handler, error) => hook(`${id}.after${error === undefined ? '' : '(error)'}`, does.afterCompletion)
      }
    }))
  })

  async function observe() {
    await completed
    const last = seen
    seen = { handler: null, trace: [] }
    completed = deferred()
    return last
  }
  return { app, observe }
}

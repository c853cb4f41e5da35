import { FastifyOtelInstrumentation } from '@fastify/otel'
import type { FastifyInstance } from 'fastify'

export async function addTracing(app: FastifyInstance): Promise<void> {
  await app.register(new FastifyOtelInstrumentation().plugin())
  app.addHook('preHandler', async request => {
    const { dispatch, method } = request
    if (dispatch?.pattern === undefined) return
    const route = dispatch.prefix + dispatch.pattern
    request.opentelemetry().span?.setAttribute('http.route', route).updateName(`${method} ${route}`)
  })
}

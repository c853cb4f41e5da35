import rateLimit from '@fastify/rate-limit'
import type { FastifyInstance } from 'fastify'

/** Limits each handler that has `config: { rateLimit: { max, timeWindow } }`, with a count of its own. */
export async function addRateLimits(app: FastifyInstance): Promise<void> {
  await app.register(rateLimit, { global: false })
  const limiters = new WeakMap<object, ReturnType<typeof app.createRateLimit>>()

  app.addHook('preHandler', async (request, reply) => {
    const { dispatch } = request
    const limit = dispatch?.config.rateLimit
    if (!limit) return
    const { max, timeWindow } = limit
    if (!limiters.has(limit)) {
      const keyGenerator = ({ ip, dispatch }: typeof request): string => `${dispatch.prefix}${dispatch.pattern} ${ip}`
      limiters.set(limit, app.createRateLimit({ max, timeWindow, keyGenerator }))
    }
    const verdict = await limiters.get(limit)!(request)
    if (!verdict.isAllowed && verdict.isExceeded) {
      return reply.code(429).header('retry-after', verdict.ttlInSeconds).send()
    }
  })
}

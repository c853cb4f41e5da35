import cookie from '@fastify/cookie'
import session, { type SessionStore } from '@fastify/session'
import { RedisStore } from 'connect-redis'
import type { FastifyInstance } from 'fastify'
import { createClient } from 'redis'

declare module 'fastify' {
  interface Session {
    user?: string
  }
}

const STORE_TIMEOUT = 1000

class StoreUnavailableError extends Error {}

/** Sessions live in memory, or in Redis if there is a URL for it. */
export async function addSessions(app: FastifyInstance, redisUrl: string | undefined): Promise<void> {
  await app.register(cookie)
  await app.register(session, {
    secret: process.env.SESSION_SECRET ?? 'for this example only: set SESSION_SECRET',
    saveUninitialized: false,
    rolling: false,
    cookie: { secure: 'auto', sameSite: 'lax' },
    store: redisUrl === undefined ? undefined : await redisStore(app, redisUrl)
  })

  app.setErrorHandler((error, request, reply) => {
    if (!(error instanceof StoreUnavailableError)) throw error
    // Otherwise the plugin would try to save the session with this answer, too.
    Object.assign(request, { session: null })
    return reply
      .code(503)
      .removeHeader('location')
      .header('retry-after', 1)
      .send({ message: 'Sessions are unavailable. Try again.' })
  })
}

async function redisStore(app: FastifyInstance, url: string): Promise<SessionStore> {
  // Without a queue, a command fails at once while the client reconnects.
  const client = createClient({
    url,
    disableOfflineQueue: true,
    socket: { reconnectStrategy: tries => Math.min(tries * 50, 500) }
  })
  client.on('error', (err: Error) => app.log.warn(`Redis: ${err.message}`))
  await client.connect()
  app.addHook('onClose', async () => client.destroy())

  const store = new RedisStore({ client }) as SessionStore
  return {
    get: (id, done) => store.get(id, inTime(done)),
    set: (id, value, done) => store.set(id, value, inTime(done)),
    destroy: (id, done) => store.destroy(id, inTime(done))
  }
}

/** Calls back once, even if Redis keeps the connection and never answers. */
function inTime<T>(done: (error: unknown, value?: T) => void): (error?: unknown, value?: T) => void {
  let called = false
  const finish = (cause?: unknown, value?: T): void => {
    clearTimeout(timer)
    if (!called) done(cause ? new StoreUnavailableError('The session store failed', { cause }) : null, value)
    called = true
  }
  const timer = setTimeout(finish, STORE_TIMEOUT, new Error('Redis did not answer in time'))
  return finish
}

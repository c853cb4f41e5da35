import type { FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from '../contracts/interceptor.js'
import { ConfigurationError } from '../support/errors.js'
import { sessionOf, type HostSession } from './host-session.js'

interface StoredSession extends HostSession {
  readonly sessionId: string
  isModified(): boolean
  reload(): Promise<void>
}

/** The end of each session's queue, across the dispatchers of this process. */
const queues = new Map<string, Promise<void>>()
const releases = new WeakMap<FastifyRequest, () => void>()

/**
 * Lets the requests of one session through one at a time. The host loads a session before any handler and saves it
 * with the response, so a turn starts by loading it again and lasts until the request completes.
 */
export const SESSION_MUTEX: HandlerInterceptor = {
  name: 'synchronizeOnSession',
  order: -Number.MAX_VALUE,

  async preHandle(request) {
    const session = sessionOf(request) as StoredSession | undefined
    if (session === undefined || releases.has(request)) return true
    if (typeof session.sessionId !== 'string') {
      throw new ConfigurationError(
        'NO_SESSION',
        'synchronizeOnSession needs sessions that the server stores. Register @fastify/session.'
      )
    }
    await takeTurn(request, session.sessionId)
    const unsaved = session.isModified() ? Object.entries(session) : []
    await session.reload()
    const fresh = sessionOf(request)!
    for (const [key, value] of unsaved) if (fresh.get(key) === undefined) fresh.set(key, value)
    return true
  },

  afterConcurrentHandlingStarted(request, reply) {
    // A stream may last for hours. Once it flows, the session has been saved.
    reply.raw.once('pipe', () => releases.get(request)?.())
  }
}

function takeTurn(request: FastifyRequest, id: string): Promise<void> | undefined {
  const previous = queues.get(id)
  const done = new Promise<void>(resolve => releases.set(request, resolve))
  queues.set(id, done)
  void done.then(() => queues.get(id) === done && queues.delete(id))
  request.dispatch.registerDestructionCallback(releases.get(request)!)
  return previous
}

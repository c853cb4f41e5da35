import { promisify } from 'node:util'
import type { FastifyRequest } from 'fastify'
import type { HandlerInterceptor } from '../contracts/interceptor.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { ConfigurationError } from '../support/errors.js'
import { sessionOf, type HostSession } from './host-session.js'
import { hadContent, replayChanges } from './session-changes.js'

interface StoredSession extends HostSession {
  readonly sessionId: string
  readonly encryptedSessionId: string
}

interface SessionPlugin {
  decryptSession(id: string, request: FastifyRequest, done: (error?: Error) => void): void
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
    if (session === undefined || exchangeOf(request).isNested) return true
    if (typeof session.sessionId !== 'string') {
      throw new ConfigurationError(
        'NO_SESSION',
        'synchronizeOnSession needs sessions that the server stores. Register @fastify/session.'
      )
    }
    await takeTurn(request, session.sessionId)
    await reload(request, session)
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

/** Gives the request the session that it would have got had it arrived now, with its own changes so far. */
async function reload(request: FastifyRequest, stale: StoredSession): Promise<void> {
  await promisify((request.server as unknown as SessionPlugin).decryptSession)(stale.encryptedSessionId, request)
  const fresh = sessionOf(request) as StoredSession
  if (fresh.sessionId === stale.sessionId) replayChanges(stale, fresh)
  // The store does not have it: either it is new, or it has been destroyed, and then its changes go with it.
  else if (!hadContent(stale) && !cameAsCookie(request, stale)) Object.assign(request, { session: stale })
}

function cameAsCookie(request: FastifyRequest, { encryptedSessionId }: StoredSession): boolean {
  const { cookies } = request as { cookies?: Record<string, string> }
  return Object.values(cookies ?? {}).some(value => value.endsWith(encryptedSessionId))
}

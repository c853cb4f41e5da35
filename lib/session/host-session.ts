import type { FastifyRequest } from 'fastify'
import { ConfigurationError } from '../support/errors.js'
import { hasMethod } from '../support/objects.js'

/** What @fastify/session and @fastify/secure-session have in common. */
export interface HostSession {
  get(key: string): unknown
  set(key: string, value: unknown): void
}

/** Undefined without a session plugin, outside its cookie's path, or after the session was destroyed. */
export function sessionOf(request: FastifyRequest): HostSession | undefined {
  const { session } = request as { session?: unknown }
  return hasMethod(session, 'get') && hasMethod(session, 'set') ? session : undefined
}

export function requireSession(request: FastifyRequest, feature: string): HostSession {
  const session = sessionOf(request)
  if (session !== undefined) return session
  if (!('session' in request)) throw noSessionPlugin(feature)
  throw new ConfigurationError(
    'NO_SESSION',
    `${feature} needs a session, and this request has none. ` +
      "Call session.regenerate() in place of destroy(), and check that the session cookie's path covers this URL."
  )
}

export function noSessionPlugin(feature: string): ConfigurationError {
  return new ConfigurationError(
    'NO_SESSION',
    `${feature} needs a session. ` +
      'Register @fastify/session (with @fastify/cookie) or @fastify/secure-session before the dispatcher.'
  )
}

/** Leaves alone a session that lacks the key, so that none is created for it. */
export function removeFromSession(session: HostSession, key: string): void {
  if (session.get(key) !== undefined) session.set(key, undefined)
}

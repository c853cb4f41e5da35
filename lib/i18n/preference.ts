import { parse, serialize, type SerializeOptions } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { noSessionPlugin, removeFromSession, requireSession, sessionOf } from '../session/host-session.js'

/** The attributes of a cookie that keeps a choice. */
export interface CookieOptions {
  /** The default is `/`. */
  readonly path?: string
  readonly domain?: string
  /** In seconds. Without one, the cookie lasts until the browser closes. */
  readonly maxAge?: number
  readonly secure?: boolean
  readonly httpOnly?: boolean
  /** The default is `lax`. */
  readonly sameSite?: 'lax' | 'strict' | 'none'
}

/** Where a visitor's choice is kept. It is stored as plain text. */
export interface Preference {
  read(request: FastifyRequest): string | undefined
  write(request: FastifyRequest, reply: FastifyReply, value: string | undefined): void
}

export function cookiePreference(name: string, options: CookieOptions | undefined): Preference {
  const attributes: SerializeOptions = { path: '/', sameSite: 'lax', ...options }
  // A bad name or attribute is found now, and not by the first visitor.
  serialize(name, '', attributes)
  return {
    read: request => parse(request.headers.cookie ?? '')[name],
    write(_request, reply, value) {
      reply.header(
        'set-cookie',
        serialize(name, value ?? '', value === undefined ? { ...attributes, maxAge: 0 } : attributes)
      )
    }
  }
}

export function sessionPreference(key: string, feature: string): Preference {
  return {
    read(request) {
      if (!('session' in request)) throw noSessionPlugin(feature)
      const value = sessionOf(request)?.get(key)
      return typeof value === 'string' ? value : undefined
    },
    write(request, _reply, value) {
      const session = requireSession(request, feature)
      if (value === undefined) removeFromSession(session, key)
      else session.set(key, value)
    }
  }
}

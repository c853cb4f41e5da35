import { parse, serialize, type SerializeOptions } from 'cookie'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { noSessionPlugin, removeFromSession, requireSession, sessionOf } from '../session/host-session.js'
import { unknownOptionsOf } from '../support/check.js'
import { addNotice } from '../support/notices.js'
import { nameOf } from '../support/objects.js'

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

/** Those of `CookieOptions`, and the others that the `cookie` package takes. */
const ATTRIBUTES = [
  'path',
  'domain',
  'maxAge',
  'secure',
  'httpOnly',
  'sameSite',
  'expires',
  'partitioned',
  'priority',
  'encode'
]

export function noteCookieProblems(resolver: object, options: CookieOptions = {}): void {
  const isDropped = options.sameSite === 'none' && options.secure !== true
  for (const problem of [
    ...unknownOptionsOf(options, ATTRIBUTES),
    ...(isDropped ? ["has sameSite: 'none', so browsers drop it. Add secure: true."] : [])
  ]) {
    addNotice(resolver, `The cookie of ${nameOf(resolver)} ${problem}`)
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

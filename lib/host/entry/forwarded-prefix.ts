import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'
import { addVary } from '../../http/vary.js'
import { invalidOption } from '../../support/check.js'

/** Plain segments only, so that it can neither name a host nor climb. */
const PREFIX = /^(\/(?!\.\.?(\/|$))[\w.~-]+)+$/

/** Gives the path that a trusted proxy has stripped from a request's URL, or an empty string. */
export function forwardedPrefixReader(app: FastifyInstance): (request: FastifyRequest, reply?: FastifyReply) => string {
  if (!app.hasRequestDecorator('ips')) {
    throw invalidOption('The option forwardedPrefix', "needs Fastify's trustProxy, which says whose header to believe.")
  }
  return (request, reply) => {
    // The host's first hooks run before the dispatcher has the reply.
    if (reply !== undefined) addVary(reply, 'X-Forwarded-Prefix')
    const prefix = String(request.headers['x-forwarded-prefix'] ?? '')
      .split(',')
      .at(-1)!
      .trim()
      .replace(/\/$/, '')
    return PREFIX.test(prefix) && comesFromProxy(request) ? prefix : ''
  }
}

/** `ips` goes past the peer only if that is trusted, and only if there is an X-Forwarded-For to go on with. */
function comesFromProxy(request: FastifyRequest): boolean {
  const raw: unknown = Object.create(request.raw, { headers: { value: { 'x-forwarded-for': '0.0.0.0' } } })
  return (Object.create(request, { raw: { value: raw } }) as FastifyRequest).ips!.length > 1
}

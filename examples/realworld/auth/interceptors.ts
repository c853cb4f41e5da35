import type { FastifyRequest } from 'fastify'
import { Dependencies, type HandlerInterceptor } from 'fastify-dispatcher'
import { Errors, unauthorized } from '../errors.js'
import { Users } from '../users/users.js'
import type { Claims } from './tokens.js'

/** Puts the owner of a token in `request.user`, where `Principal()` finds it. A request without a token passes. */
@Dependencies(Users)
export class Authentication implements HandlerInterceptor {
  readonly openApi: HandlerInterceptor['openApi'] = { returns: { 401: Errors }, security: [{ Token: [] }, {}] }

  constructor(private readonly users: Users) {}

  async preHandle(request: FastifyRequest) {
    if (!request.headers.authorization) return true
    const claims = await request.jwtVerify<Claims>().catch(() => undefined)
    const user = claims && (await this.users.find(claims.sub))
    if (user === undefined) throw unauthorized('token', 'is invalid')
    request.user = user
    return true
  }
}

/** Keeps strangers out. The service does not start if a URL could get round it. */
export class SignInGuard implements HandlerInterceptor {
  readonly openApi = { returns: { 401: Errors }, security: [{ Token: [] }] }

  preHandle(request: FastifyRequest) {
    if (!request.user) throw unauthorized('token', 'is missing')
    return true
  }
}

import type { FastifyReply, FastifyRequest } from 'fastify'
import { ResponseStatusError, type HandlerInterceptor } from 'fastify-dispatcher'

/** Sends a stranger to the login page, or tells a program why not. */
export class LoginInterceptor implements HandlerInterceptor {
  preHandle(request: FastifyRequest, reply: FastifyReply): boolean {
    if (request.session.user !== undefined) return true
    if (request.dispatch.path.startsWith('/api/')) throw new ResponseStatusError(401, 'Sign in first: POST /user/login')
    reply.redirect('/user/login')
    return false
  }
}

/** Tells the browser how long the handler took, and the log how long the whole request did. */
export class TimingInterceptor implements HandlerInterceptor {
  private readonly began = new WeakMap<FastifyRequest, number>()

  preHandle(request: FastifyRequest): boolean {
    this.began.set(request, performance.now())
    return true
  }

  postHandle(request: FastifyRequest, reply: FastifyReply): void {
    reply.header('server-timing', `handler;dur=${this.elapsed(request)}`)
  }

  afterCompletion(request: FastifyRequest): void {
    request.log.info(`${request.method} ${request.dispatch.pattern} took ${this.elapsed(request)} ms`)
  }

  private elapsed(request: FastifyRequest): string {
    return (performance.now() - this.began.get(request)!).toFixed(1)
  }
}

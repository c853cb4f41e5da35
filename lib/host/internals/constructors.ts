import type { FastifyInstance, FastifyReply, FastifyRequest } from 'fastify'

const CONSTRUCTED = Symbol('fastify-dispatcher.constructed')

export interface ConstructorListeners {
  onRequest(request: FastifyRequest): void
  onReply(reply: FastifyReply): void
}

/**
 * Nothing runs before the host's first hook but the constructors of the request and the reply, which assign each value
 * decorator. So an outer context has a setter, its child has a value under the same key, and each new object calls the
 * setter.
 */
export class Constructors {
  listeners: ConstructorListeners = undefined as never

  constructor(outer: FastifyInstance) {
    const listeners = (): ConstructorListeners => this.listeners
    const getter = (): undefined => undefined
    outer.decorateRequest<undefined>(CONSTRUCTED, {
      getter,
      setter(this: FastifyRequest) {
        listeners().onRequest(this)
      }
    })
    outer.decorateReply<undefined>(CONSTRUCTED, {
      getter,
      setter(this: FastifyReply) {
        listeners().onReply(this)
      }
    })
  }

  watch(inner: FastifyInstance, listeners: ConstructorListeners): void {
    inner.decorateRequest(CONSTRUCTED, null).decorateReply(CONSTRUCTED, null)
    this.listeners = listeners
  }
}

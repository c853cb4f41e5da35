import type { FastifyReply, FastifyRequest } from 'fastify'
import type { InjectionToken } from 'tsyringe'
import type { InterceptorRegistration } from '../contracts/interceptor.js'
import type { HandlerAdapter } from '../contracts/strategies.js'
import type { MaybePromise } from '../support/async.js'
import { hasMethod, isClass } from '../support/objects.js'

/** A handler that is a plain function. It gives a handler's result. */
export type HandlerFunction = (request: FastifyRequest, reply: FastifyReply) => unknown

/** A handler that is an object: a controller without decorators. */
export interface RequestHandler {
  /** Gives a handler's result. */
  handleRequest(request: FastifyRequest, reply: FastifyReply): unknown
  /** When the resource last changed. A client that has that version gets a 304, and `handleRequest` does not run. */
  getLastModified?(request: FastifyRequest): MaybePromise<Date | number | undefined>
}

/** A handler that some adapter supports, or its class or token. */
export type HandlerReference = HandlerFunction | RequestHandler | InjectionToken | object

/** Handlers by pattern alone, for every method. */
export interface UrlMapOptions {
  readonly handlers?: Readonly<Record<string, HandlerReference>>
  /** Takes the requests that no mapping at all takes. */
  readonly defaultHandler?: HandlerReference
  /** Interceptors for these handlers only. */
  readonly interceptors?: readonly InterceptorRegistration[]
  /** The map's place among the handler mappings. The default is 2. */
  readonly order?: number
}

export const REQUEST_HANDLER_ADAPTER: HandlerAdapter = {
  order: 2,
  supports: handler => hasMethod(handler, 'handleRequest'),
  handle: (request, reply, handler) => (handler as RequestHandler).handleRequest(request, reply),
  getLastModified: (request, handler) => (handler as RequestHandler).getLastModified?.(request)
}

export const FUNCTION_ADAPTER: HandlerAdapter = {
  order: 3,
  supports: handler => typeof handler === 'function' && !isClass(handler),
  handle: (request, reply, handler) => (handler as HandlerFunction)(request, reply)
}

import { AsyncLocalStorage } from 'node:async_hooks'
import type { FastifyRequest } from 'fastify'
import { DispatcherError } from '../../support/errors.js'
import type { Exchange } from './exchange.js'

const current = new AsyncLocalStorage<FastifyRequest>()

/** Calls `action` with the exchange's request as the current one, if the dispatcher has context holders. */
export function asCurrent<T>(exchange: Exchange, action: (exchange: Exchange) => T): T {
  return exchange.runtime.contextHolders ? current.run(exchange.request, action, exchange) : action(exchange)
}

/**
 * The request being served, from anywhere in its call tree. Needs the option `contextHolders: true`.
 *
 * @example
 * const user = RequestContextHolder.currentRequest().headers['x-user']
 */
export const RequestContextHolder = {
  /** Undefined outside a request. */
  getRequest(): FastifyRequest | undefined {
    return current.getStore()
  },

  /** Throws outside a request. */
  currentRequest(): FastifyRequest {
    const request = RequestContextHolder.getRequest()
    if (request !== undefined) return request
    throw new DispatcherError(
      'NO_CURRENT_REQUEST',
      'There is no current request. Set the option contextHolders: true, and call this while a request is served.'
    )
  }
}

/** The locale of the request being served. Needs the option `contextHolders: true`. */
export const LocaleContextHolder = {
  /** Throws outside a request. */
  getLocale(): string {
    return RequestContextHolder.currentRequest().dispatch.locale
  }
}

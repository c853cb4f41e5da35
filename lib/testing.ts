import type { FastifyInstance, InjectOptions, LightMyRequestResponse, RawServerBase } from 'fastify'
import type { BindingResult } from './binding/binding-result.js'
import { onCompleteLast } from './dispatch/response/completion.js'
import type { Exchange } from './dispatch/request/exchange.js'
import { watchExchanges } from './host/entry/hosted-exchange.js'
import { nameOf } from './support/objects.js'

/** The response of `inject()`, with what the dispatcher did to give it. */
export interface Performed extends LightMyRequestResponse {
  /** The handler that the request was mapped to, as interceptors are given it. */
  readonly handler: { readonly name?: string } | undefined
  /** The view that was rendered last, such as `books/form` or `redirect:/books`. */
  readonly viewName: string | undefined
  /** That view's model, with the flash attributes that it was given. */
  readonly model: Record<string, unknown> | undefined
  /** The flash attributes that were saved for the next request. */
  readonly flash: Record<string, unknown>
  /** By the name of each form that was bound. */
  readonly bindingResults: Record<string, BindingResult | undefined>
  /** What was thrown, even where a resolver took it. */
  readonly error: unknown
}

/**
 * Sends a request through the whole service, without a socket, and waits for its afterCompletion.
 *
 * @example
 * const { statusCode, viewName, model } = await perform(app, '/books/7')
 */
export async function perform<Server extends RawServerBase>(
  app: Pick<FastifyInstance<Server>, 'inject'>,
  options: InjectOptions | string
): Promise<Performed> {
  const exchanges = new Map<object, Exchange>()
  const stopWatching = watchExchanges(exchange => exchanges.set(exchange.raw, exchange))
  const response = await app.inject(options).finally(stopWatching)
  const exchange = exchanges.get(response.raw.req)
  const isStreamed = typeof options === 'object' && options.payloadAsStream === true
  if (exchange !== undefined && !isStreamed && exchange.slot !== -1) {
    await new Promise<void>(resolve => onCompleteLast(exchange, resolve))
  }
  const { rendered, savedFlash = {}, bindingResults = {} } = exchange?.page ?? {}
  const { bindingResults: _shown, ...model } = rendered?.model ?? {}
  return Object.assign(response, {
    handler: exchange?.leg.trail.at(-1)!.plan?.handler as Performed['handler'],
    viewName: rendered && nameOf(rendered.view),
    model: rendered && model,
    flash: savedFlash,
    bindingResults: bindingResults as Performed['bindingResults'],
    error: exchange?.error
  })
}

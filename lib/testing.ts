import { randomUUID } from 'node:crypto'
import { parse } from 'cookie'
import type { FastifyInstance, InjectOptions, LightMyRequestResponse, RawServerBase } from 'fastify'
import type { BindingResult } from './binding/binding-result.js'
import { onCompleteLast } from './dispatch/response/completion.js'
import type { Exchange } from './dispatch/request/exchange.js'
import { watchExchanges } from './host/entry/hosted-exchange.js'
import { CookieJar } from './session/cookie-jar.js'
import { sessionOf } from './session/host-session.js'
import { onSession } from './session/session-changes.js'
import { anObject, satisfies } from './support/check.js'
import { ConfigurationError } from './support/errors.js'
import { toList } from './support/lists.js'
import { nameOf } from './support/objects.js'

export { CookieJar }

/** The options of `inject()`, and what the request starts from. */
export interface PerformOptions extends InjectOptions {
  /** Attributes to put in the session as its plugin loads it, before any later hook. */
  readonly session?: Readonly<Record<string, unknown>>
  /** Gives the request its cookies, and keeps the response's. */
  readonly jar?: CookieJar
}

/** Tells a request from others that are in flight. It is gone before the first hook. */
const MARK = 'x-dispatcher-perform'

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
  options: PerformOptions | string
): Promise<Performed> {
  const { session, jar, ...given }: PerformOptions = typeof options === 'string' ? { url: options } : options
  if (session !== undefined) anObject(session, 'The option session')
  if (jar !== undefined) satisfies('a CookieJar', value => value instanceof CookieJar)(jar, 'The option jar')
  const mark = session && randomUUID()
  const headers = { ...(jar === undefined ? given.headers : withCookies(given, jar)), ...(mark && { [MARK]: mark }) }

  const exchanges = new Map<object, Exchange>()
  let unset = session
  const stopWatching = watchExchanges(exchange => {
    exchanges.set(exchange.raw, exchange)
    if (mark === undefined || !takeMark(exchange, mark)) return
    onSession(exchange.request, () => {
      const loaded = sessionOf(exchange.request)
      // Only the first: a session that the handler regenerates starts empty.
      if (loaded === undefined || unset === undefined) return
      for (const [name, value] of Object.entries(unset)) loaded.set(name, value)
      unset = undefined
    })
  })
  const response = await app.inject({ ...given, headers }).finally(stopWatching)
  jar?.keep(pathOf(given), toList(response.headers['set-cookie']))
  const exchange = exchanges.get(response.raw.req)
  if (exchange !== undefined && given.payloadAsStream !== true && exchange.slot !== -1) {
    await new Promise<void>(resolve => onCompleteLast(exchange, resolve))
  }
  if (unset !== undefined) throw noSessionFor(given)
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

function pathOf({ url, path }: InjectOptions): string {
  const target = url ?? path ?? '/'
  const text = typeof target === 'string' ? target : target.pathname
  return new URL(text.startsWith('/') ? `http://localhost${text}` : text, 'http://localhost').pathname
}

/** A cookie that the test gives itself goes before the jar's of that name. */
function withCookies(options: InjectOptions, jar: CookieJar): InjectOptions['headers'] {
  const entries = Object.entries(options.headers ?? {})
  const isCookie = ([name]: [string, unknown]): boolean => name.toLowerCase() === 'cookie'
  const own = entries.filter(isCookie).flatMap(([, value]) => toList<unknown>(value).map(String))
  const taken = Object.keys({ ...parse(own.join('; ')), ...options.cookies })
  const cookie = [...own, ...jar.pairsFor(pathOf(options), taken)].join('; ')
  return { ...Object.fromEntries(entries.filter(each => !isCookie(each))), ...(cookie !== '' && { cookie }) }
}

function takeMark({ request: { raw } }: Exchange, mark: string): boolean {
  if (raw.headers[MARK] !== mark) return false
  delete raw.headers[MARK]
  const at = raw.rawHeaders.indexOf(MARK)
  if (at !== -1) raw.rawHeaders.splice(at, 2)
  return true
}

function noSessionFor(options: InjectOptions): ConfigurationError {
  return new ConfigurationError(
    'NO_SESSION',
    `perform() was given a session, but the request for ${pathOf(options)} got none. It needs a mapping of a ` +
      "dispatcher, and a session plugin that is registered before it and whose cookie's path covers this URL."
  )
}

import type { DependencyContainer } from 'tsyringe'
import type { Validators } from '../../http/conditional.js'
import { UnsupportedMediaTypeError } from '../../http/errors.js'
import { MULTIPART } from '../../http/media-type.js'
import { ConfigurationError } from '../../support/errors.js'
import { onComplete, signalOf } from '../response/completion.js'
import { checkNotModified } from './conditional-request.js'
import type { Exchange, Told } from './exchange.js'
import { findHandler } from './handler-lookup.js'
import type { HandlerConfig } from '../planning/handler-plan.js'
import { include } from './include.js'
import type { MessageArguments, MultipartForm } from '../../contracts/strategies.js'

/** Attributes that cross one redirect. */
export interface Flash {
  /** What the previous request left for this one. Views find it in their model. */
  readonly input: Readonly<Record<string, unknown>>
  /** What this request leaves for the target of its redirect. It is stored as JSON. */
  readonly output: Record<string, unknown>
}

/** What a request has in common with its includes. */
interface Shared {
  locale?: string
  theme?: string
  flash?: Flash
  container?: DependencyContainer
  multipart?: Promise<MultipartForm>
}

/** `request.dispatch`: what the dispatcher knows about a request. Each part is worked out when it is first read. */
export class DispatchContext {
  #attributes: Map<string, unknown> | undefined
  #includes: Promise<unknown> | undefined
  readonly #exchange: Exchange
  readonly #shared: Shared

  /** @internal */
  constructor(exchange: Exchange) {
    const outer = exchange.includedBy?.request.dispatch
    this.#exchange = exchange
    this.#shared = outer === undefined ? {} : outer.#shared
    this.#attributes = outer && new Map(outer.attributes)
  }

  /** The dispatcher's prefix, such as `/api`, or an empty string. */
  get prefix(): string {
    return this.#exchange.runtime.paths.prefix
  }

  /** The decoded path after the prefix, without matrix variables. A slash inside a segment stays `%2F`. */
  get path(): string {
    this.#exchange.leg.hooks?.noteRead()
    return this.#exchange.path?.value ?? ''
  }

  /** The handler that takes the request, if any. */
  get handler(): unknown {
    return this.#tell('handler')
  }

  /** The pattern that matched, such as `/books/{id}`, without the prefix. */
  get pattern(): string | undefined {
    return this.#tell('pattern')
  }

  /** The `config` of the route or controller method; empty if it has none. */
  get config(): HandlerConfig {
    return this.#tell('config')
  }

  /** The error of this dispatch, even where a resolver took it. */
  get error(): unknown {
    return this.#exchange.error
  }

  /** The body's bytes as they came, for a signature. Undefined for an upload, or where the host's own parser has read it. */
  get rawBody(): Buffer | undefined {
    return this.#exchange.body?.bytes
  }

  /** Aborts when the client leaves before the response has ended, or the handler times out. */
  get signal(): AbortSignal {
    return signalOf(this.#exchange)
  }

  /** Values that interceptors, handlers and forwards pass to each other. `@RequestAttribute` reads them. */
  get attributes(): Map<string, unknown> {
    return (this.#attributes ??= new Map())
  }

  /** This request's own container. What it makes is disposed when the request completes. */
  get container(): DependencyContainer {
    return (this.#shared.container ??= this.#exchange.runtime.openRequestScope(this.#exchange.root.request))
  }

  /** A BCP 47 tag, such as `de-AT`. */
  get locale(): string {
    return (this.#shared.locale ??= this.#exchange.runtime.localeResolver.resolveLocale(this.#exchange.request))
  }

  /** The theme's name. */
  get theme(): string {
    const {
      request,
      runtime: { themeResolver, themeSource }
    } = this.#exchange
    const name = (this.#shared.theme ??= themeResolver.resolveThemeName(request))
    return themeSource === undefined || themeSource.getTheme(name) !== undefined
      ? name
      : (themeResolver.defaultTheme ?? name)
  }

  /** The theme's properties, from the theme source. */
  get themeProperties(): Readonly<Record<string, string>> {
    return this.#exchange.runtime.themeSource?.getTheme(this.theme) ?? {}
  }

  /** Attributes from before the last redirect, and for after the next. */
  get flash(): Flash {
    const exchange = this.#exchange.root
    let input: Flash['input'] | undefined
    return (this.#shared.flash ??= {
      get input() {
        return (input ??= exchange.runtime.flashMapManager.retrieveAndUpdate(exchange.request) ?? {})
      },
      get output() {
        return (exchange.openPage().flashOutput ??= {})
      }
    })
  }

  /** Changes the locale for this request and later ones. Undefined goes back to the default. */
  setLocale(locale: string | undefined): void {
    const {
      request,
      reply,
      runtime: { localeResolver }
    } = this.#replying
    if (localeResolver.setLocale === undefined) throw unchangeable('Locale')
    this.#shared.locale = localeResolver.setLocale(request, reply, locale)
  }

  /** Changes the theme for this request and later ones. Undefined goes back to the default. */
  setTheme(name: string | undefined): void {
    const {
      request,
      reply,
      runtime: { themeResolver }
    } = this.#replying
    if (themeResolver.setThemeName === undefined) throw unchangeable('Theme')
    this.#shared.theme = themeResolver.setThemeName(request, reply, name)
  }

  /** The message in this request's locale, or the code itself if there is none. */
  getMessage(code: string, args?: MessageArguments): string {
    return this.#exchange.runtime.messageSource?.getMessage(code, args, this.locale) ?? code
  }

  /**
   * Answers a conditional request. If this gives true, the status is 304 or 412, and the handler should return nothing.
   *
   * @example
   * if (request.dispatch.checkNotModified({ etag: book.version })) return
   */
  checkNotModified(current: Validators): boolean {
    return checkNotModified(this.#replying, current)
  }

  /** Reads the upload, once. A request that is not multipart gets a 415. */
  multipart(): Promise<MultipartForm> {
    return (this.#shared.multipart ??= readMultipart(this.#replying.root))
  }

  /** Runs the handler of another path, with its interceptors, and gives its output. Includes run one at a time. */
  include(path: string): Promise<string> {
    const exchange = this.#replying
    const output = (this.#includes ?? Promise.resolve()).then(() => include(exchange, path))
    this.#includes = output.catch(() => {})
    return output
  }

  /** Runs `callback` after afterCompletion, however the request ends. The last one registered runs first. */
  registerDestructionCallback(callback: () => unknown): void {
    onComplete(this.#exchange, callback)
  }

  get #replying(): Exchange {
    if (!this.#exchange.isEarly) return this.#exchange
    throw new ConfigurationError(
      'TOO_EARLY',
      'This part of request.dispatch needs the reply. Call it from a preHandler hook or later.'
    )
  }

  #tell<Name extends keyof Told>(name: Name): Told[Name] {
    this.#exchange.leg.hooks?.noteRead()
    void findHandler(this.#exchange)
    return this.#exchange.tell(name)
  }
}

/** @internal */
export function contextOf(exchange: Exchange): DispatchContext {
  return (exchange.context ??= new DispatchContext(exchange)) as DispatchContext
}

async function readMultipart(exchange: Exchange): Promise<MultipartForm> {
  const {
    request,
    reply,
    body,
    runtime: { multipartResolver }
  } = exchange
  if (multipartResolver === undefined) throw new UnsupportedMediaTypeError([], 'Uploads are switched off here.')
  if (body?.stream === undefined) throw new UnsupportedMediaTypeError([MULTIPART])
  body.multipart = await multipartResolver.resolveMultipart(request, reply, body.stream)
  body.fields = body.multipart.fields
  return body.multipart
}

function unchangeable(what: 'Locale' | 'Theme'): ConfigurationError {
  return new ConfigurationError(
    'UNCHANGEABLE',
    `This ${what}Resolver cannot keep a choice. Register a Cookie${what}Resolver or a Session${what}Resolver.`
  )
}

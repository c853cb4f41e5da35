import { validateHeaderName, validateHeaderValue } from 'node:http'
import { isDeepStrictEqual } from 'node:util'
import { NONE } from '../../support/lists.js'
import type { Exchange } from '../request/exchange.js'
import type { Headers, Trailers } from '../runtime.js'

const OF_A_CONNECTION = /^(keep-alive|proxy-connection|transfer-encoding|upgrade|http2-settings)$/
const SINGLE =
  /^(content-(type|length|encoding|language|location|range)|location|etag|last-modified|expires|retry-after)$/

type Cookie = { name: string; value: string; opts: object }

/** The status, the headers, the cookies and the trailers of a reply at one moment. */
export class Head {
  readonly status: number
  private readonly headers: Headers
  private readonly cookies: ReadonlyMap<unknown, unknown> | undefined
  private readonly trailers: Trailers | undefined
  private readonly phrase: string | undefined

  constructor(private readonly exchange: Exchange) {
    const cookies = exchange.runtime.pendingCookies(exchange)
    const trailers = exchange.runtime.trailersOf(exchange)
    this.status = exchange.reply.statusCode
    this.headers = exchange.runtime.headersOf(exchange)
    for (const name in this.headers) {
      // Fastify and Node add to a list in place.
      const value = this.headers[name]
      if (Array.isArray(value)) this.headers[name] = [...value]
    }
    this.cookies = cookies?.size ? new Map(cookies) : undefined
    this.trailers = trailers && { ...trailers }
    // HTTP/2 has none, and Node warns whoever asks.
    this.phrase = this.isHttp1 ? exchange.reply.raw.statusMessage : undefined
  }

  /** Throws what Node or @fastify/cookie would, once it is too late to take anything back. `earlier` has passed. */
  check(earlier?: Head): void {
    const server = this.exchange.request.server as {
      serializeCookie?(name: string, value: string, opts: object): string
    }
    for (const { name, value, opts } of (this.cookies?.values() ?? []) as Iterable<Cookie>) {
      server.serializeCookie?.(name, value, opts)
    }
    if (this.exchange.includedBy !== undefined) return
    if (this.phrase !== undefined) validateHeaderValue('statusMessage', this.phrase)
    for (const name in this.headers) {
      const value = this.headers[name]
      if (typeof value === 'string' && value === earlier?.headers[name]) continue
      validateHeaderName(name)
      if (!this.isHttp1) {
        checkForHttp2(name, value)
        continue
      }
      for (const line of Array.isArray(value) ? value : [value]) validateHeaderValue(name, line as string)
    }
  }

  /** Takes back all that was set since, the status too. */
  reinstate(): void {
    const { raw } = this.exchange.reply
    this.restore()
    if (!raw.headersSent) raw.statusCode = this.status
  }

  /** Takes back what was set since, apart from the status. What was set after `until` stays. */
  restore(until = new Head(this.exchange)): void {
    const { reply } = this.exchange
    if (reply.raw.headersSent) return
    const now = reply.getHeaders()
    for (const name in { ...this.headers, ...now }) {
      // A body that was left unread closes the connection, whatever the answer is.
      if (name === 'connection' || name === 'set-cookie' || !isDeepStrictEqual(now[name], until.headers[name])) continue
      if (!isDeepStrictEqual(now[name], this.headers[name])) this.put(name, this.headers[name])
    }
    this.restoreCookies(until)
    this.restoreTrailers(until)
    if (this.isHttp1 && reply.raw.statusMessage === until.phrase) reply.raw.statusMessage = this.phrase!
  }

  /** Takes back what was set until then, the status too, from under an answer that another has given since. */
  restoreUnder(until: Head): void {
    const { reply } = this.exchange
    const needed = ['content-type', ...(reply.statusCode >= 300 && reply.statusCode < 400 ? ['location'] : [])]
    const values = needed.map(name => reply.getHeader(name))
    this.restore(until)
    needed.forEach((name, at) => this.put(name, values[at]))
    if (reply.statusCode === until.status && until.status < 300) reply.raw.statusCode = this.status
  }

  private restoreCookies(until: Head): void {
    const { reply } = this.exchange
    if (reply.raw.headersSent) return
    const now = linesOf(reply.getHeaders())
    const lines = [...linesOf(this.headers), ...now.filter(line => !linesOf(until.headers).includes(line))]
    if (String(lines) !== String(now)) this.put('set-cookie', lines.length === 0 ? undefined : lines)
    const cookies = this.exchange.runtime.pendingCookies(this.exchange)
    for (const [key, cookie] of until.cookies ?? []) {
      if (cookies?.get(key) !== cookie) continue
      if (this.cookies?.has(key) === true) cookies!.set(key, this.cookies.get(key))
      else cookies!.delete(key)
    }
  }

  private get isHttp1(): boolean {
    return this.exchange.request.raw.httpVersionMajor === 1
  }

  private restoreTrailers(until: Head): void {
    const { exchange } = this
    const now = exchange.runtime.trailersOf(exchange)
    if (now === undefined) return
    const later = Object.entries(now).filter(([name, trailer]) => trailer !== until.trailers?.[name])
    exchange.runtime.setTrailers(exchange, { ...this.trailers, ...Object.fromEntries(later) })
  }

  private put(name: string, value: Headers[string]): void {
    const { reply } = this.exchange
    // Older versions of Fastify leave what has been set on the raw response.
    reply.removeHeader(name).raw.removeHeader(name)
    if (value !== undefined) reply.header(name, Array.isArray(value) ? [...value] : value)
  }
}

function linesOf({ 'set-cookie': lines }: Headers): readonly string[] {
  return lines === undefined ? NONE : Array.isArray(lines) ? lines : [String(lines)]
}

function checkForHttp2(name: string, value: Headers[string]): void {
  if (OF_A_CONNECTION.test(name) || (Array.isArray(value) && value.length > 1 && SINGLE.test(name))) {
    throw new TypeError(`The header '${name}' cannot be sent like this over HTTP/2.`)
  }
}

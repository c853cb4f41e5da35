import { validateHeaderName, validateHeaderValue } from 'node:http'
import type { Exchange } from '../request/exchange.js'

type Headers = ReturnType<Exchange['reply']['getHeaders']>

/** The status, the headers and the cookies of a reply at one moment. */
export class Head {
  readonly status: number
  private readonly headers: Headers
  /** Apart from the headers, because Fastify adds to this list in place. */
  private readonly cookieLines: readonly string[]
  private readonly cookies: ReadonlyMap<unknown, unknown> | undefined

  constructor(private readonly exchange: Exchange) {
    const cookies = exchange.runtime.pendingCookies(exchange)
    this.status = exchange.reply.statusCode
    this.headers = exchange.reply.getHeaders()
    this.cookieLines = linesOf(this.headers)
    this.cookies = cookies?.size ? new Map(cookies) : undefined
  }

  /** Throws what Node would, once it is too late to take anything back. */
  check(): void {
    if (this.exchange.includedBy !== undefined || this.exchange.request.raw.httpVersionMajor !== 1) return
    for (const name in this.headers) {
      validateHeaderName(name)
      validateHeaderValue(name, this.headers[name] as string)
    }
  }

  /** Takes back the headers, the cookies and the flash attributes that were set since. Those set after `until` stay. */
  restore(until = new Head(this.exchange)): void {
    const { reply, page } = this.exchange
    if (page !== undefined) page.flashOutput = undefined
    if (reply.raw.headersSent) return
    const now = reply.getHeaders()
    for (const name in { ...this.headers, ...now }) {
      // A body that was left unread closes the connection, whatever the answer is.
      if (name === 'connection' || name === 'set-cookie' || now[name] !== until.headers[name]) continue
      if (now[name] !== this.headers[name]) this.put(name, this.headers[name])
    }
    const lines = [...this.cookieLines, ...linesOf(now).filter(line => !until.cookieLines.includes(line))]
    this.put('set-cookie', lines.length === 0 ? undefined : lines)
    this.restoreCookies(until)
  }

  private put(name: string, value: Headers[string]): void {
    const { reply } = this.exchange
    // Older versions of Fastify leave what has been set on the raw response.
    reply.removeHeader(name).raw.removeHeader(name)
    if (value !== undefined) reply.header(name, value)
  }

  private restoreCookies(until: Head): void {
    const cookies = this.exchange.runtime.pendingCookies(this.exchange)
    for (const [key, cookie] of until.cookies ?? []) {
      if (cookies?.get(key) !== cookie) continue
      if (this.cookies?.has(key) === true) cookies!.set(key, this.cookies.get(key))
      else cookies!.delete(key)
    }
  }
}

function linesOf({ 'set-cookie': lines = [] }: Headers): string[] {
  return Array.isArray(lines) ? [...lines] : [String(lines)]
}

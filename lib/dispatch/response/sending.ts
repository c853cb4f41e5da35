import { finished } from 'node:stream'
import { encodeText, isUtf8Label } from '../../http/charset.js'
import { splitHeaderList } from '../../http/header-list.js'
import { OCTET_STREAM, parseContentType } from '../../http/media-type.js'
import { PROBLEM_JSON } from '../../http/problem-detail.js'
import { breakOff } from '../../http/response-end.js'
import { addVary, setHeaders } from '../../http/vary.js'
import { toJson } from '../../support/json.js'
import { abort, aftermathOf, onEnd } from './completion.js'
import type { Exchange } from '../request/exchange.js'
import type { Serializer } from '../planning/handler-plan.js'
import { applyAfterConcurrentHandlingStarted } from './late-hooks.js'
import { pump } from './stream-pump.js'
import { discard, isFetchResponse, isStream, toNodeStream } from './streams.js'

/** What describes an upstream's connection, and not the answer. */
const HOP_BY_HOP = /^(connection|keep-alive|proxy-connection|te|trailer|transfer-encoding|upgrade)$/
const DECODED_BY_FETCH = /^(?:(?:x-)?gzip|deflate|br)$/i

/** What has to happen to every payload, whoever calls `reply.send()`. Gives the payload to send. */
export function beforeSend(exchange: Exchange, given: unknown): unknown {
  const { reply, plan, page } = exchange
  const payload = withoutUndeclaredBody(exchange, given)
  if (plan !== undefined && plan.vary.length > 0) addVary(reply, ...plan.vary)
  if (plan?.negotiates === true && isPrecondition(reply.statusCode)) addVary(reply, 'Accept')
  if (page !== undefined && statusOf(payload, reply.statusCode) === 400) page.takeBack()
  if (page?.flashOutput !== undefined) saveFlash(exchange, page.flashOutput, payload)
  // Node would keep the connection, and with it the closing server, open.
  if (exchange.runtime.activity.closing && reply.request.raw.httpVersionMajor === 1) reply.header('connection', 'close')

  if (payload === undefined && exchange.raw.method === 'HEAD') stateNoLength(exchange)
  if (typeof payload === 'string') return inCharset(exchange, payload)
  if (typeof payload !== 'object' || payload === null) return payload
  if (isStream(payload)) return beforeStream(exchange, payload)
  return isFetchResponse(payload) ? beforeResponse(exchange, payload) : payload
}

/** Gives nothing for an answer that is declared to have no body. A problem is still told, and so is a mapping's error. */
export function withoutUndeclaredBody(exchange: Exchange, payload: unknown): unknown {
  const { reply, leg } = exchange
  const filter = exchange.error === undefined && exchange.answer !== 'failing' ? leg.plan?.filter : leg.errorFilter
  if (filter?.hasNoBody(reply.statusCode) !== true || payload === undefined) return payload
  if (payload instanceof Error || isFetchResponse(payload) || contentTypeOf(exchange) === PROBLEM_JSON) return payload
  discard(payload)
  reply.removeHeader('content-type').removeHeader('content-length')
  return undefined
}

export function inCharset(exchange: Exchange, text: string): string | Buffer {
  return encodeText(text, charsetOf(contentTypeOf(exchange)))
}

/** How a value is written where Fastify's own way will not do: through a response schema, or in another charset. */
export function serializerFor(exchange: Exchange): Serializer | undefined {
  const type = contentTypeOf(exchange)
  const serialize = exchange.filter?.forBody(exchange.reply.statusCode, type)
  const charset = charsetOf(type)
  if (isUtf8Label(charset)) return serialize
  return body => encodeText((serialize ?? toJson)(body), charset) as string
}

/** The GET that a HEAD runs would have said so. */
function stateNoLength({ reply, plan }: Exchange): void {
  const hasContent = reply.statusCode !== 204 && reply.statusCode !== 304
  if (hasContent && plan?.route.options.method === 'GET' && !reply.hasHeader('content-length')) {
    reply.header('content-length', '0')
  }
}

function contentTypeOf({ reply }: Exchange): string | undefined {
  return reply.getHeader('content-type') as string | undefined
}

function charsetOf(contentType: string | undefined): string | undefined {
  return contentType === undefined ? undefined : parseContentType(String(contentType))?.charset
}

function statusOf(payload: unknown, status: number): unknown {
  if (isFetchResponse(payload)) return payload.status
  return payload instanceof Error ? ((payload as { statusCode?: unknown }).statusCode ?? status) : status
}

function isPrecondition(status: number): boolean {
  return status === 304 || status === 412
}

function saveFlash(exchange: Exchange, attributes: Record<string, unknown>, payload: unknown): void {
  const { request, reply, runtime } = exchange
  exchange.page!.flashOutput = undefined
  if (payload instanceof Error || Object.keys(attributes).length === 0) return
  const location = reply.getHeader('location')?.toString()
  // The next request comes without what the proxy strips.
  const stripped = runtime.forwardedPrefix(request, reply)
  const target = location?.startsWith(`${stripped}/`) === true ? location.slice(stripped.length) : location
  runtime.flashMapManager.saveOutputFlashMap((exchange.page!.savedFlash = attributes), target, request, reply)
}

function beforeResponse(exchange: Exchange, { status, headers, body, type }: Response): unknown {
  const { reply } = exchange
  // fetch() has decoded the body, and left the headers that describe the encoded one.
  const codings = type === 'default' ? [] : splitHeaderList(headers.get('content-encoding') ?? '')
  const isDecoded = codings.length > 0 && codings.every(coding => DECODED_BY_FETCH.test(coding))
  reply.code(status)
  for (const [name, value] of headers) {
    if (HOP_BY_HOP.test(name) || (isDecoded && /^content-(encoding|length)$/.test(name))) continue
    setHeaders(reply, { [name]: value })
  }
  return body === null ? undefined : beforeStream(exchange, body)
}

function beforeStream(exchange: Exchange, payload: object): unknown {
  const { raw, reply, runtime } = exchange
  // A proxy such as nginx would otherwise keep events back.
  if (
    parseContentType(contentTypeOf(exchange))?.essence === 'text/event-stream' &&
    !reply.hasHeader('x-accel-buffering')
  ) {
    reply.header('x-accel-buffering', 'no')
  }
  // A browser would otherwise guess a type from the bytes, and might find HTML.
  if (runtime.strict && !reply.hasHeader('content-type') && reply.statusCode !== 204 && reply.statusCode !== 304) {
    reply.type(OCTET_STREAM.essence).header('x-content-type-options', 'nosniff')
  }
  if (raw.method === 'HEAD' || reply.statusCode === 204 || reply.statusCode === 304) {
    // Node would read it to the end, and some streams have none.
    discard(payload)
    abort(exchange)
    return undefined
  }
  const source = toNodeStream(payload)
  const needsPump = Symbol.asyncIterator in source && (source.readableObjectMode || runtime.contextHolders)
  const stream = needsPump ? pump(exchange, source, contentTypeOf(exchange)) : source
  if (needsPump) source.on('error', error => stream.destroy(error))
  finished(stream, { writable: false }, error => {
    if (error == null || exchange.aftermath!.over === true) return
    exchange.noteFailure(exchange.failure ?? error)
    if (reply.raw.headersSent && reply.raw.socket === null) breakOff(reply.raw)
  })
  onEnd(exchange, () => discard(stream))
  aftermathOf(exchange).streams = true
  aftermathOf(exchange).startingStream = applyAfterConcurrentHandlingStarted(exchange)
  return stream
}

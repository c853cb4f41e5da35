import { Readable } from 'node:stream'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { checkNotModified } from '../dispatch/conditional-request.js'
import type { Execution } from '../dispatch/execution.js'
import { ResponseEntity } from '../dispatch/response-entity.js'
import { discard, isStream } from '../dispatch/streams.js'
import { isSafeMethod } from '../http/conditional.js'
import { parseAccept, parseContentType, type MediaType } from '../http/media-type.js'
import { addVary } from '../http/vary.js'
import { andThen, inTurn, isPromise, type MaybePromise } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { toList, type Ordered } from '../support/lists.js'
import { EVENT_STREAM, openEventStream } from './event-stream.js'
import { isRaw } from './message-converter.js'
import { ANY_TYPE, type Choice, type Negotiator } from './negotiation.js'

/** Changes bodies before they are written. Register it under this token, or put its methods on a `@ControllerAdvice`. */
export interface ResponseBodyAdvice extends Ordered {
  /** The default is every handler. */
  supports?(handler: unknown): boolean
  /** Gives the body to write, or a promise of it. Streams and empty bodies do not come here. */
  beforeBodyWrite(body: unknown, request: FastifyRequest, reply: FastifyReply, handler: unknown): unknown
}
/** The container token for response-body advice. */
export const ResponseBodyAdvice = Symbol('ResponseBodyAdvice')

/** Writes every result that is not a view. */
export class BodyWriter {
  constructor(
    private readonly negotiator: Negotiator,
    private readonly advice: readonly ResponseBodyAdvice[],
    private readonly heartbeat: number
  ) {}

  write(execution: Execution, result: unknown, lenient: boolean): MaybePromise<void> {
    const { exchange } = execution
    const { request, reply } = exchange
    if (result === reply) return
    if (exchange.sent) {
      if (result != null) request.log.warn('A handler both sent the reply and returned a result, which is dropped')
      return discard(result)
    }
    if (this.isPlainlyJson(execution, result)) return void reply.send(result)
    const entity = result instanceof ResponseEntity ? (result as ResponseEntity) : undefined
    let body = entity === undefined ? result : entity.content
    if (body instanceof Error) throw body
    if (entity !== undefined) reply.code(entity.status)
    if (entity?.status === 200 && isSafeMethod(request.method)) checkNotModified(execution, validatorsOf(entity))

    if (body == null || reply.raw.statusCode === 304) {
      discard(body)
      return send(reply, entity, undefined)
    }
    if (typeof body === 'object' && isStreaming(body)) return this.writeStream(execution, entity, body)
    if (this.advice.length === 0) return this.convert(execution, entity, body, lenient)
    const handler = execution.plan?.handler
    const advised = inTurn(
      this.advice.filter(each => each.supports?.(handler) ?? true),
      each =>
        andThen(each.beforeBodyWrite(body, request, reply, handler), changed => {
          body = changed
        })
    )
    return andThen(advised, () =>
      body == null ? send(reply, entity, undefined) : this.convert(execution, entity, body, lenient)
    )
  }

  /** The usual case, in which no step below has anything to decide. */
  private isPlainlyJson({ plan, headers: { accept = '*/*' }, exchange }: Execution, result: unknown): boolean {
    return (
      this.negotiator.onlyJson &&
      this.advice.length === 0 &&
      plan?.produces === undefined &&
      (accept === '*/*' || accept === 'application/json') &&
      isData(result) &&
      exchange.reply.raw.statusCode !== 304
    )
  }

  private convert(
    execution: Execution,
    entity: ResponseEntity | undefined,
    body: unknown,
    lenient: boolean
  ): MaybePromise<void> {
    const {
      plan,
      exchange: { reply }
    } = execution
    const preset = presetType(reply, entity)
    if (preset !== undefined && isRaw(body)) return send(reply, entity, body)

    const produces =
      preset === undefined
        ? ((lenient ? undefined : plan?.produces) ?? ANY_TYPE)
        : toList(parseContentType(preset) ?? undefined)
    // Text from a plain route is never labelled as HTML just because a browser asks for that.
    const negotiates =
      preset === undefined && (produces !== ANY_TYPE || !isRaw(body) || plan?.honoursAnyAccept === true)
    const choice =
      this.negotiator.choose(body, negotiates ? parseAccept(execution.headers.accept) : ANY_TYPE, produces) ??
      (lenient ? this.negotiator.choose(body, ANY_TYPE, produces) : undefined)
    if (choice === undefined) throw this.negotiator.refusal(body, produces)

    const isEcho = choice.echoed && choice.type.essence !== 'application/json'
    const varies = negotiates && (isEcho || this.negotiator.hasAlternatives(body, produces))
    const payload = choice.converter.write!(body, choice.type.essence)
    if (!isPromise(payload)) return send(reply, entity, payload, preset ?? contentTypeOf(choice, payload), varies)
    return payload.then(late => send(reply, entity, late, preset ?? contentTypeOf(choice, late), varies))
  }

  private writeStream({ exchange, plan, headers }: Execution, entity: ResponseEntity | undefined, body: object): void {
    const { reply } = exchange
    const produces = toList<MediaType>(plan?.produces)
    const type =
      presetType(reply, entity) ?? this.negotiator.choose('', parseAccept(headers.accept), produces)?.type.toString()
    if (isStream(body) || !(Symbol.asyncIterator in body)) return send(reply, entity, body, type, produces.length > 1)
    const items = body as AsyncIterable<unknown>
    if (type !== undefined && parseContentType(type)?.essence !== EVENT_STREAM) {
      return send(reply, entity, Readable.from(items, { objectMode: false }), type, produces.length > 1)
    }
    if (!reply.hasHeader('cache-control')) reply.header('cache-control', 'no-cache, no-transform')
    send(reply, entity, openEventStream(exchange, items, this.heartbeat), `${EVENT_STREAM}; charset=utf-8`)
  }
}

function isData(body: unknown): boolean {
  return (
    typeof body === 'object' &&
    body !== null &&
    (body.constructor === Object ? !(Symbol.asyncIterator in body) : Array.isArray(body))
  )
}

function isStreaming(body: object): boolean {
  return isStream(body) || Symbol.asyncIterator in body || Object.prototype.toString.call(body) === '[object Response]'
}

function validatorsOf({ headers }: ResponseEntity): { etag: string | undefined; lastModified: number } {
  return { etag: headers.etag?.toString(), lastModified: Date.parse(String(headers['last-modified'])) }
}

function presetType(reply: FastifyReply, entity: ResponseEntity | undefined): string | undefined {
  return (entity?.headers['content-type'] ?? reply.getHeader('content-type')) as string | undefined
}

/** Undefined for JSON that Fastify will write and label itself. */
function contentTypeOf({ type, echoed }: Choice, payload: unknown): string | undefined {
  if (!isRaw(payload) && type.essence === 'application/json') return undefined
  const declared = echoed ? type.essence : type.toString()
  if (typeof payload !== 'string') return declared
  if (echoed || type.charset === undefined) return `${declared}; charset=utf-8`
  if (/^utf-?8$/i.test(type.charset)) return declared
  throw new DispatcherError(
    'NO_CONVERTER',
    `Text is written as UTF-8, not as ${type.charset}. Return bytes in that charset.`
  )
}

/** An entity's headers are set last, so that none of them is left on the answer to an error. */
function send(
  reply: FastifyReply,
  entity: ResponseEntity | undefined,
  payload: unknown,
  type?: string,
  varies = false
): void {
  if (entity !== undefined) {
    for (const [name, value] of Object.entries(entity.headers)) {
      if (name === 'vary') addVary(reply, ...toList(value).map(String))
      else reply.header(name, value)
    }
  }
  if (type !== undefined) reply.type(type)
  if (varies) addVary(reply, 'Accept')
  reply.send(payload)
}

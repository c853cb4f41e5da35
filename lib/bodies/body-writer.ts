import { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { checkNotModified } from '../dispatch/conditional-request.js'
import type { Execution } from '../dispatch/execution.js'
import { ResponseEntity } from '../contracts/response-entity.js'
import { discard, isFetchResponse, isStream } from '../dispatch/streams.js'
import { isSafeMethod } from '../http/conditional.js'
import { parseAccept, parseContentType, type MediaType } from '../http/media-type.js'
import { addVary } from '../http/vary.js'
import { andThen, type MaybePromise } from '../support/async.js'
import { toList } from '../support/lists.js'
import { advise, type ResponseBodyAdvice } from './body-advice.js'
import { EVENT_STREAM, openEventStream } from './event-stream.js'
import { isRaw } from './message-converter.js'
import { ANY_TYPE, contentTypeOf, type Negotiator } from './negotiation.js'

/** What is sent, once a body has been converted. */
interface Representation {
  readonly payload?: unknown
  readonly type?: string
  /** Whether it depends on the Accept header. */
  readonly varies?: boolean
}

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
    if (this.isPlainlyJson(execution, result)) reply.send(result)
    else return this.writeInSteps(execution, result, lenient)
  }

  private writeInSteps(execution: Execution, result: unknown, lenient: boolean): MaybePromise<void> {
    const { reply } = execution.exchange
    const entity = result instanceof ResponseEntity ? (result as ResponseEntity) : undefined
    const body = entity === undefined ? result : entity.content
    if (body instanceof Error) throw body
    if (entity !== undefined) reply.code(entity.status)
    if (isUnwanted(execution, entity)) {
      discard(body)
      return send(reply, entity, {})
    }
    const preset = (entity?.headers['content-type'] ?? reply.getHeader('content-type')) as string | undefined
    return andThen(this.represent(execution, body, preset, lenient), chosen => send(reply, entity, chosen))
  }

  /** The usual case, in which none of the other steps has anything to decide. */
  private isPlainlyJson({ plan, headers: { accept = '*/*' }, exchange }: Execution, result: unknown): boolean {
    return (
      this.negotiator.onlyJson &&
      this.advice.length === 0 &&
      plan?.produces === undefined &&
      (accept === '*/*' || accept === 'application/json') &&
      isPlainData(result) &&
      exchange.reply.raw.statusCode !== 304
    )
  }

  /** `preset` is a Content-Type that the handler has set. */
  private represent(
    execution: Execution,
    body: unknown,
    preset: string | undefined,
    lenient: boolean
  ): MaybePromise<Representation> {
    if (body == null) return {}
    if (typeof body === 'object' && isStreaming(body)) return this.stream(execution, body, preset)
    return andThen(advise(this.advice, execution, body), advised => {
      if (advised == null) return {}
      return preset === undefined ? this.negotiate(execution, advised, lenient) : this.convertTo(preset, advised)
    })
  }

  private convertTo(type: string, body: unknown): MaybePromise<Representation> {
    if (isRaw(body)) return { payload: body }
    const choice = this.negotiator.require(body, ANY_TYPE, toList(parseContentType(type) ?? undefined))
    return andThen(choice.converter.write!(body, choice.type.essence), payload => ({ payload }))
  }

  private negotiate({ plan, headers }: Execution, body: unknown, lenient: boolean): MaybePromise<Representation> {
    const produces = (lenient ? undefined : plan?.produces) ?? ANY_TYPE
    // Text from a plain route is never labelled as HTML just because a browser asks for that.
    const heedsAccept = produces !== ANY_TYPE || !isRaw(body) || plan?.honoursAnyAccept === true
    const wanted = heedsAccept ? parseAccept(headers.accept) : ANY_TYPE
    const choice = this.negotiator.require(body, lenient ? [...wanted, ...ANY_TYPE] : wanted, produces)
    const varies = heedsAccept && this.negotiator.varies(body, produces, choice)
    const written = choice.converter.write!(body, choice.type.essence)
    return andThen(written, payload => ({ payload, type: contentTypeOf(choice, payload), varies }))
  }

  private stream(
    { exchange, plan, headers }: Execution,
    body: object,
    preset: string | undefined
  ): MaybePromise<Representation> {
    const produces = toList<MediaType>(plan?.produces)
    const type = preset ?? this.negotiator.choose('', parseAccept(headers.accept), produces)?.type.toString()
    const varies = produces.length > 1
    if (isStream(body) || isFetchResponse(body)) return { payload: body, type, varies }
    const items = body as AsyncIterable<unknown>
    if (type !== undefined && parseContentType(type)?.essence !== EVENT_STREAM) {
      return { payload: Readable.from(items, { objectMode: false }), type, varies }
    }
    return openEventStream(exchange, items, this.heartbeat).then(payload => ({
      payload,
      type: `${EVENT_STREAM}; charset=utf-8`
    }))
  }
}

function isPlainData(body: unknown): boolean {
  if (typeof body !== 'object' || body === null) return false
  return body.constructor === Object ? !(Symbol.asyncIterator in body) : Array.isArray(body)
}

function isStreaming(body: object): boolean {
  return isStream(body) || Symbol.asyncIterator in body || isFetchResponse(body)
}

/** Whether the request's conditions have made the body needless. */
function isUnwanted(execution: Execution, entity: ResponseEntity | undefined): boolean {
  const { request, reply } = execution.exchange
  if (entity?.status !== 200 || !isSafeMethod(request.method)) return reply.statusCode === 304
  const { etag, 'last-modified': modified } = entity.headers
  return checkNotModified(execution, { etag: etag?.toString(), lastModified: Date.parse(String(modified)) })
}

/** An entity's headers are set last, so that none of them is left on the answer to an error. */
function send(
  reply: FastifyReply,
  entity: ResponseEntity | undefined,
  { payload, type, varies }: Representation
): void {
  for (const [name, value] of Object.entries(entity?.headers ?? {})) {
    if (name === 'vary') addVary(reply, ...toList(value).map(String))
    else reply.header(name, value)
  }
  if (type !== undefined) reply.type(type)
  if (varies === true) addVary(reply, 'Accept')
  reply.send(payload)
}

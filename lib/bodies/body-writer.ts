import { Blob } from 'node:buffer'
import type { FastifyReply } from 'fastify'
import { ResponseEntity } from '../contracts/response-entity.js'
import { checkNotModified } from '../dispatch/request/conditional-request.js'
import type { Exchange } from '../dispatch/request/exchange.js'
import { applyDeclaredStatus } from '../dispatch/response/declared-status.js'
import { pump } from '../dispatch/response/stream-pump.js'
import { discard, isFetchResponse, isStream } from '../dispatch/response/streams.js'
import { isSafeMethod } from '../http/conditional.js'
import { OCTET_STREAM, parseAccept, parseContentType, type MediaType } from '../http/media-type.js'
import { PROBLEM_JSON, ProblemDetail, writeProblem } from '../http/problem-detail.js'
import { addVary, setHeaders } from '../http/vary.js'
import { andThen, isPromise, type MaybePromise } from '../support/async.js'
import { refuseIfNeverData, refuseNeverDataWithin } from '../support/data.js'
import { toList } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import { advise, type ResponseBodyAdvice } from './body-advice.js'
import { EVENT_STREAM, openEventStream } from './event-stream.js'
import { asItIs, isRaw, isStreaming } from './message-converter.js'
import { ANY_TYPE, contentTypeOf, harmless, type Choice, type Negotiator } from './negotiation.js'
import { isDownload, selectRange } from './ranges.js'

/** What is sent, once a body has been converted. */
interface Representation {
  readonly payload: unknown
  readonly type: string | undefined
  /** Whether it depends on the Accept header. */
  readonly varies: boolean
}

const NOTHING: Representation = { payload: undefined, type: undefined, varies: false }

/** Writes every result that is not a view. */
export class BodyWriter {
  constructor(
    private readonly negotiator: Negotiator,
    private readonly advice: readonly ResponseBodyAdvice[],
    private readonly heartbeat: number,
    private readonly strict: boolean
  ) {}

  /** With `lenient`, as for an error's body, an Accept header that cannot be met is ignored. */
  write(exchange: Exchange, result: unknown, lenient: boolean): MaybePromise<void> {
    const { reply } = exchange
    if (result === reply || result === reply.raw) return
    if (!canSend(exchange, result instanceof ResponseEntity ? result.content : result)) {
      if (result != null) reply.log.warn('A handler both sent the reply and returned a result, which is dropped')
      return discard(result)
    }
    const entity = result instanceof ResponseEntity ? (result as ResponseEntity) : undefined
    if (entity !== undefined && isDownload(entity)) return this.writeDownload(exchange, entity, lenient)
    const body = entity === undefined ? result : entity.content
    if (body instanceof Error) return sendProblem(exchange, entity, body)
    if (entity === undefined) applyDeclaredStatus(exchange, body)
    else reply.code(entity.status)

    const preset = (entity?.headers['content-type'] ?? reply.getHeader('content-type')) as string | undefined
    const chosen = isUnwanted(exchange, entity)
      ? this.withhold(exchange, body, preset)
      : this.represent(exchange, body, preset, lenient)
    return isPromise(chosen) ? sendLater(exchange, entity, chosen) : send(reply, entity, chosen)
  }

  private async writeDownload(exchange: Exchange, entity: ResponseEntity, lenient: boolean): Promise<void> {
    const preset = exchange.reply.getHeader('content-type')
    const typed = preset === undefined || 'content-type' in entity.headers ? entity : entity.contentType(String(preset))
    const [produced] = toList(exchange.plan?.produces).filter(type => type.isConcrete)
    await this.write(exchange, await selectRange(exchange, typed, produced?.toString()), lenient)
  }

  /** `preset` is a Content-Type that the handler has set. */
  private represent(
    exchange: Exchange,
    given: unknown,
    preset: string | undefined,
    lenient: boolean
  ): MaybePromise<Representation> {
    const body = given instanceof ArrayBuffer ? Buffer.from(given) : given
    if (typeof body === 'object' && body !== null && isStreaming(body)) return this.stream(exchange, body, preset)
    if (body == null || this.advice.length === 0) return this.convert(exchange, body, preset, lenient)
    return andThen(advise(this.advice, exchange, body), advised => this.convert(exchange, advised, preset, lenient))
  }

  private convert(
    exchange: Exchange,
    body: unknown,
    preset: string | undefined,
    lenient: boolean
  ): MaybePromise<Representation> {
    if (body == null) return NOTHING
    if (typeof body === 'object') refuseIfNeverData(body)
    if (preset !== undefined && isRaw(body)) return { ...NOTHING, payload: body }
    const choice =
      preset === undefined
        ? this.tame(this.negotiate(exchange, body, lenient), exchange, body)
        : this.negotiator.require(body, ANY_TYPE, toList(parseContentType(preset) ?? undefined))
    const varies = preset === undefined && choice.varies && heedsAccept(exchange, body)
    if (varies && !lenient) exchange.plan!.negotiates = true
    if (choice.isNative) return { payload: body, type: preset, varies }
    const payload = written(exchange, choice, body)
    if (!isPromise(payload)) return { payload, type: preset ?? contentTypeOf(choice, payload), varies }
    return payload.then(late => ({ payload: late, type: preset ?? contentTypeOf(choice, late), varies }))
  }

  private negotiate(exchange: Exchange, body: unknown, lenient: boolean): Choice {
    const produces = exchange.plan?.produces
    const accept = heedsAccept(exchange, body) ? (exchange.headers.accept ?? '*/*') : '*/*'
    if (!lenient) return this.negotiator.decide(body, accept, produces ?? ANY_TYPE)
    // An error's text gets no type that the handler's own could not have.
    const isAllowed = (type: MediaType): boolean => !isRaw(body) || (produces?.some(own => own.includes(type)) ?? true)
    return this.negotiator.require(body, [...parseAccept(accept).filter(isAllowed), ...ANY_TYPE], ANY_TYPE)
  }

  private tame(choice: Choice, { plan }: Exchange, body: unknown): Choice {
    return this.strict && isRaw(body) ? harmless(choice, plan?.produces, typeof body === 'string') : choice
  }

  /** The answer to a conditional request has no body, and the Vary that the body would have brought. */
  private withhold(exchange: Exchange, body: unknown, preset: string | undefined): Representation {
    discard(body)
    if (body == null || preset !== undefined || (typeof body === 'object' && isStreaming(body))) return NOTHING
    const choice = this.negotiator.choose(
      body,
      parseAccept(exchange.headers.accept),
      exchange.plan?.produces ?? ANY_TYPE
    )
    return { ...NOTHING, varies: choice?.varies === true && heedsAccept(exchange, body) }
  }

  private stream(exchange: Exchange, body: object, preset: string | undefined): MaybePromise<Representation> {
    const { plan, headers } = exchange
    const choice =
      preset === undefined ? this.negotiator.choose('', parseAccept(headers.accept), toList(plan?.produces)) : undefined
    const type = preset ?? (choice && this.tame(choice, exchange, '').type.toString())
    if (body instanceof Blob) {
      return { ...NOTHING, payload: body.stream(), type: type ?? (body.type || OCTET_STREAM.essence) }
    }
    const ownType = isFetchResponse(body) ? body.headers.get('content-type') : undefined
    const isEvents = parseContentType(ownType ?? type)?.essence === EVENT_STREAM
    if (isStream(body) || isFetchResponse(body)) {
      return { ...NOTHING, payload: body, type }
    }
    const items = body as AsyncIterable<unknown>
    if (type !== undefined && !isEvents) {
      return { ...NOTHING, payload: pump(exchange, items, type), type }
    }
    return openEventStream(exchange, items, this.heartbeat).then(payload => ({
      ...NOTHING,
      payload,
      type: `${EVENT_STREAM}; charset=utf-8`
    }))
  }
}

/** Text from a plain route is never labelled as HTML just because a browser asks for that. */
function heedsAccept({ plan }: Exchange, body: unknown): boolean {
  return !isRaw(body) || plan?.produces !== undefined || plan?.honoursAnyAccept === true
}

/** JSON meets its response schema as it is sent. Any other converter is given what the schema lets through. */
function written({ filter: schemas, reply }: Exchange, { converter, type }: Choice, body: unknown): unknown {
  if (converter.write === asItIs) return body
  const filter = isRaw(body) ? undefined : schemas?.forValues(reply.statusCode, type.essence, 'whole')
  if (filter === undefined) refuseNeverDataWithin(body)
  return converter.write!(filter === undefined ? body : JSON.parse(filter(body)), type.essence)
}

/** Whether the request's conditions have made the body needless. */
function isUnwanted(exchange: Exchange, entity: ResponseEntity | undefined): boolean {
  if (entity?.status !== 200 || !isSafeMethod(exchange.request.method)) return exchange.reply.statusCode === 304
  const { etag, 'last-modified': modified } = entity.headers
  if (etag === undefined && modified === undefined) return false
  return checkNotModified(exchange, { etag: etag?.toString(), lastModified: Date.parse(String(modified)) })
}

/** Any other error that is returned counts as thrown. An entity's 200 is only its default, so the problem's status holds. */
function sendProblem({ request, reply }: Exchange, entity: ResponseEntity | undefined, error: Error): void {
  if (!(error instanceof ProblemDetail)) throw error
  const status = entity === undefined || entity.status === 200 ? error.status : entity.status
  const payload = writeProblem(request.url, error, status)
  send(setHeaders(reply, error.headers).code(status), entity, { payload, type: PROBLEM_JSON, varies: false })
}

/** A stream may follow a head that was flushed by hand, unless the handler is already piping it there. */
function canSend({ answered, answer, reply, includedBy }: Exchange, body: unknown): boolean {
  if (!answered) return true
  if (answer !== 'open' || reply.sent || includedBy !== undefined) return false
  return isObject(body) && isStreaming(body) && body.readableFlowing == null
}

function sendLater(
  exchange: Exchange,
  entity: ResponseEntity | undefined,
  chosen: PromiseLike<Representation>
): PromiseLike<void> {
  return chosen.then(late =>
    canSend(exchange, late.payload) ? send(exchange.reply, entity, late) : discard(late.payload)
  )
}

/** An entity's headers are set last, so that none of them is left on the answer to an error. */
function send(
  reply: FastifyReply,
  entity: ResponseEntity | undefined,
  { payload, type, varies }: Representation
): void {
  if (entity !== undefined) setHeaders(reply, entity.headers)
  if (type !== undefined) reply.type(type)
  if (varies) addVary(reply, 'Accept')
  reply.send(payload)
}

import type { FastifyInstance, FastifyRequest } from 'fastify'
import { relay } from '../../bodies/body-relay.js'
import { readRawBody, type Payload } from '../../bodies/raw-body.js'
import { isUtf8Label } from '../../http/charset.js'
import { isSafeMethod } from '../../http/conditional.js'
import { UnsupportedMediaTypeError } from '../../http/errors.js'
import { FORM, MULTIPART, parseContentType } from '../../http/media-type.js'
import type { DispatcherOptions } from '../../setup/options.js'
import { isPromise } from '../../support/async.js'
import { hostedExchangeOf, type HostedExchange } from './hosted-exchange.js'
import { BodyRecord, copyOf, sizeOf } from '../gate/body-record.js'
import { requireDetail } from '../internals/self-check.js'
import { codeOf, hasCatchAllParser } from '../internals/contexts.js'

type Done = (error: null, body?: unknown) => void

const DEFAULT_TYPES = ['application/json', 'text/plain']

/** Parsers, in the dispatcher's context only, that keep the bytes and hold errors back. The host's own stay. */
export class BodyParsers {
  /** Whether the host has a parser for forms. */
  readonly sharesForms: boolean
  /** The catch-all's `bodyLimit`, which the host's own parsers heed. */
  readonly routeLimit: number | undefined
  /** For a mapping that has none of its own. */
  readonly limit: number
  private readonly removed: readonly string[]
  private readonly readsUploads: boolean

  constructor(app: FastifyInstance, { bodyLimit, multipart }: DispatcherOptions) {
    this.routeLimit = bodyLimit || undefined
    this.limit = bodyLimit ?? app.initialConfig.bodyLimit!
    this.sharesForms = app.hasContentTypeParser(FORM)
    this.removed = DEFAULT_TYPES.filter(type => !app.hasContentTypeParser(type))
    // A host that has removed both of Fastify's parsers takes only the types that it has added since.
    const isClosed = this.removed.length === DEFAULT_TYPES.length
    const hostTakesUploads = app.hasContentTypeParser(MULTIPART) || (multipart === false && hasCatchAllParser(app))
    this.readsUploads = hostTakesUploads ? multipart !== false : !isClosed || multipart !== undefined

    const parse = (request: FastifyRequest, payload: Payload, done: Done): void => this.parse(request, payload, done)
    const refuse = (request: FastifyRequest, _payload: Payload, done: Done): void => this.refuse(request, done)
    for (const type of [...DEFAULT_TYPES.filter(each => !this.removed.includes(each)), ...(isClosed ? [] : [FORM])]) {
      try {
        app.addContentTypeParser(type, parse)
      } catch (error) {
        if (codeOf(error) !== 'FST_ERR_CTP_ALREADY_PRESENT') throw error
      }
    }
    if (!hasCatchAllParser(app)) app.addContentTypeParser('*', isClosed ? refuse : parse)
    requireDetail(app, 'A `*` parser is filed under an empty name', hasCatchAllParser(app))
    if (this.readsUploads) addUploadParser(app)
    if (this.sharesForms) mendFormCharsets(app)
  }

  /** Keeps a compressed body, which the preParsing hooks of a forward's target or of a late winner will want as it came. */
  beforeHooks(exchange: HostedExchange, payload: Payload): void {
    if (exchange.route.hooks.preParsing.length === 0 || exchange.headers['content-encoding'] === undefined) return
    const record = (exchange.bodyRecord ??= new BodyRecord(undefined))
    record.encoded = copyOf(payload, record.limit ?? this.limit)
  }

  /** After every preParsing hook: gives the stream for the parser, whoever's that is. */
  beforeParsing({ request, bodyRecord: record }: HostedExchange, payload: Payload): Payload {
    if (record === undefined && !this.sharesForms) return payload
    const { 'content-type': type, 'content-length': length, 'transfer-encoding': coding } = request.headers
    const essence = parseContentType(type)?.essence
    const isShared = this.sharesForms && essence === FORM && !isSafeMethod(request.method)
    const isUpload = essence === MULTIPART
    if ((type ?? length ?? coding) === undefined || (isUpload && this.readsUploads)) return payload
    if (record !== undefined) record.size = sizeOf(payload)
    if (record?.encoded !== undefined) record.decoded = copyOf(payload, record.limit ?? this.limit)
    if (!isShared && record?.limit === undefined) return payload
    // The host's form parser fills `request.body`. Binding reads the same bytes, so that its charsets and limits hold.
    if (isShared) this.parse(request, payload, () => {})
    return relay(payload, Number(length), record?.limit ?? Infinity, isUpload)
  }

  private parse(request: FastifyRequest, payload: Payload, done: Done): void {
    const exchange = hostedExchangeOf(request)!
    if (this.removed.length > 0 && this.isRemoved(request)) return this.refuse(request, done)
    const limit = exchange.bodyRecord?.limit ?? this.limit
    readRawBody(payload, Number(request.headers['content-length']), limit, bytes => {
      if (bytes instanceof Error) {
        exchange.body = { kind: 'refused', error: bytes }
        return done(null)
      }
      const value = exchange.runtime.reader.read(request, bytes)
      if (isPromise(value)) value.then(late => done(null, late))
      else done(null, value)
    })
  }

  private isRemoved({ headers }: FastifyRequest): boolean {
    const essence = parseContentType(headers['content-type'])?.essence ?? ''
    return this.removed.includes(essence.endsWith('+json') ? 'application/json' : essence)
  }

  private refuse(request: FastifyRequest, done: Done): void {
    hostedExchangeOf(request)!.body = { kind: 'refused', error: new UnsupportedMediaTypeError([]) }
    done(null)
  }
}

/** @fastify/formbody takes every form for UTF-8. */
function mendFormCharsets(app: FastifyInstance): void {
  app.addHook('preValidation', (request, _reply, done) => {
    const fields = hostedExchangeOf(request)?.body?.fields
    const charset =
      fields && (parseContentType(request.headers['content-type'])?.charset ?? fields._charset_?.toString())
    if (!isUtf8Label(charset || undefined)) request.body = fields
    done()
  })
}

/** It reads nothing: an upload waits in the socket until a handler asks for it. */
function addUploadParser(app: FastifyInstance): void {
  app.removeContentTypeParser(MULTIPART)
  app.addContentTypeParser(MULTIPART, (request, stream, done) => {
    hostedExchangeOf(request)!.body = { kind: 'multipart', stream }
    done(null)
  })
  if (!app.hasRequestDecorator('isMultipart')) return
  // @fastify/multipart asks this before it reads: its attachFieldsToBody hook is told no, and a handler's
  // request.file() yes.
  app.decorateRequest('isMultipart', function (this: FastifyRequest) {
    const exchange = hostedExchangeOf(this)
    return exchange?.body?.kind === 'multipart' && exchange.stage !== 'arriving'
  })
}

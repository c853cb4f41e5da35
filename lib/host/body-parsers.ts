import type { FastifyInstance, FastifyRequest } from 'fastify'
import { readRawBody, type Payload } from '../bodies/raw-body.js'
import { exchangeOf } from '../dispatch/exchange.js'
import { FORM, MULTIPART, parseContentType } from '../http/media-type.js'
import { isPromise } from '../support/async.js'
import type { OpenExchange } from './exchanges.js'
import type { DispatcherOptions } from '../setup/options.js'

type Done = (error: null, body?: unknown) => void

/** Adds parsers, in the dispatcher's context only, that keep the bytes and hold errors back. The host's own stay. */
export function addBodyParsers(app: FastifyInstance, open: OpenExchange, options: DispatcherOptions): void {
  const limit = options.bodyLimit ?? app.initialConfig.bodyLimit!
  const parse = (request: FastifyRequest, payload: Payload, done: Done): void => {
    const exchange = open(request)!
    readRawBody(payload, Number(request.headers['content-length']), limit, bytes => {
      if (bytes instanceof Error) {
        exchange.body = { kind: 'refused', error: bytes }
        return done(null)
      }
      const value = exchange.runtime.reader.read(exchange, bytes)
      if (isPromise(value)) value.then(late => done(null, late))
      else done(null, value)
    })
  }

  if (app.hasContentTypeParser(FORM)) shareForms(app, parse)
  for (const type of ['application/json', 'text/plain', FORM, ...(hasCatchAllParser(app) ? [] : ['*'])]) {
    try {
      app.addContentTypeParser(type, parse)
    } catch (error) {
      if ((error as { code?: string }).code !== 'FST_ERR_CTP_ALREADY_PRESENT') throw error
    }
  }
  if (options.multipart !== false || !app.hasContentTypeParser(MULTIPART)) addUploadParser(app, open)
}

/** The host's form parser fills `request.body`. Binding reads the same bytes, so that its charsets and limits hold. */
function shareForms(
  app: FastifyInstance,
  parse: (request: FastifyRequest, payload: Payload, done: Done) => void
): void {
  app.addHook('preParsing', (request, _reply, payload, done) => {
    if (parseContentType(request.headers['content-type'])?.essence === FORM) {
      parse(request, payload as Payload, () => {})
    }
    done(null, payload)
  })
  app.addHook('preValidation', (request, _reply, done) => {
    // @fastify/formbody takes every form for UTF-8.
    const isGarbled = !/^utf-?8$/i.test(parseContentType(request.headers['content-type'])?.charset ?? 'utf-8')
    if (isGarbled) request.body = exchangeOf(request)?.fields ?? request.body
    done()
  })
}

/** It reads nothing: an upload waits in the socket until a handler asks for it. */
function addUploadParser(app: FastifyInstance, open: OpenExchange): void {
  app.removeContentTypeParser(MULTIPART)
  app.addContentTypeParser(MULTIPART, (request, stream, done) => {
    open(request)!.body = { kind: 'multipart', stream }
    done(null)
  })
  if (!app.hasRequestDecorator('isMultipart')) return
  // @fastify/multipart asks this before it reads: its attachFieldsToBody hook is told no, and a handler's
  // request.file() yes.
  app.decorateRequest('isMultipart', function (this: FastifyRequest) {
    const exchange = exchangeOf(this) as ReturnType<OpenExchange>
    return exchange?.admitted === true && exchange.body?.kind === 'multipart'
  })
}

/** Fastify files a `*` parser under an empty name, which `hasContentTypeParser` finds only as a pattern's text. */
function hasCatchAllParser(app: FastifyInstance): boolean {
  return app.hasContentTypeParser(Object.assign(/^/, { toString: () => '' }))
}

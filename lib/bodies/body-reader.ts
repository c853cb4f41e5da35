import type { FastifyRequest } from 'fastify'
import { exchangeOf, type RequestBody } from '../dispatch/request/exchange.js'
import { refuseIfEncoded } from '../http/content-coding.js'
import { ResponseStatusError, UnsupportedMediaTypeError } from '../http/errors.js'
import type { FormFields } from '../http/form.js'
import { FORM, OCTET_STREAM, parseContentType, type MediaType } from '../http/media-type.js'
import { attempt, isPromise, type MaybePromise } from '../support/async.js'
import { messageOf } from '../support/errors.js'
import { memoize } from '../support/memoize.js'
import { isObject } from '../support/objects.js'
import { ParsedConverter } from './converters.js'
import { BYTES_CONVERTER, Message, TEXT_READER, type HttpMessageConverter } from './message-converter.js'

/** How a body of one Content-Type is read. */
interface Reading extends Pick<MediaType, 'essence' | 'charset'> {
  readonly converter: HttpMessageConverter
  readonly kind: RequestBody['kind']
}

/** What a part is labelled with by a client that has said nothing of it, or only that it is text. */
const UNTYPED = ['text/plain', 'text/json', OCTET_STREAM.essence]

/** Gives a body's bytes to the first converter that reads its media type. */
export class BodyReader {
  private readonly readers: readonly ParsedConverter[]
  private readonly readingOf = memoize((contentType): Reading => {
    const type = parseContentType(contentType) ?? OCTET_STREAM
    const converter = this.readerOf(type)
    return { converter, kind: kindOf(converter, type), essence: type.essence, charset: type.charset }
  })

  constructor(converters: readonly HttpMessageConverter[]) {
    this.readers = converters.filter(({ read }) => read !== undefined).map(converter => new ParsedConverter(converter))
  }

  read(request: FastifyRequest, bytes: Buffer): MaybePromise<unknown> {
    const { converter, kind, essence, charset } = this.readingOf(request.headers['content-type'] ?? '')
    const body: RequestBody = (exchangeOf(request).body = { kind, bytes, error: undefined })
    if (bytes.length === 0 && kind !== 'text' && kind !== 'form') return undefined
    try {
      if (kind !== 'bytes') refuseIfEncoded(request.headers, bytes)
      const value = converter.read!(new Message(bytes, essence, charset))
      if (kind === 'form' && isObject(value)) body.fields = value as FormFields
      return isPromise(value) ? value.then(undefined, error => holdBack(body, error)) : value
    } catch (error) {
      return holdBack(body, error)
    }
  }

  peekAtForm(bytes: Buffer, contentType: string): FormFields | undefined {
    const { converter, essence, charset } = this.readingOf(contentType)
    const fields = attempt(
      () => converter.read!(new Message(bytes, essence, charset)),
      () => undefined
    )
    return isObject(fields) && !isPromise(fields) ? (fields as FormFields) : undefined
  }

  /** The value in one part of an upload. One that has no type of its own is taken for JSON. */
  async readPart(bytes: Buffer, contentType: string, charset: string | undefined): Promise<unknown> {
    const declared = this.readingOf(contentType)
    const isUntyped = declared.kind !== 'value' && UNTYPED.includes(declared.essence)
    const { converter, kind, essence } = isUntyped ? this.readingOf('application/json') : declared
    if (kind !== 'value') {
      throw new UnsupportedMediaTypeError(
        [],
        `A part that holds an object cannot be ${essence.slice(0, 100)}. Send it as application/json.`
      )
    }
    try {
      return await converter.read!(new Message(bytes, essence, charset))
    } catch (error) {
      throw unreadable(error)
    }
  }

  /** The 415 for a handler that needs an object. */
  unsupported(): UnsupportedMediaTypeError {
    return new UnsupportedMediaTypeError(
      this.readers
        .flatMap(({ converter, types }) => types.filter(type => kindOf(converter, type) === 'value'))
        .map(String)
    )
  }

  private readerOf(type: MediaType): HttpMessageConverter {
    for (const { converter, types } of this.readers) {
      for (const own of types) if (own.includes(type)) return converter
    }
    return BYTES_CONVERTER
  }
}

function kindOf(converter: HttpMessageConverter, type: MediaType): RequestBody['kind'] {
  if (converter === TEXT_READER) return 'text'
  if (converter === BYTES_CONVERTER) return 'bytes'
  return type.essence === FORM ? 'form' : 'value'
}

function holdBack(body: RequestBody, cause: unknown): undefined {
  body.error = unreadable(cause)
}

function unreadable(cause: unknown): ResponseStatusError {
  return cause instanceof ResponseStatusError
    ? cause
    : new ResponseStatusError(400, `The body cannot be read: ${messageOf(cause)}`, { cause })
}

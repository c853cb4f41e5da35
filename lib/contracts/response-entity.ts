import contentDisposition from 'content-disposition'
import { quoteETag } from '../http/conditional.js'
import { neverData } from '../support/data.js'

/** Header values by name. */
export type ResponseHeaders = Readonly<Record<string, string | number | readonly string[]>>

type OwnHeaders = Record<string, ResponseHeaders[string]>

const NO_HEADERS: ResponseHeaders = {}

/**
 * A body with its status and headers. It never changes: each method gives a new entity. `Status` only tells
 * `@Returns` which schema the body must fit: entities that differ in it are assignable to each other.
 *
 * @example
 * return ResponseEntity.created(`/books/${book.id}`).eTag(book.version).body(book)
 */
export class ResponseEntity<T = unknown, Status extends number = number> {
  /** The headers, under lower-case names. */
  readonly headers: ResponseHeaders
  /** @internal */
  readonly isRanged?: true

  constructor(
    /** The body. */
    readonly content?: T,
    readonly status = 200,
    headers: ResponseHeaders = NO_HEADERS
  ) {
    this.headers = {}
    for (const name in headers) (this.headers as OwnHeaders)[name.toLowerCase()] = headers[name]!
  }

  /** Any status. */
  static status<Status extends number>(status: Status): ResponseEntity<never, Status> {
    return new ResponseEntity<never>(undefined, status)
  }

  /** 200. */
  static ok<T = never>(body?: T): ResponseEntity<T, 200> {
    return new ResponseEntity(body)
  }

  /** 200 with the body, or 404 if there is none. */
  static of<T>(body: T | null | undefined): ResponseEntity<T, 200> {
    return body == null ? ResponseEntity.notFound() : ResponseEntity.ok(body)
  }

  /** 201, with a Location header. */
  static created(location: string | URL): ResponseEntity<never, 201> {
    return new ResponseEntity<never>(undefined, 201, { location: toUrl(location) })
  }

  /** 202. */
  static accepted(): ResponseEntity<never, 202> {
    return ResponseEntity.status(202)
  }

  /** 204. */
  static noContent(): ResponseEntity<never, 204> {
    return ResponseEntity.status(204)
  }

  /** 400. */
  static badRequest(): ResponseEntity<never, 400> {
    return ResponseEntity.status(400)
  }

  /** 404. */
  static notFound(): ResponseEntity<never, 404> {
    return ResponseEntity.status(404)
  }

  /** Adds a header. A name given again gains a value. */
  header(name: string, value: ResponseHeaders[string]): ResponseEntity<T, Status> {
    const present = this.headers[name.toLowerCase()]
    return this.with(name, present === undefined ? value : [present, value].flat().map(String))
  }

  /** Sets Content-Type, in place of negotiating it. */
  contentType(type: string): ResponseEntity<T, Status> {
    return this.with('content-type', type)
  }

  /** Sets Location. What a URL cannot hold is percent-encoded. */
  location(location: string | URL): ResponseEntity<T, Status> {
    return this.with('location', toUrl(location))
  }

  /** Sets Cache-Control. */
  cacheControl(directives: string): ResponseEntity<T, Status> {
    return this.with('cache-control', directives)
  }

  /** Sets ETag. A GET that already has this version gets a 304. */
  eTag(etag: string): ResponseEntity<T, Status> {
    return this.with('etag', quoteETag(etag))
  }

  /** Sets Last-Modified. A GET that already has this version gets a 304. */
  lastModified(time: Date | number): ResponseEntity<T, Status> {
    return this.with('last-modified', new Date(time).toUTCString())
  }

  /** Makes a browser save the body, under this name. Any characters will do. */
  attachment(name?: string): ResponseEntity<T, Status> {
    const safe = name?.toWellFormed().replace(/[/\\\p{Cc}]/gu, '_')
    return this.with('content-disposition', contentDisposition(safe, { fallback: safe?.replace(/[^ -~]/gu, '_') }))
  }

  /** Answers a Range header with that part of the body: bytes, a Blob, a file URL, or `createReadStream(path)`. */
  acceptRanges(): ResponseEntity<T, Status> {
    return Object.assign(this.with('accept-ranges', 'bytes'), { isRanged: true })
  }

  /** Sets the body. */
  body<B>(body: B): ResponseEntity<B, Status> {
    return this.derive(body, this.headers)
  }

  /** Ends a chain that has no body, as in Spring. It is optional. */
  build(): this {
    return this
  }

  private with(name: string, value: ResponseHeaders[string]): ResponseEntity<T, Status> {
    return this.derive(this.content, { ...this.headers, [name.toLowerCase()]: value })
  }

  private derive<B>(content: B | undefined, headers: ResponseHeaders): ResponseEntity<B, Status> {
    const entity = new ResponseEntity(content, this.status, headers)
    return this.isRanged ? Object.assign(entity, { isRanged: true }) : entity
  }
}

neverData(ResponseEntity, 'Return it alone, or send its content.')

function toUrl(location: string | URL): string {
  const text = String(location)
  return /[^!-~]/.test(text) ? text.replace(/[^!-~]+/g, encodeURI) : text
}

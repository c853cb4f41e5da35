import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import { hasMethod } from '../support/objects.js'
import { ResponseEntity } from '../contracts/response-entity.js'

/** A Node stream or a web stream, told apart from other bodies as Fastify does. */
export function isStream(value: object): boolean {
  return typeof (value as Readable).pipe === 'function' || typeof (value as ReadableStream).getReader === 'function'
}

export function isFetchResponse(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Response]'
}

export function toNodeStream(stream: object): Readable {
  return hasMethod(stream, 'pipe') ? (stream as unknown as Readable) : Readable.fromWeb(stream as ReadableStream)
}

/** Frees what a result holds open, where it will not be sent. */
export function discard(result: unknown): void {
  const body: unknown = result instanceof ResponseEntity ? result.content : result
  if (hasMethod(body, 'destroy') && isStream(body)) {
    toNodeStream(body)
      .on('error', () => {})
      .destroy()
  } else if (body instanceof globalThis.ReadableStream) body.cancel().catch(() => {})
}

import { Readable } from 'node:stream'
import type { ReadableStream } from 'node:stream/web'
import { ResponseEntity } from '../../contracts/response-entity.js'
import { hasMethod } from '../../support/objects.js'

/** A Node stream or a web stream, told apart from other bodies as Fastify does. */
export function isStream(value: object): boolean {
  return typeof (value as Readable).pipe === 'function' || typeof (value as ReadableStream).getReader === 'function'
}

export function isFetchResponse(value: unknown): value is Response {
  return (value as Partial<Record<symbol, unknown>> | undefined)?.[Symbol.toStringTag] === 'Response'
}

export function toNodeStream(stream: object): Readable {
  return hasMethod(stream, 'pipe')
    ? (stream as unknown as Readable)
    : Readable.fromWeb(stream as ReadableStream, { objectMode: true })
}

/** A stream that fails while nothing listens ends the process. Whoever reads it later still finds the error. */
export function holdErrors(result: unknown): unknown {
  const body = bodyOf(result) as Partial<Readable> | undefined
  if (typeof body?.pipe === 'function') body.on?.('error', ignore)
  return result
}

/** Frees what a result holds open, where it will not be sent. */
export function discard(result: unknown): void {
  const content = bodyOf(holdErrors(result))
  const body = isFetchResponse(content) ? content.body : content
  if (typeof body !== 'object' || body === null) return
  if (hasMethod(body, 'destroy') && isStream(body)) body.destroy()
  else if (body instanceof globalThis.ReadableStream) body.cancel().catch(ignore)
  else if (Symbol.asyncIterator in body) stop(body as AsyncIterable<unknown>).catch(ignore)
}

async function stop(items: AsyncIterable<unknown>): Promise<void> {
  await items[Symbol.asyncIterator]().return?.()
}

function bodyOf(result: unknown): unknown {
  return result instanceof ResponseEntity ? result.content : result
}

function ignore(): void {}

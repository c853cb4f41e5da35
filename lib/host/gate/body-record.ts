import type { Payload } from '../../bodies/raw-body.js'
import { ByteCollector } from '../../http/byte-collector.js'

/** How a request's body was read, where that is not the usual way. A mapping that comes later is held to it. */
export class BodyRecord {
  /** Gives the size of a body that a parser of the host's has read. */
  size: (() => number) | undefined = undefined
  /** For a compressed body: its bytes before and after the first mapping's preParsing hooks. */
  encoded: (() => Buffer | undefined) | undefined = undefined
  decoded: (() => Buffer | undefined) | undefined = undefined

  /** `limit` takes the place of the dispatcher's and of the host's parsers'. */
  constructor(readonly limit: number | undefined) {}
}

/** Keeps what others read from a stream, without setting it going. It gives nothing unless it has the whole. */
export function copyOf(stream: Payload, limit: number): () => Buffer | undefined {
  const bytes = new ByteCollector()
  let whole: Buffer | undefined
  let fits = true
  stream.prependListener('data', (chunk: Buffer | string) => {
    fits &&= bytes.length + Buffer.byteLength(chunk) <= limit
    if (fits) bytes.add(Buffer.from(chunk))
  })
  stream.prependListener('end', () => (whole = fits ? bytes.take() : undefined))
  return () => whole
}

/** Counts what others read from a stream, in the same way. */
export function sizeOf(stream: Payload): () => number {
  let size = 0
  stream.prependListener('data', (chunk: Buffer | string) => (size += Buffer.byteLength(chunk)))
  return () => size
}

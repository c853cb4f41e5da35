import { Readable } from 'node:stream'
import { encodeText } from '../../http/charset.js'
import { parseContentType } from '../../http/media-type.js'
import { asData } from '../../support/data.js'
import { DispatcherError } from '../../support/errors.js'
import { toJson } from '../../support/json.js'
import { asCurrent } from '../request/context-holders.js'
import type { Exchange } from '../request/exchange.js'
import { discard } from './streams.js'

const JSON_LINES = /^application\/((x-)?(nd-?json|jsonl(ines)?)|stream\+json|(.*\+)?json-seq)$/

/**
 * Streams what `source` yields as bytes. Node would throw, beyond anyone's reach, at a chunk that is neither text nor
 * bytes; and it would call the producer in the context of whichever request last had the socket.
 */
export function pump(exchange: Exchange, source: AsyncIterable<unknown>, contentType: string | undefined): Readable {
  const encode = encoderFor(exchange, contentType)
  let iterator: AsyncIterator<unknown> | undefined
  const next = async (): Promise<IteratorResult<unknown>> => (iterator ??= source[Symbol.asyncIterator]()).next()
  return new Readable({
    read() {
      asCurrent(exchange, next)
        .then(({ done, value }) => this.push(done === true ? null : encode(value)))
        .catch((error: unknown) => this.destroy(error as Error))
    },
    destroy(error, callback) {
      // A stream's iterator, like a generator, would hear of this only after its next item.
      discard(
        iterator === undefined || source instanceof Readable ? source : { [Symbol.asyncIterator]: () => iterator }
      )
      callback(error)
    }
  })
}

function encoderFor({ filter, reply }: Exchange, contentType: string | undefined): (item: unknown) => unknown {
  const { essence = '', charset } = parseContentType(contentType) ?? {}
  const serialize = filter?.forValues(reply.statusCode, contentType, 'item') ?? toJson
  const start = essence.endsWith('json-seq') ? '\x1e' : ''
  return item => {
    if (item instanceof Uint8Array) return item
    if (ArrayBuffer.isView(item)) return Buffer.from(item.buffer, item.byteOffset, item.byteLength)
    if (item instanceof ArrayBuffer) return Buffer.from(item)
    if (typeof item === 'string') return encodeText(item, charset)
    if (JSON_LINES.test(essence)) return `${start}${serialize(asData(item) ?? null) ?? null}\n`
    throw new DispatcherError(
      'NO_CONVERTER',
      "A stream gave something other than text or bytes. To stream values, set produces: 'application/x-ndjson'."
    )
  }
}

import { Readable } from 'node:stream'
import { tooLarge, type Payload } from './raw-body.js'

/**
 * Passes a body on, and fails once it is over the limit. It keeps what comes before its reader does. With `lazily` it
 * leaves the source alone until then, for a parser that reads the raw request and not what it is given.
 */
export function relay(source: Payload, declaredLength: number, limit: number, lazily: boolean): Payload {
  let length = 0
  let isConnected = false
  const onData = (chunk: Buffer | string): void => {
    length += Buffer.byteLength(chunk)
    if (Math.max(length, source.receivedEncodedLength ?? 0) > limit) relayed.destroy(tooLarge(limit))
    else if (!relayed.push(chunk)) source.pause()
  }
  const connect = (): void => {
    isConnected = true
    source.on('error', error => relayed.destroy(error))
    if (declaredLength > limit) relayed.destroy(tooLarge(limit))
    else source.on('data', onData).on('end', () => relayed.push(null))
  }
  const relayed = new Readable({
    read() {
      if (!isConnected) connect()
      source.resume()
    },
    destroy(error, callback) {
      source.off('data', onData)
      callback(error)
    }
  }).on('error', () => {})
  if (!lazily) connect()
  return Object.defineProperty(relayed, 'receivedEncodedLength', { get: () => source.receivedEncodedLength })
}

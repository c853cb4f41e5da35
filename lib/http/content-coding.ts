import { isUtf8 } from 'node:buffer'
import type { IncomingHttpHeaders } from 'node:http'
import { UnsupportedMediaTypeError } from './errors.js'

/** The 415 for a body whose Content-Encoding nothing has undone. Undefined if it names none. */
export function codingError({
  'content-encoding': coding
}: IncomingHttpHeaders): UnsupportedMediaTypeError | undefined {
  if (coding === undefined || /^(identity)?$/i.test(coding)) return undefined
  const error = new UnsupportedMediaTypeError(
    [],
    `The Content-Encoding '${coding.slice(0, 40)}' is not supported here. Send the body uncompressed.`
  )
  error.headers['accept-encoding'] = 'identity'
  return error
}

/** A plugin that decompresses leaves the header in place, so the bytes have to tell: they are no text, and as many as came. */
export function refuseIfEncoded(headers: IncomingHttpHeaders, bytes: Buffer): void {
  if (headers['content-encoding'] === undefined || isUtf8(bytes)) return
  const length = headers['content-length']
  const mayBeText =
    length === undefined ? /charset=(?!"?utf-?8)/i.test(headers['content-type'] ?? '') : Number(length) !== bytes.length
  const isGzip = bytes[0] === 0x1f && bytes[1] === 0x8b
  const error = isGzip || !mayBeText ? codingError(headers) : undefined
  if (error !== undefined) throw error
}

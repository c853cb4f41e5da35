import { isAscii, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { ResponseStatusError, UnsupportedMediaTypeError } from './errors.js'

const BYTE_ORDER_MARKS: ReadonlyArray<[string, string]> = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be']
]

/** What Node's decoders put, without complaint, for bytes that the charset leaves unassigned. */
const UNASSIGNED: Readonly<Record<string, RegExp>> = { 'windows-1252': /[\x81\x8d\x8f\x90\x9d]/, gbk: /\uf8f5/ }

/** Decodes a whole body. A byte-order mark outranks the declared charset, and is dropped. */
export function decodeBody(bytes: Buffer, charset: string | undefined): string {
  const decode = charset === undefined ? decodeUtf8 : decoderFor(charset)
  const first = bytes[0] ?? 1
  if (first > 0 && first < 0xef) return decode(bytes)
  const start = bytes.toString('hex', 0, 4)
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))
  return (marked === undefined ? decode : decoderFor(marked[1]))(bytes)
}

/** Throws a 415 for an unknown charset. The decoder throws a 400 for bytes that are invalid in it. */
export function decoderFor(charset = 'utf-8'): (bytes: Buffer) => string {
  const label = charset.toLowerCase()
  if (label === 'utf-8' || label === 'utf8') return decodeUtf8
  // TextDecoder takes these two for windows-1252, and UTF-16 for little-endian.
  if (/^(iso[-_]?8859[-_]?1|latin-?1)$/.test(label)) return bytes => bytes.toString('latin1')
  if (/^(us-)?ascii$/.test(label)) return bytes => (isAscii(bytes) ? bytes.toString('latin1') : refuse(label))
  if (label === 'utf-16') return bytes => decoderFor(bytes[1] === 0 ? 'utf-16le' : 'utf-16be')(bytes)
  try {
    const decoder = new TextDecoder(label, { fatal: true })
    return bytes => decodeStrictly(decoder, bytes)
  } catch {
    throw new UnsupportedMediaTypeError([], `The charset '${charset.slice(0, 40)}' is not supported. Send UTF-8.`)
  }
}

function decodeUtf8(bytes: Buffer): string {
  const text = bytes.toString()
  // Invalid bytes show as U+FFFD, so only a text that has one needs a closer look.
  if (text.includes('\ufffd') && !isUtf8(bytes)) return refuse('utf-8')
  return text.startsWith('\ufeff') ? text.slice(1) : text
}

function decodeStrictly(decoder: TextDecoder, bytes: Buffer): string {
  let text: string
  try {
    // Without `stream`, Node 20 takes a short cut that reads windows-1252 as Latin-1.
    text = decoder.decode(bytes, { stream: true }) + decoder.decode()
  } catch {
    return refuse(decoder.encoding)
  }
  return UNASSIGNED[decoder.encoding]?.test(text) === true ? refuse(decoder.encoding) : text
}

function refuse(charset: string): never {
  throw new ResponseStatusError(400, `The body is not valid ${charset}. Name its real charset in Content-Type.`)
}

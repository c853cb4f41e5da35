import { isAscii, isUtf8 } from 'node:buffer'
import { TextDecoder } from 'node:util'
import { attempt } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { memoize } from '../support/memoize.js'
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
  if (isUtf8Label(label)) return decodeUtf8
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

export function isUtf8Label(charset: string | undefined): boolean {
  return charset === undefined || charset === 'utf-8' || /^utf-?8$/i.test(charset)
}

/** Text in UTF-8 is left for Node to encode. Throws if the charset cannot hold the text. */
export function encodeText(text: string, charset: string | undefined): string | Buffer {
  if (isUtf8Label(charset)) return text
  const label = charset!.toLowerCase()
  if (label === 'utf-16le') return Buffer.from(text, 'utf16le')
  if (label === 'utf-16be' || label === 'utf-16') return Buffer.from(text, 'utf16le').swap16()
  const table = singleBytesOf(label)
  const bytes = Array.from(text, char => table.get(char))
  if (bytes.every(byte => byte !== undefined)) return Buffer.from(bytes)
  throw new DispatcherError('NO_CONVERTER', `The text cannot be written as ${charset}. Use UTF-8, or return bytes.`)
}

/** The characters that the charset writes as one byte, found by reading each byte. */
const singleBytesOf = memoize(label => {
  const table = new Map<string, number>()
  for (let byte = 0; byte < 256; byte++) {
    void attempt(
      () => table.set(decoderFor(label)(Buffer.of(byte)), byte),
      () => table
    )
  }
  return table
})

function decodeUtf8(bytes: Buffer): string {
  const text = bytes.toString()
  // Invalid bytes show as U+FFFD, so only a text that has one needs a closer look.
  if (text.includes('\ufffd') && !isUtf8(bytes)) return refuse('utf-8')
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text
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

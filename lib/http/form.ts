import { isAscii } from 'node:buffer'
import { dictionary } from '../support/objects.js'
import { decodeBody, decoderFor, isUtf8Label } from './charset.js'
import { overLimit, type BodyLimits } from './limits.js'

/** A form's values by field name: one string, or a list where the name is repeated. */
export type FormFields = Record<string, string | string[]>

const PERCENT = 0x25
/** By character code. NaN for what is no digit. */
const HEX_VALUES = Array.from({ length: 256 }, (_, code) => parseInt(String.fromCharCode(code), 16))

export function addField(fields: FormFields, name: string, value: string): void {
  if (name === '__proto__') return
  const present = fields[name]
  if (Array.isArray(present)) present.push(value)
  else fields[name] = present === undefined ? value : [present, value]
}

/** Parses a URL-encoded form. Unlike URLSearchParams it honours the charset, and refuses invalid bytes. */
export function parseForm(body: Buffer, charset: string | undefined, { maxFields }: BodyLimits): FormFields {
  // Text with a byte-order mark or in UTF-16 does not spell '&' and '=' as ASCII does, so it is decoded first.
  const isWide = /^utf-?16/i.test(charset ?? '') || /^(efbbbf|fffe|feff)/.test(body.toString('hex', 0, 3))
  const bytes = isWide ? Buffer.from(decodeBody(body, charset)) : body
  const text = bytes.toString('latin1')
  const label = isWide ? undefined : (charset ?? namedCharset(text))
  const decode = decoderFor(label)
  const mayBePlain = isUtf8Label(label) && isAscii(bytes)
  const unescape = (part: string): string => {
    const spaced = part.includes('+') ? part.replaceAll('+', ' ') : part
    return (mayBePlain ? tryDecode(spaced) : undefined) ?? decode(toBytes(spaced))
  }

  const fields: FormFields = dictionary()
  for (let start = 0, count = 0, end: number; start < text.length; start = end + 1) {
    end = text.indexOf('&', start)
    if (end === -1) end = text.length
    if (end === start) continue
    if (++count > maxFields) throw overLimit('form fields', 'maxFields', maxFields)
    const pair = text.slice(start, end)
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length
    addField(fields, unescape(pair.slice(0, equals)), unescape(pair.slice(equals + 1)))
  }
  return fields
}

/** The quick way, for escapes that are all well formed. */
function tryDecode(text: string): string | undefined {
  if (!text.includes('%')) return text
  try {
    return /%(?![\da-f]{2})/i.test(text) ? undefined : decodeURIComponent(text)
  } catch {
    return undefined
  }
}

/** Gives each escaped byte as one character. A `%` that starts no escape stands for itself. */
export function unescapeBytes(text: string): string {
  return toBytes(text).toString('latin1')
}

/** In place, since a replacement for each escape would hold a list of them all. */
function toBytes(escaped: string): Buffer {
  const bytes = Buffer.from(escaped, 'latin1')
  let length = 0
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] === PERCENT ? hexValue(bytes[at + 1]) * 16 + hexValue(bytes[at + 2]) : NaN
    bytes[length++] = Number.isNaN(byte) ? bytes[at]! : byte
    if (!Number.isNaN(byte)) at += 2
  }
  return bytes.subarray(0, length)
}

function hexValue(digit = 0): number {
  return HEX_VALUES[digit]!
}

/** A browser fills a hidden field `_charset_` with the charset that it has used. */
function namedCharset(form: string): string | undefined {
  return /(?:^|&)_charset_=([\w-]+)(?:&|$)/.exec(form)?.[1]
}

import { isAscii } from 'node:buffer'
import { dictionary } from '../support/objects.js'
import { decodeBody, decoderFor, isUtf8Label } from './charset.js'
import { overLimit, type BodyLimits } from './limits.js'

/** A form's values by field name: one string, or a list where the name is repeated. */
export type FormFields = Record<string, string | string[]>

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
    return (mayBePlain ? tryDecode(spaced) : undefined) ?? decode(Buffer.from(unescapeBytes(spaced), 'latin1'))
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
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)))
}

/** A browser fills a hidden field `_charset_` with the charset that it has used. */
function namedCharset(form: string): string | undefined {
  return /(?:^|&)_charset_=([\w-]+)(?:&|$)/.exec(form)?.[1]
}

import { decoderFor } from '../http/charset.js'
import { PayloadTooLargeError, ResponseStatusError } from '../http/errors.js'
import { unescapeBytes } from '../http/form.js'
import { parseMediaType } from '../http/media-type.js'

/** What a part says of itself. The names are still bytes, one in each character: their charset may come later. */
export interface PartHead {
  readonly name: string
  readonly filename: string | undefined
  /** The charset that a `filename*` names. */
  readonly filenameCharset: string | undefined
  readonly type: string
  readonly charset: string | undefined
}

export type PartHeaders = Readonly<Record<string, string[] | undefined>>

/** Below the 80 KiB at which the parser cuts a part's headers off without a word. */
const MAX_HEAD_SIZE = 64 * 1024
const PARAMETER = /;\s*([\w*-]+)\s*=\s*(?:"((?:\\"(?!\s*(?:;|$))|[^"])*)"|([^;\s]*))/g

/** Undefined for a part that is no form data. */
export function readHead(headers: PartHeaders): PartHead | undefined {
  if (sizeOf(headers) > MAX_HEAD_SIZE) {
    throw new PayloadTooLargeError(`The headers of a part are larger than ${MAX_HEAD_SIZE} bytes.`)
  }
  const [disposition = ''] = headers['content-disposition'] ?? []
  if (!/^\s*form-data\s*(;|$)/i.test(disposition) || /[\r\n]/.test(disposition)) return undefined
  const parameters = new Map<string, string>()
  for (const [, name, quoted, bare] of disposition.matchAll(PARAMETER)) {
    // A browser writes a quote as %22, and older clients put a backslash before it.
    parameters.set(name!.toLowerCase(), bare ?? quoted!.replace(/\\(["\\])/g, '$1').replaceAll('%22', '"'))
  }
  const [, filenameCharset, encoded] = /^([\w-]+)'[^']*'(.*)$/.exec(parameters.get('filename*') ?? '') ?? []
  const type = parseMediaType(headers['content-type']?.[0] ?? '')
  return {
    name: parameters.get('name') ?? '',
    filename: encoded === undefined ? parameters.get('filename') : unescapeBytes(encoded),
    filenameCharset,
    type: type?.essence ?? 'text/plain',
    charset: type?.charset
  }
}

function sizeOf(headers: PartHeaders): number {
  let size = 0
  for (const name in headers) for (const value of headers[name]!) size += `${name}: \r\n`.length + value.length
  return size
}

/** Without its folders. */
export function filenameOf({ filename = '', filenameCharset }: PartHead, charset: string | undefined): string {
  const name = decodeName(filename, filenameCharset ?? charset, 'A file name')
    .split(/[/\\]/)
    .at(-1)!
  return name === '.' || name === '..' ? '' : name.replace(/[\r\n]/g, '')
}

export function decodeName(bytes: string, charset: string | undefined, what: string): string {
  if (/^[ -~]*$/.test(bytes)) return bytes
  const decode = decoderFor(charset)
  try {
    return decode(Buffer.from(bytes, 'latin1'))
  } catch {
    throw notText(what, charset)
  }
}

export function malformedUpload(cause?: unknown): ResponseStatusError {
  return new ResponseStatusError(
    400,
    'The multipart body is malformed or incomplete. Each boundary and header must end in CRLF, with nothing before it.',
    { cause }
  )
}

export function notText(what: string, charset = 'UTF-8'): ResponseStatusError {
  return new ResponseStatusError(
    400,
    `${what} is not valid ${charset}. Send UTF-8, or name the charset in a field _charset_.`
  )
}

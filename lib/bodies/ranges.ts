import { Blob } from 'node:buffer'
import { createReadStream, ReadStream, type PathLike } from 'node:fs'
import { stat } from 'node:fs/promises'
import { ResponseEntity, type ResponseHeaders } from '../contracts/response-entity.js'
import type { Exchange } from '../dispatch/request/exchange.js'
import { discard } from '../dispatch/response/streams.js'
import { evaluatePreconditions } from '../http/conditional.js'
import { ResponseStatusError } from '../http/errors.js'
import { parseRange } from '../http/range.js'
import { isFileUrl } from '../support/data.js'
import { DispatcherError } from '../support/errors.js'

/** Content of a known size, from which any part can be had. */
interface Seekable {
  readonly size: number
  readonly type?: string
  /** `end` is past the last byte. */
  slice(start: number, end: number): unknown
}

/** A file URL stands for the file only where the handler has said so: a URL may be a client's word. */
export function isDownload({ isRanged, content, headers }: ResponseEntity): boolean {
  return isRanged === true || ('content-disposition' in headers && isFileUrl(content))
}

/** The entity to send for a download: the part that was asked for, if it accepts ranges, or the whole. */
export async function selectRange(
  { request, headers: asked }: Exchange,
  entity: ResponseEntity,
  produced: string | undefined
): Promise<ResponseEntity> {
  const { size, type, slice } = await seekable(entity.content)
  const headers = { 'content-type': produced ?? (type || 'application/octet-stream'), ...entity.headers }
  const { etag, 'last-modified': modified } = headers as ResponseHeaders
  const validators = { etag: etag?.toString(), lastModified: Date.parse(String(modified)) }
  // The client's other conditions come first, and the answer to them has no length.
  const isSettled =
    (etag ?? modified) !== undefined && evaluatePreconditions(request.method, asked, validators) !== undefined
  if (isSettled && entity.status === 200) return new ResponseEntity(slice(0, 0), 200, headers)

  const { range, 'if-range': version } = asked
  const isCurrent =
    version === undefined || version === modified || (version === etag && !String(etag).startsWith('W/'))
  const isAsked = entity.isRanged === true && request.method === 'GET' && entity.status === 200 && isCurrent
  const wanted = isAsked ? parseRange(range, size) : undefined
  if (wanted === undefined) {
    return new ResponseEntity(slice(0, size), entity.status, { ...headers, 'content-length': size })
  }
  const { start, end } = wanted
  const part = { 'content-length': end - start + 1, 'content-range': `bytes ${start}-${end}/${size}` }
  return new ResponseEntity(slice(start, end + 1), 206, { ...headers, ...part })
}

async function seekable(content: unknown): Promise<Seekable> {
  if (content instanceof Blob) {
    return { size: content.size, type: content.type, slice: (start, end) => content.slice(start, end) }
  }
  if (isFileUrl(content)) return file(content)
  if (content instanceof ReadStream && content.path !== undefined) {
    const { path, start, end } = content as ReadStream & { start?: number; end?: number }
    discard(content)
    return file(path, start, end)
  }
  const bytes = ArrayBuffer.isView(content)
    ? Buffer.from(content.buffer, content.byteOffset, content.byteLength)
    : (typeof content === 'string' || content instanceof ArrayBuffer) && Buffer.from(content as string)
  if (bytes === false) {
    throw new DispatcherError(
      'NO_CONVERTER',
      'acceptRanges() needs bytes, a Blob, a file URL, or a stream from createReadStream(path).'
    )
  }
  const type = typeof content === 'string' ? 'text/plain; charset=utf-8' : undefined
  return { size: bytes.length, type, slice: (start, end) => bytes.subarray(start, end) }
}

async function file(path: PathLike, first = 0, last = Infinity): Promise<Seekable> {
  const stats = await stat(path).catch((cause: unknown) => {
    const isMissing = /^(ENOENT|ENOTDIR)$/.test((cause as NodeJS.ErrnoException).code ?? '')
    throw new ResponseStatusError(isMissing ? 404 : 500, 'The file could not be read.', { cause })
  })
  if (stats.isDirectory()) throw new ResponseStatusError(404, 'The file could not be read.')
  return {
    size: Math.max(0, Math.min(stats.size, last + 1) - first),
    slice: (start, end) =>
      start === end ? Buffer.alloc(0) : createReadStream(path, { start: first + start, end: first + end - 1 })
  }
}

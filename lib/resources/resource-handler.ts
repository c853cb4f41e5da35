import { realpathSync, statSync } from 'node:fs'
import { realpath, stat } from 'node:fs/promises'
import { join, sep } from 'node:path'
import type { Readable } from 'node:stream'
import { fileURLToPath } from 'node:url'
import type Send from '@fastify/send'
import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { ResponseEntity } from '../contracts/response-entity.js'
import { answerUnlessRead } from '../handlers/read-only.js'
import { ResponseStatusError } from '../http/errors.js'
import type { PathPattern } from '../http/path-pattern.js'
import { parseRange } from '../http/range.js'
import { invalidOption } from '../support/check.js'
import { toList, type OneOrMany } from '../support/lists.js'
import { requireSend } from '../support/optional-peers.js'

/** Static files under a pattern. */
export interface ResourceOptions {
  /** Such as `/resources/**`. The file's path is what follows the pattern's literal start. */
  readonly path: OneOrMany<string>
  /** Folders, as paths or file URLs. The first that has the file serves it. */
  readonly locations: OneOrMany<string | URL>
  /** In seconds, for `Cache-Control: max-age`. 0 means `no-store`. */
  readonly cachePeriod?: number
  /** A whole Cache-Control header, in place of `cachePeriod`. */
  readonly cacheControl?: string
}

/** An empty segment, a dotfile, or one that a file system would read as more than a name. */
const UNSAFE_SEGMENT = /^$|^\.|[/\\\0]/

export class ResourceHandler {
  readonly name = 'resources'
  private readonly send = requireSend() as typeof Send
  private readonly folders: readonly string[]
  private readonly skipped: number
  private readonly cacheControl: string | undefined

  constructor(pattern: PathPattern, { locations, cachePeriod, cacheControl }: ResourceOptions) {
    this.folders = toList(locations).map(realFolder)
    const firstWild = pattern.parts.findIndex(part => part.kind === 'span' || part.literal === undefined)
    this.skipped = firstWild === -1 ? pattern.parts.length - 1 : firstWild
    this.cacheControl =
      cacheControl ??
      (cachePeriod === undefined ? undefined : cachePeriod === 0 ? 'no-store' : `max-age=${cachePeriod}`)
  }

  async handleRequest(request: FastifyRequest): Promise<ResponseEntity> {
    const { path, headers: requestHeaders } = exchangeOf(request)
    const segments = path!.segments.slice(this.skipped)
    const found = await this.find(segments)
    if (found === undefined) throw new ResponseStatusError(404, 'There is no such file.')
    const answer = answerUnlessRead(request)
    if (answer !== undefined) return answer

    const range = plainRange(requestHeaders.range, found.size)
    const sendRequest = { method: request.method, headers: { ...requestHeaders, range } } as unknown as Readable
    const sent = await this.send(sendRequest, segments.map(encodeURIComponent).join('/'), {
      root: found.folder,
      cacheControl: false,
      index: false
    })
    const { statusCode, headers, stream } = sent
    if (sent.type !== 'file') {
      const bounds = headers['Content-Range']
      throw new ResponseStatusError(statusCode, undefined, {
        headers: bounds === undefined ? {} : { 'content-range': bounds }
      })
    }
    return new ResponseEntity(
      stream,
      statusCode,
      this.cacheControl === undefined ? headers : { ...headers, 'cache-control': this.cacheControl }
    )
  }

  private async find(segments: readonly string[]): Promise<{ folder: string; size: number } | undefined> {
    if (segments.some(segment => UNSAFE_SEGMENT.test(segment))) return undefined
    for (const folder of this.folders) {
      try {
        // A symbolic link must not lead out of the folder, or to a dotfile, either.
        const file = await realpath(join(folder, ...segments))
        if (!file.startsWith(folder + sep) || file.includes(`${sep}.`, folder.length)) continue
        const stats = await stat(file)
        if (stats.isFile()) return { folder, size: stats.size }
      } catch (error) {
        if (!/^(ENOENT|ENOTDIR|ENAMETOOLONG|ELOOP|EACCES|EINVAL)$/.test((error as NodeJS.ErrnoException).code ?? '')) {
          throw new ResponseStatusError(500, 'The file could not be read.', { cause: error })
        }
      }
    }
    return undefined
  }
}

/** @fastify/send takes quadratic time over some Range headers, and misreads others. It still weighs If-Range. */
function plainRange(header: string | undefined, size: number): string | undefined {
  try {
    const range = parseRange(header, size)
    return range && `bytes=${range.start}-${range.end}`
  } catch {
    return `bytes=${size}-`
  }
}

function realFolder(location: string | URL): string {
  const text = String(location)
  const path = text.startsWith('file://') ? fileURLToPath(text) : text.replace(/^file:/, '')
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory() === true) return realpathSync(path)
  throw invalidOption(
    `The resource location '${text}'`,
    'is no folder. Create it, or correct the path, which is relative to the working directory.'
  )
}

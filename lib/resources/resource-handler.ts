import type { Readable } from 'node:stream'
import type Send from '@fastify/send'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { ModelAndView } from '../contracts/model-and-view.js'
import { ResponseEntity } from '../contracts/response-entity.js'
import { answerUnlessRead } from '../handlers/read-only.js'
import { isSafeMethod } from '../http/conditional.js'
import { ResponseStatusError } from '../http/errors.js'
import type { PathPattern } from '../http/path-pattern.js'
import { parseRange } from '../http/range.js'
import { addVary } from '../http/vary.js'
import { aBoolean, satisfies } from '../support/check.js'
import { toList, type OneOrMany } from '../support/lists.js'
import { requireSend } from '../support/optional-peers.js'
import { revalidated, wantsPage } from './fallback.js'
import { forwardToIndex, hasSlashTooMany, redirectToFolder } from './folders.js'
import { findIn, isSafePath, realFolder, requireFallback, type Resource } from './locations.js'
import { findCompressed, isCompressedCopy } from './precompressed.js'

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
  /** The file that stands for its folder, such as `index.html`. */
  readonly index?: string
  /** The file that answers for a missing page, as a single-page application needs. A missing script stays a 404. */
  readonly fallback?: string
  /** Serves `name.br`, `name.zst` or `name.gz` in the place of `name`, to a client that accepts it. */
  readonly precompressed?: boolean
}

export const FILE_CHECKS = {
  index: satisfies("a file's name, such as 'index.html'", value => typeof value === 'string' && isSafePath([value])),
  fallback: satisfies(
    "a file's path within a location, such as 'index.html'",
    value => typeof value === 'string' && isSafePath(value.split('/'))
  ),
  precompressed: aBoolean
}

export class ResourceHandler {
  readonly name = 'resources'
  private readonly send = requireSend() as typeof Send
  private readonly folders: readonly string[]
  private readonly skipped: number
  private readonly cacheControl: string | undefined

  constructor(
    pattern: PathPattern,
    private readonly options: ResourceOptions
  ) {
    const { locations, cachePeriod, cacheControl, fallback } = options
    this.folders = toList(locations).map(realFolder)
    if (fallback !== undefined) requireFallback(this.folders, fallback)
    const firstWild = pattern.parts.findIndex(part => part.kind === 'span' || part.literal === undefined)
    this.skipped = firstWild === -1 ? pattern.parts.length - 1 : firstWild
    this.cacheControl =
      cacheControl ??
      (cachePeriod === undefined ? undefined : cachePeriod === 0 ? 'no-store' : `max-age=${cachePeriod}`)
  }

  async handleRequest(request: FastifyRequest, reply: FastifyReply): Promise<ResponseEntity | ModelAndView> {
    const exchange = exchangeOf(request)
    const { path, isNested } = exchange
    const segments = path!.segments.slice(this.skipped)
    const folder = segments.at(-1) === '' ? segments.slice(0, -1) : segments
    const file = await this.findFile(segments)
    const index = file === undefined && !hasSlashTooMany(exchange) ? await this.findIndex(folder) : undefined
    const found = file ?? index ?? (await this.findFallback(request, reply, folder))
    if (found === undefined) throw new ResponseStatusError(404, 'There is no such file.')
    const redirect = index === undefined || isNested ? undefined : redirectToFolder(request.url)
    const forward = index && forwardToIndex(exchange, this.options.index!)
    return answerUnlessRead(request) ?? redirect ?? forward ?? this.serve(request, reply, found)
  }

  /** A compressed copy has no URL of its own, which would lead round a guard of the file's. */
  private async findFile(segments: readonly string[]): Promise<Resource | undefined> {
    const file = await findIn(this.folders, segments)
    return file !== undefined && this.options.precompressed === true && (await isCompressedCopy(file))
      ? undefined
      : file
  }

  private async findIndex(folder: readonly string[]): Promise<Resource | undefined> {
    const { index } = this.options
    return index === undefined ? undefined : findIn(this.folders, [...folder, index])
  }

  private async findFallback(
    request: FastifyRequest,
    reply: FastifyReply,
    segments: readonly string[]
  ): Promise<Resource | undefined> {
    const { fallback } = this.options
    const { headers, includedBy } = exchangeOf(request)
    // A part of a page is never the page.
    if (fallback === undefined || includedBy !== undefined) return undefined
    // A page's own route may have an encoded slash, which names no file here.
    const names = segments.map(segment => segment.replace(/[/\\]/g, '_'))
    if (!isSafeMethod(request.method) || !isSafePath(names)) return undefined
    addVary(reply, 'Accept')
    const name = segments.at(-1) ?? ''
    const isPage = wantsPage(headers, name, name.includes('.') ? this.send.mime.getType(name) : null)
    return isPage ? findIn(this.folders, fallback.split('/')) : undefined
  }

  private async serve(request: FastifyRequest, reply: FastifyReply, file: Resource): Promise<ResponseEntity> {
    const { headers: requestHeaders, includedBy } = exchangeOf(request)
    // What is included becomes text within a page.
    const mayCompress = this.options.precompressed === true && includedBy === undefined
    if (mayCompress) addVary(reply, 'Accept-Encoding')
    const compressed = mayCompress ? await findCompressed(file, requestHeaders['accept-encoding']) : undefined
    const { folder, segments, size } = compressed ?? file

    const range = plainRange(requestHeaders.range, size)
    // The length that a HEAD tells counts what the page includes.
    const method = includedBy === undefined ? request.method : 'GET'
    const sendRequest = { method, headers: { ...requestHeaders, range } } as unknown as Readable
    const sent = await this.send(sendRequest, segments.map(encodeURIComponent).join('/'), {
      root: folder,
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
    const name = file.segments.join('/')
    const cacheControl = name === this.options.fallback ? revalidated(this.cacheControl) : this.cacheControl
    return new ResponseEntity(stream, statusCode, {
      ...headers,
      ...(compressed &&
        statusCode !== 304 && { 'Content-Type': this.typeOf(name), 'content-encoding': compressed.coding }),
      ...(cacheControl !== undefined && { 'cache-control': cacheControl })
    })
  }

  /** As @fastify/send labels the file itself. */
  private typeOf(name: string): string {
    const type = this.send.mime.getType(`/${name}`) ?? 'application/octet-stream'
    return this.send.isUtf8MimeType(type) ? `${type}; charset=utf-8` : type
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

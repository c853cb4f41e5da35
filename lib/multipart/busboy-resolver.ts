import { finished } from 'node:stream'
import type * as BusboyModule from '@fastify/busboy'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { abandonBody, isRefusal } from '../bodies/raw-body.js'
import type { MultipartForm, MultipartResolver } from '../contracts/strategies.js'
import { codingError } from '../http/content-coding.js'
import { withoutUndefined } from '../support/objects.js'
import { requireBusboy } from '../support/optional-peers.js'
import { Feed } from './feed.js'
import { FormParts, overUploadLimit } from './form-parts.js'
import { malformedUpload } from './part-head.js'
import { Spool } from './spool.js'

/** Limits on uploads. A request over one gets a 413. Sizes are in bytes. */
export interface MultipartOptions {
  /** The default is 10 MiB. */
  readonly maxFileSize?: number
  /** The default is 50 MiB, or one file of `maxFileSize` and 1 MiB if that is more. */
  readonly maxRequestSize?: number
  /** Inputs that were left blank count as fields. The default is 100. */
  readonly maxFiles?: number
  /** The default is 50,000. */
  readonly maxFields?: number
  /** The default is 1 MiB. */
  readonly maxFieldSize?: number
  /** A larger file goes to disk. The default is 64 KiB. */
  readonly fileSizeThreshold?: number
  /** The folder for temporary files. The default is the system's. */
  readonly location?: string
}

const MIB = 1024 * 1024
const MAX_BOUNDARY = 250

/** @internal Its type would make every user's compiler look for the optional package. */
export function loadBusboy(): typeof BusboyModule.Dicer {
  return (requireBusboy() as typeof BusboyModule).Dicer
}

export class BusboyMultipartResolver implements MultipartResolver {
  private readonly limits: Required<Omit<MultipartOptions, 'location'>>

  constructor(private readonly options: MultipartOptions) {
    const { maxFileSize = 10 * MIB } = options
    const maxRequestSize = Math.max(50 * MIB, maxFileSize + MIB)
    this.limits = {
      maxFileSize,
      maxRequestSize,
      maxFiles: 100,
      maxFields: 50_000,
      maxFieldSize: MIB,
      fileSizeThreshold: 65_536,
      ...withoutUndefined(options)
    }
  }

  async resolveMultipart(
    request: FastifyRequest,
    reply: FastifyReply,
    body: NodeJS.ReadableStream
  ): Promise<MultipartForm> {
    const spool = new Spool(this.options.location, this.limits.fileSizeThreshold)
    request.dispatch.registerDestructionCallback(() => spool.clear())
    try {
      if (Number(request.headers['content-length']) > this.limits.maxRequestSize) {
        throw overUploadLimit(this.limits, 'maxRequestSize')
      }
      return await this.parse(request, body, spool)
    } catch (error) {
      abandonBody(reply)
      await spool.clear()
      throw error
    }
  }

  /** busboy's own layer above Dicer loses the charsets that parts declare, and the bytes of file names. */
  private async parse(
    { headers, dispatch: { signal } }: FastifyRequest,
    body: NodeJS.ReadableStream,
    spool: Spool
  ): Promise<MultipartForm> {
    const Dicer = loadBusboy()
    const type = headers['content-type'] ?? ''
    const [, quoted, boundary = quoted] = /;\s*boundary=(?:"([^"]+)"|([^;\s]+))/i.exec(type) ?? []
    const malformed = (cause: unknown): Error => codingError(headers) ?? malformedUpload(cause)
    if (signal.aborted || boundary === undefined || Buffer.byteLength(boundary) > MAX_BOUNDARY) {
      throw malformed(signal.reason)
    }

    const parser = new Dicer({ boundary })
    const feed = new Feed(body, parser, this.limits)
    const breakOff = (cause: unknown): void => feed.fail(malformed(cause))
    const parts = new FormParts(this.limits, spool, error => feed.fail(error))
    parser.on('part', part => parts.begin(part.on('error', breakOff))).on('error', breakOff)
    signal.addEventListener('abort', () => breakOff(signal.reason), { once: true })
    // Unlike a listener, this hears of a hook's stream that failed while the request waited for its handler.
    finished(body, { writable: false }, error => error && (isRefusal(error) ? feed.fail(error) : breakOff(error)))

    const ending = await feed.whole
    if (parts.unread > (endsInEmptyPart(ending, boundary) ? 1 : 0)) throw malformed(undefined)
    return Promise.race([parts.toForm(/;\s*charset="?([\w-]+)/i.exec(type)?.[1]), feed.failure])
  }
}

/** Some clients write one boundary too many before the last, above all for a form without fields. */
function endsInEmptyPart(ending: string, boundary: string): boolean {
  return ['\r\n', '\r\n\r\n'].some(gap => ending.includes(`--${boundary}${gap}--${boundary}--`))
}

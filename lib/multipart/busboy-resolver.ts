import { finished } from 'node:stream'
import type * as BusboyModule from '@fastify/busboy'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { abandonBody, isRefusal } from '../bodies/raw-body.js'
import type { MultipartForm, MultipartResolver } from '../contracts/strategies.js'
import { codingError } from '../http/content-coding.js'
import { ResponseStatusError } from '../http/errors.js'
import { withoutUndefined } from '../support/objects.js'
import { requireBusboy } from '../support/optional-peers.js'
import { FormParts, overUploadLimit } from './form-parts.js'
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
      body.unpipe().pause()
      abandonBody(reply)
      await spool.clear()
      throw error
    }
  }

  /** busboy's own layer above Dicer loses the charsets that parts declare, and the bytes of file names. */
  private parse(
    { headers, dispatch: { signal } }: FastifyRequest,
    body: NodeJS.ReadableStream,
    spool: Spool
  ): Promise<MultipartForm> {
    const Dicer = loadBusboy()
    const type = headers['content-type'] ?? ''
    const [, quoted, boundary = quoted] = /;\s*boundary=(?:"([^"]+)"|([^;\s]+))/i.exec(type) ?? []
    return new Promise((resolve, reject) => {
      const malformed = (cause: unknown): void =>
        reject(
          codingError(headers) ??
            new ResponseStatusError(400, 'The multipart body is malformed or incomplete.', { cause })
        )
      if (signal.aborted || boundary === undefined || Buffer.byteLength(boundary) > MAX_BOUNDARY) {
        return malformed(signal.reason)
      }
      signal.addEventListener('abort', () => malformed(signal.reason), { once: true })

      const parts = new FormParts(this.limits, spool, reject)
      const parser = new Dicer({ boundary })
      parser.on('part', part => parts.begin(part.on('error', malformed))).on('error', malformed)
      // A hook's stream may have failed while the request waited for its handler.
      finished(body, { writable: false }, error => error && (isRefusal(error) ? reject(error) : malformed(error)))

      // The parser finishes at the last boundary, and the pipe then stops. What follows is read too, within the limit:
      // it would block the connection, and a hook's stream may refuse the body only at its end.
      const parsed = new Promise(done => parser.once('finish', done))
      const ended = new Promise(done => body.once('end', done))
      body.pipe(parser)
      void parsed.then(() => body.unpipe(parser).resume())
      Promise.all([parsed, ended])
        .then(() => parts.toForm(/;\s*charset="?([\w-]+)/i.exec(type)?.[1]))
        .then(resolve, reject)

      let received = 0
      body.on('data', (chunk: Buffer) => {
        if ((received += chunk.length) > this.limits.maxRequestSize) {
          reject(overUploadLimit(this.limits, 'maxRequestSize'))
        }
      })
    })
  }
}

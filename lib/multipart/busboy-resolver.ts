import type { Readable } from 'node:stream'
import type * as BusboyModule from '@fastify/busboy'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { abandonBody } from '../bodies/raw-body.js'
import type { MultipartForm, MultipartResolver } from '../contracts/strategies.js'
import { PayloadTooLargeError, ResponseStatusError } from '../http/errors.js'
import { addField, type FormFields } from '../http/form.js'
import { MultipartFile } from '../http/multipart-file.js'
import { dictionary, withoutUndefined } from '../support/objects.js'
import { optionalPeer } from '../support/optional-peer.js'
import { Spool } from './spool.js'

/** Limits on uploads. A request over one gets a 413. Sizes are in bytes. */
export interface MultipartOptions {
  /** The default is 10 MiB. */
  readonly maxFileSize?: number
  /** The default is 50 MiB, or one file of `maxFileSize` and 1 MiB if that is more. */
  readonly maxRequestSize?: number
  /** The default is 20. */
  readonly maxFiles?: number
  /** The default is 1,000. */
  readonly maxFields?: number
  /** The default is 1 MiB. */
  readonly maxFieldSize?: number
  /** A larger file goes to disk. The default is 64 KiB. */
  readonly fileSizeThreshold?: number
  /** The folder for temporary files. The default is the system's. */
  readonly location?: string
}

const MIB = 1024 * 1024

/** @internal Its type would make every user's compiler look for the optional package. */
export function loadBusboy(): typeof BusboyModule.Busboy {
  return optionalPeer<typeof BusboyModule>('@fastify/busboy', 'Uploads').Busboy
}

export class BusboyMultipartResolver implements MultipartResolver {
  private readonly limits: Required<Omit<MultipartOptions, 'location'>>

  constructor(private readonly options: MultipartOptions) {
    const { maxFileSize = 10 * MIB } = options
    const maxRequestSize = Math.max(50 * MIB, maxFileSize + MIB)
    this.limits = {
      maxFileSize,
      maxRequestSize,
      maxFiles: 20,
      maxFields: 1000,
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
      if (Number(request.headers['content-length']) > this.limits.maxRequestSize) throw this.over('maxRequestSize')
      return await this.parse(request, body, spool)
    } catch (error) {
      body.unpipe().pause()
      abandonBody(reply)
      await spool.clear()
      throw error
    }
  }

  private parse(request: FastifyRequest, body: NodeJS.ReadableStream, spool: Spool): Promise<MultipartForm> {
    const { maxFileSize, maxRequestSize, maxFiles, maxFields, maxFieldSize } = this.limits
    const Busboy = loadBusboy()
    const { signal } = request.dispatch
    return new Promise((resolve, reject) => {
      const malformed = (cause: unknown): void =>
        reject(new ResponseStatusError(400, 'The multipart body is malformed or incomplete.', { cause }))
      if (signal.aborted) return malformed(signal.reason)
      signal.addEventListener('abort', () => malformed(signal.reason), { once: true })

      const fields: FormFields = dictionary()
      const fieldTypes = dictionary<string>()
      const stored: Array<Promise<MultipartFile>> = []
      let parser: BusboyModule.BusboyInstance
      try {
        const limits = {
          fileSize: maxFileSize,
          files: maxFiles,
          fields: maxFields,
          fieldSize: maxFieldSize,
          parts: maxFiles + maxFields + 1
        }
        parser = new Busboy({ headers: { 'content-type': request.headers['content-type']! }, limits })
      } catch (error) {
        return malformed(error)
      }

      parser.on('field', (name = '', value, _nameCut, valueCut, _encoding, contentType) => {
        if (valueCut) reject(this.over('maxFieldSize'))
        // busboy puts this in the place of bytes that are invalid in the field's charset.
        if (value.includes('\ufffd')) {
          reject(new ResponseStatusError(400, `The field '${name.slice(0, 100)}' is not valid text. Send UTF-8.`))
        }
        addField(fields, name, value)
        fieldTypes[name] ??= contentType
      })
      parser.on('file', (name = '', stream: Readable, filename = '', _encoding, contentType) => {
        stream.on('limit', () => reject(this.over('maxFileSize'))).on('error', malformed)
        const file = spool
          .store(stream)
          .then(({ size, content }) => new MultipartFile(name, filename, contentType, size, content))
        file.catch(reject)
        stored.push(file)
      })
      parser.on('filesLimit', () => reject(this.over('maxFiles')))
      parser.on('fieldsLimit', () => reject(this.over('maxFields')))
      parser.on('partsLimit', () => reject(this.over('maxFields')))
      parser.on('error', malformed)
      parser.on(
        'finish',
        () => void Promise.all(stored).then(files => resolve({ fields, fieldTypes, files: byName(files) }), reject)
      )

      let received = 0
      body.on('error', malformed).pipe(parser)
      body.on('data', (chunk: Buffer) => {
        if (received <= maxRequestSize && (received += chunk.length) > maxRequestSize) {
          reject(this.over('maxRequestSize'))
        }
      })
    })
  }

  private over(limit: keyof typeof this.limits): PayloadTooLargeError {
    return new PayloadTooLargeError(`The upload is over the limit ${limit}, which is ${this.limits[limit]}.`)
  }
}

function byName(files: readonly MultipartFile[]): Record<string, MultipartFile[]> {
  const grouped = dictionary<MultipartFile[]>()
  for (const file of files) if (file.name !== '__proto__') (grouped[file.name] ??= []).push(file)
  return grouped
}

import type { Readable } from 'node:stream'
import type { MultipartForm } from '../contracts/strategies.js'
import { ByteCollector } from '../http/byte-collector.js'
import { decodeBody, decoderFor } from '../http/charset.js'
import { PayloadTooLargeError } from '../http/errors.js'
import { addField, type FormFields } from '../http/form.js'
import { MultipartFile } from '../http/multipart-file.js'
import { dictionary } from '../support/objects.js'
import {
  decodeName,
  filenameOf,
  malformedUpload,
  notText,
  readHead,
  type PartHead,
  type PartHeaders
} from './part-head.js'
import type { Spool, Spooled } from './spool.js'

export type UploadLimits = Readonly<
  Record<'maxFileSize' | 'maxRequestSize' | 'maxFiles' | 'maxFields' | 'maxFieldSize', number>
>

export function overUploadLimit(limits: UploadLimits, name: keyof UploadLimits): PayloadTooLargeError {
  return new PayloadTooLargeError(`The upload is over the limit ${name}, which is ${limits[name]}.`)
}

/** Gathers one request's parts within the limits, and decodes their text when all have come. */
export class FormParts {
  private readonly fields: Array<{ head: PartHead; bytes: ByteCollector }> = []
  private readonly files: Array<Promise<Spooled & { head: PartHead }>> = []
  private readonly endings: Array<Promise<void>> = []
  private readonly counts = { maxFiles: 0, maxFields: 0 }
  private headless = 0

  constructor(
    private readonly limits: UploadLimits,
    private readonly spool: Spool,
    private readonly fail: (error: unknown) => void
  ) {}

  /** How many parts have headers that never came to an end. The parser passes over those. */
  get unread(): number {
    return this.headless
  }

  /** Takes a part as the parser finds it, before its headers have come. */
  begin(part: Readable): void {
    // One whose headers never end has its cost too.
    if (this.headless++ > this.limits.maxFields) this.fail(overUploadLimit(this.limits, 'maxFields'))
    part.once('header', (headers: PartHeaders) => {
      this.headless--
      // The parser gives no headers where it cannot read their first line, and the content would be lost unnoticed.
      if (Object.keys(headers).length === 0) part.once('data', () => this.fail(malformedUpload()))
      try {
        this.add(readHead(headers), part)
      } catch (error) {
        this.fail(error)
      }
    })
  }

  /** Without a `head`, the part is dropped. */
  private add(head: PartHead | undefined, content: Readable): void {
    const isFile = head !== undefined && (head.filename !== undefined || head.type === 'application/octet-stream')
    // A file input that was left blank counts as a field, unless it turns out to have content.
    const isBlank = head?.filename === ''
    if (!this.count(isFile && !isBlank ? 'maxFiles' : 'maxFields') || head === undefined) return void content.resume()
    const limit = isFile ? 'maxFileSize' : 'maxFieldSize'
    let size = 0
    const measure = ({ length }: Buffer): boolean => {
      if (isBlank && size === 0 && !this.count('maxFiles')) return false
      if ((size += length) > this.limits[limit]) this.fail(overUploadLimit(this.limits, limit))
      return size <= this.limits[limit]
    }
    if (isFile) {
      const stored = this.spool.store(content, measure).then(spooled => ({ ...spooled, head }))
      stored.catch(this.fail)
      this.files.push(stored)
    } else {
      const bytes = new ByteCollector()
      this.fields.push({ head, bytes })
      this.endings.push(new Promise(resolve => content.on('end', resolve)))
      content.on('data', (chunk: Buffer) => measure(chunk) && bytes.add(chunk))
    }
  }

  /** `declared` is the charset of the request's own Content-Type. */
  async toForm(declared: string | undefined): Promise<MultipartForm> {
    const [stored] = await Promise.all([Promise.all(this.files), Promise.all(this.endings)])
    const texts = this.fields.map(({ head, bytes }) => ({ head, bytes: bytes.take() }))
    const charset =
      texts
        .find(({ head }) => head.name === '_charset_')
        ?.bytes.toString()
        .trim() || declared
    const form = {
      fields: dictionary() as FormFields,
      fieldTypes: dictionary<string>(),
      files: dictionary<MultipartFile[]>()
    }
    for (const { head, bytes } of texts) {
      const name = decodeName(head.name, charset, "A field's name")
      addField(form.fields, name, decodeField(name, bytes, head.charset ?? charset))
      form.fieldTypes[name] ??= head.type
    }
    for (const { head, size, content } of stored) {
      const name = decodeName(head.name, charset, "A field's name")
      const file = new MultipartFile(name, filenameOf(head, charset), head.type, size, content, head.charset)
      if (name !== '__proto__') (form.files[name] ??= []).push(file)
    }
    return form
  }

  private count(limit: keyof typeof this.counts): boolean {
    if (++this.counts[limit] > this.limits[limit]) this.fail(overUploadLimit(this.limits, limit))
    return this.counts[limit] <= this.limits[limit]
  }
}

function decodeField(name: string, bytes: Buffer, charset: string | undefined): string {
  // An unknown charset is a 415 that names it.
  decoderFor(charset)
  try {
    return decodeBody(bytes, charset)
  } catch {
    throw notText(`The field '${name.slice(0, 100)}'`, charset)
  }
}

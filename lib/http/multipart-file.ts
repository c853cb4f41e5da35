import { createReadStream } from 'node:fs'
import { open, readFile, writeFile } from 'node:fs/promises'
import { Readable } from 'node:stream'

const COPY_CHUNK = 512 * 1024

/**
 * An uploaded file. Its content is there until the request completes: call `transferTo` to keep it.
 *
 * @example
 * await file.transferTo(join(covers, `${randomUUID()}.png`))
 */
export class MultipartFile {
  /** `content` is the bytes, or the path of the temporary file that holds them. */
  constructor(
    /** The name of the form field. */
    readonly name: string,
    /** The client's name for the file, without folders. Do not trust it as a path. */
    readonly originalFilename: string,
    /** The media type that the client declared. */
    readonly contentType: string,
    /** The length in bytes. */
    readonly size: number,
    private readonly content: Buffer | string,
    /** The charset that the client declared, if any. */
    readonly charset?: string
  ) {}

  /** True for a file input that was left blank, too. */
  get isEmpty(): boolean {
    return this.size === 0
  }

  /** The whole content, in memory. */
  async bytes(): Promise<Buffer> {
    return typeof this.content === 'string' ? readFile(this.content) : this.content
  }

  /** The content as a new stream. */
  stream(): Readable {
    return typeof this.content === 'string' ? createReadStream(this.content) : Readable.from(this.content)
  }

  /** Copies the content to a file. A new one gets the mode that `writeFile` would give it. */
  async transferTo(path: string): Promise<void> {
    if (typeof this.content !== 'string') return writeFile(path, this.content)
    // `copyFile` would pass on the temporary file's private mode. Opened first, so that a missing one harms no target.
    const source = (await open(this.content)).createReadStream({ highWaterMark: COPY_CHUNK })
    try {
      await writeFile(path, source)
    } finally {
      source.destroy()
    }
  }

  /** Leaves out the content and the temporary path. */
  toJSON(): object {
    return { name: this.name, originalFilename: this.originalFilename, contentType: this.contentType, size: this.size }
  }
}

import { randomUUID } from 'node:crypto'
import { open, rm, type FileHandle } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Readable } from 'node:stream'

export interface Spooled {
  readonly size: number
  /** The bytes, or the path of the file that holds them. */
  readonly content: Buffer | string
}

/** Holds one request's uploads: the small in memory, the large in temporary files. */
export class Spool {
  private readonly paths: string[] = []
  private readonly writing = new Map<Readable, Promise<unknown>>()
  private cleared = false

  constructor(
    private readonly folder: string | undefined,
    private readonly threshold: number
  ) {}

  /** It stops at the first chunk that `admits` refuses. */
  store(stream: Readable, admits: (chunk: Buffer) => boolean): Promise<Spooled> {
    // The parser may still hand over parts of the chunk in which the request failed.
    if (this.cleared) stream.destroy()
    const stored = this.write(stream, admits)
    this.writing.set(stream, stored)
    return stored
  }

  /** Stops what is still being written, and removes every file. */
  async clear(): Promise<void> {
    this.cleared = true
    for (const stream of this.writing.keys()) stream.destroy()
    await Promise.allSettled(this.writing.values())
    await Promise.all(this.paths.splice(0).map(path => rm(path, { force: true })))
  }

  private async write(stream: Readable, admits: (chunk: Buffer) => boolean): Promise<Spooled> {
    const path = join(this.folder ?? tmpdir(), `fastify-dispatcher-${randomUUID()}`)
    const held: Buffer[] = []
    let size = 0
    let file: FileHandle | undefined
    try {
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        if (!admits(chunk)) break
        held.push(chunk)
        size += chunk.length
        if (size <= this.threshold) continue
        if (file === undefined) {
          this.paths.push(path)
          file = await open(path, 'wx', 0o600)
        }
        for (const part of held.splice(0)) await file.appendFile(part)
      }
    } finally {
      await file?.close()
    }
    return { size, content: file === undefined ? Buffer.concat(held) : path }
  }
}

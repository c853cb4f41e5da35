import { randomUUID } from 'node:crypto'
import { open, rm, type FileHandle } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Readable } from 'node:stream'
import { ByteCollector } from '../http/byte-collector.js'

const MIN_WRITE = 16 * 1024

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
    const stored = this.write(stream, admits).finally(() => this.writing.delete(stream))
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
    const held = new ByteCollector()
    let path: string | undefined
    let size = 0
    let file: FileHandle | undefined
    try {
      for await (const chunk of stream as AsyncIterable<Buffer>) {
        if (!admits(chunk)) break
        held.add(chunk)
        size += chunk.length
        if (size <= this.threshold) continue
        if (file === undefined) {
          this.paths.push((path = join(this.folder ?? tmpdir(), `fastify-dispatcher-${randomUUID()}`)))
          file = await open(path, 'wx', 0o600)
        }
        if (held.length >= MIN_WRITE) await file.appendFile(held.take())
      }
      await file?.appendFile(held.take())
    } finally {
      await file?.close()
    }
    // A copy, so that a small file does not keep the whole chunk alive that it came in.
    return { size, content: path ?? Buffer.concat([held.take()]) }
  }
}

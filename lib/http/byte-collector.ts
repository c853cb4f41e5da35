const EMPTY = Buffer.alloc(0)

/** Gathers chunks in one buffer. A list of them would cost about 200 bytes each, and a client can send one byte at a time. */
export class ByteCollector {
  length = 0
  private room: Buffer = EMPTY

  add(chunk: Buffer): void {
    const needed = this.length + chunk.length
    // Most contents come in one chunk, which then is never copied.
    if (this.length === 0) this.room = chunk
    else {
      if (needed > this.room.length) this.room = Buffer.concat([this.room], needed * 2)
      this.room.set(chunk, this.length)
    }
    this.length = needed
  }

  /** Gives what has been gathered, and starts again. */
  take(): Buffer {
    const { room, length } = this
    this.room = EMPTY
    this.length = 0
    return length === room.length ? room : room.subarray(0, length)
  }
}

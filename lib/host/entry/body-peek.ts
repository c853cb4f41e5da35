import type { Readable } from 'node:stream'

/** Waits for a body of this length, and puts it back for whoever reads it next. It gives less if the body ends early. */
export function peekAtBody(body: Readable, length: number, done: (bytes: Buffer) => void): void {
  const finish = (bytes: Buffer | null = null): void => {
    body.off('readable', onReadable).off('close', onClose)
    if (bytes !== null) body.unshift(bytes)
    // The stream takes a tick to notice that nothing waits for 'readable' any more.
    process.nextTick(done, bytes ?? Buffer.alloc(0))
  }
  const onClose = (): void => finish()
  // The stream gathers the chunks itself, and gives none until it has them all or has ended.
  const onReadable = (): void => {
    const bytes = body.read(length) as Buffer | null
    if (bytes !== null) finish(bytes)
  }
  body.on('readable', onReadable).on('close', onClose)
}

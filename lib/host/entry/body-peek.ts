import type { Readable } from 'node:stream'

/**
 * Waits for a body of this length, and puts it back for whoever reads it next. It gives less if the body ends early,
 * and undefined after `timeout`, unless that is 0.
 */
export function peekAtBody(body: Readable, length: number, timeout: number): Promise<Buffer | undefined> {
  return new Promise(resolve => {
    const finish = (bytes?: Buffer): void => {
      clearTimeout(timer)
      body.off('readable', onReadable).off('close', onClose)
      if (bytes?.length) body.unshift(bytes)
      // The stream takes a tick to notice that nothing waits for 'readable' any more.
      process.nextTick(resolve, bytes)
    }
    const onClose = (): void => finish(Buffer.alloc(0))
    // The stream gathers the chunks itself, and gives none until it has them all or has ended.
    const onReadable = (): void => {
      const bytes = body.read(length) as Buffer | null
      if (bytes !== null) finish(bytes)
    }
    const timer = timeout > 0 ? setTimeout(() => finish(), timeout) : undefined
    body.on('readable', onReadable).on('close', onClose)
  })
}

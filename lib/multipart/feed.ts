import type { Writable } from 'node:stream'
import { overUploadLimit, type UploadLimits } from './form-parts.js'

const BYTE_ORDER_MARK = Buffer.from('\ufeff')
/** Holds two of the longest boundaries. */
const ENDING_SIZE = 1024

/**
 * Passes a body to its parser. A pipe would stop where the parser finishes, at the last boundary. What follows is read
 * too, within the limit: it would block the connection, and a hook's stream may refuse the body only at its end.
 */
export class Feed {
  /** The body's last bytes, once it has ended and the parser has finished. */
  readonly whole: Promise<string>
  /** Rejects with what `fail` is first given, and otherwise never settles. */
  readonly failure: Promise<never>
  private reject!: (error: unknown) => void
  private state: 'parsing' | 'epilogue' | 'failed' = 'parsing'
  private size = 0
  private ending: Buffer = Buffer.alloc(0)

  constructor(
    private readonly body: NodeJS.ReadableStream,
    private readonly parser: Writable,
    private readonly limits: UploadLimits
  ) {
    this.failure = new Promise((_, reject) => (this.reject = reject))
    const parsed = new Promise(resolve => parser.once('finish', resolve)).then(() => this.readOn('epilogue'))
    const ended = new Promise(resolve =>
      (body as { readableEnded?: boolean }).readableEnded ? resolve(0) : body.once('end', resolve)
    )
    this.whole = Promise.race([
      this.failure,
      Promise.all([parsed, ended.then(() => parser.end())]).then(() => this.ending.subarray(-ENDING_SIZE).toString())
    ])
    parser.on('drain', () => this.readOn(this.state))
    body.on('data', this.take).resume()
  }

  /** Stops reading. */
  fail(error: unknown): void {
    if (this.state === 'failed') return
    this.state = 'failed'
    this.body.off('data', this.take).pause()
    this.reject(error)
  }

  private readOn(state: Feed['state']): void {
    if (this.state === 'failed') return
    this.state = state
    this.body.resume()
  }

  private readonly take = (data: Buffer | string): void => {
    const chunk = typeof data === 'string' ? Buffer.from(data) : data
    // It would make the first boundary, and with it the first part, a preamble.
    const isMarked = this.size === 0 && BYTE_ORDER_MARK.equals(chunk.subarray(0, BYTE_ORDER_MARK.length))
    if ((this.size += chunk.length) > this.limits.maxRequestSize) {
      return this.fail(overUploadLimit(this.limits, 'maxRequestSize'))
    }
    this.ending = chunk.length < ENDING_SIZE ? Buffer.concat([this.ending.subarray(-ENDING_SIZE), chunk]) : chunk
    if (this.state !== 'parsing') return
    if (!this.parser.write(isMarked ? chunk.subarray(BYTE_ORDER_MARK.length) : chunk)) this.body.pause()
  }
}

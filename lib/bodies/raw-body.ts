import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { ByteCollector } from '../http/byte-collector.js'
import { PayloadTooLargeError, ResponseStatusError } from '../http/errors.js'

const MAX_DRAINED_BYTES = 256 * 1024 * 1024

/** What the host's preParsing hooks may put in the request's place. */
export type Payload = Readable & { receivedEncodedLength?: number }

/** Collects a body. Fastify's own reader would answer an error at once, before any interceptor has had its say. */
export function readRawBody(
  payload: Payload,
  declaredLength: number,
  limit: number,
  done: (body: Buffer | Error) => void
): void {
  if (declaredLength > limit) return done(tooLarge(limit))
  if (payload.errored != null) return done(unread(payload.errored))
  const bytes = new ByteCollector()
  let finished = false

  const finish = (body: Buffer | Error): void => {
    if (finished) return
    finished = true
    done(body)
  }
  payload.on('data', (data: Buffer | string) => {
    if (finished) return
    const chunk = typeof data === 'string' ? Buffer.from(data) : data
    if (Math.max(bytes.length + chunk.length, payload.receivedEncodedLength ?? 0) > limit) finish(tooLarge(limit))
    else bytes.add(chunk)
  })
  payload.on('end', () => {
    const isWhole = Number.isNaN(declaredLength) || (payload.receivedEncodedLength || bytes.length) === declaredLength
    finish(isWhole ? bytes.take() : new ResponseStatusError(400, 'The length of the body differs from Content-Length.'))
  })
  payload.on('error', cause => finish(unread(cause)))
  payload.resume()
}

function unread(cause: unknown): Error {
  return isRefusal(cause) ? cause : new ResponseStatusError(400, 'The body could not be read to its end.', { cause })
}

/** Whether the error of a body's stream names its own answer, as that of a hook that checks a signature does. */
export function isRefusal(error: unknown): error is Error {
  const { statusCode } = Object(error) as { statusCode?: unknown }
  return (
    error instanceof ResponseStatusError ||
    (error instanceof Error && typeof statusCode === 'number' && statusCode >= 400)
  )
}

/** Lets a client finish sending a refused body of modest size: a browser hears no answer before that. Others are hung up on. */
export function abandonBody(reply: FastifyReply): void {
  const { raw, headers } = reply.request
  const isModest = Number(headers['content-length']) <= MAX_DRAINED_BYTES
  if (!isModest && raw.httpVersionMajor === 1 && !reply.raw.headersSent) return void reply.header('connection', 'close')
  // Where no header can end the connection any more, it would be stuck behind what nobody reads.
  let drained = 0
  raw.unpipe().on('data', ({ length }: Buffer) => (drained += length) > MAX_DRAINED_BYTES && raw.destroy())
  raw.resume()
}

export function tooLarge(limit: number): PayloadTooLargeError {
  return new PayloadTooLargeError(`The body is larger than ${limit} bytes (bodyLimit).`)
}

import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { PayloadTooLargeError, ResponseStatusError } from '../http/errors.js'

const MAX_DRAINED_BYTES = 16 * 1024 * 1024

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
  const chunks: Buffer[] = []
  let length = 0
  let finished = false

  const finish = (body: Buffer | Error): void => {
    if (finished) return
    finished = true
    done(body)
  }
  payload.on('data', (chunk: Buffer | string) => {
    if (finished) return
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk
    chunks.push(bytes)
    length += bytes.length
    if (length > limit || (payload.receivedEncodedLength ?? 0) > limit) finish(tooLarge(limit))
  })
  payload.on('end', () => {
    const isWhole = Number.isNaN(declaredLength) || (payload.receivedEncodedLength || length) === declaredLength
    if (!isWhole) finish(new ResponseStatusError(400, 'The length of the body differs from Content-Length.'))
    else finish(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks, length))
  })
  payload.on('error', cause =>
    finish(new ResponseStatusError(400, 'The body could not be read to its end.', { cause }))
  )
  payload.resume()
}

/** Lets a client finish sending a refused body of modest size, so that it hears the answer. Others are hung up on. */
export function abandonBody(reply: FastifyReply): void {
  const { raw, headers } = reply.request
  if (Number(headers['content-length']) <= MAX_DRAINED_BYTES) raw.unpipe().resume()
  else if (raw.httpVersionMajor === 1) reply.header('connection', 'close')
}

function tooLarge(limit: number): PayloadTooLargeError {
  return new PayloadTooLargeError(`The body is larger than ${limit} bytes.`)
}

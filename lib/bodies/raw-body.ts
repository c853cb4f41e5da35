import type { Readable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { PayloadTooLargeError, ResponseStatusError } from '../http/errors.js'

const EMPTY = Buffer.alloc(0)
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
  let bytes: Buffer = EMPTY
  let length = 0
  let finished = false

  const finish = (body: Buffer | Error): void => {
    if (finished) return
    finished = true
    done(body)
  }
  payload.on('data', (data: Buffer | string) => {
    if (finished) return
    const chunk = typeof data === 'string' ? Buffer.from(data) : data
    if (Math.max(length + chunk.length, payload.receivedEncodedLength ?? 0) > limit) return finish(tooLarge(limit))
    bytes = length === 0 ? chunk : append(bytes, length, chunk)
    length += chunk.length
  })
  payload.on('end', () => {
    const isWhole = Number.isNaN(declaredLength) || (payload.receivedEncodedLength || length) === declaredLength
    if (!isWhole) finish(new ResponseStatusError(400, 'The length of the body differs from Content-Length.'))
    else finish(length === bytes.length ? bytes : bytes.subarray(0, length))
  })
  payload.on('error', cause =>
    finish(
      cause instanceof ResponseStatusError
        ? cause
        : new ResponseStatusError(400, 'The body could not be read to its end.', { cause })
    )
  )
  payload.resume()
}

/** A list of the chunks would cost about 200 bytes for each, and a client can send one byte at a time. */
function append(bytes: Buffer, length: number, chunk: Buffer): Buffer {
  const needed = length + chunk.length
  const room = needed <= bytes.length ? bytes : Buffer.concat([bytes], needed * 2)
  room.set(chunk, length)
  return room
}

/** Lets a client finish sending a refused body of modest size: a browser hears no answer before that. Others are hung up on. */
export function abandonBody(reply: FastifyReply): void {
  const { raw, headers } = reply.request
  if (Number(headers['content-length']) <= MAX_DRAINED_BYTES) raw.unpipe().resume()
  else if (raw.httpVersionMajor === 1) reply.header('connection', 'close')
}

export function tooLarge(limit: number): PayloadTooLargeError {
  return new PayloadTooLargeError(`The body is larger than ${limit} bytes (bodyLimit).`)
}

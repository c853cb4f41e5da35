import { Readable } from 'node:stream'
import { isRefusal, type Payload } from '../../bodies/raw-body.js'
import type { Exchange } from '../../dispatch/request/exchange.js'
import { holdErrors } from '../../dispatch/response/streams.js'
import { hostedRootOf } from '../entry/hosted-exchange.js'
import type { Done } from '../routes/route-hooks.js'
import type { HookRecord } from './hook-record.js'

/**
 * Runs preParsing hooks after the body has been read, on a copy of it. `done` is told whether the body stands: it does
 * not if they would have made another of it, or if they want bytes that are gone.
 */
export function runPreParsingLate(exchange: Exchange, record: HookRecord, done: Done): void {
  const { raw, body, bodyRecord } = hostedRootOf(exchange)
  const hasBody = exchange.request.body !== undefined || body !== undefined
  const parsed = hasBody ? (body?.bytes ?? bodyRecord?.decoded?.()) : Buffer.alloc(0)
  // A hook that has passed already may be the one that decodes.
  const isEncoded = raw.headers['content-encoding'] !== undefined && !record.holdsAnyIn('preParsing')
  const given = (isEncoded ? bodyRecord?.encoded?.() : undefined) ?? parsed
  let isDone = false
  const finish: Done = (error, bodyStands) => {
    if (!isDone) done(error, bodyStands)
    isDone = true
  }
  const payload = new Readable({
    // Not at once: what a hook pipes it to must have a listener for errors by then.
    read: () => void setImmediate(feed)
  }).on('error', () => {})
  const feed = (): void => {
    if (given === undefined) return finish(undefined, false)
    payload.push(given)
    payload.push(null)
  }

  record.guard(exchange, 'preParsing', payload, (error, last) => {
    holdErrors(last)
    if (error || !hasBody) return finish(error, true)
    if (given === undefined) return finish(undefined, last === payload && payload.readableFlowing === null)
    gives(last as Payload, last === payload ? undefined : parsed).then(
      isSame => finish(undefined, isSame),
      (failure: unknown) => (isRefusal(failure) ? finish(failure) : finish(undefined, false))
    )
  })
}

/** Reads the stream to its end, where a hook that checks a signature fails it. */
async function gives(stream: Payload, expected: Buffer | undefined): Promise<boolean> {
  let at = 0
  for await (const data of stream) {
    const chunk = Buffer.from(data as Buffer | string)
    if (expected?.subarray(at, (at += chunk.length)).equals(chunk) === false) return false
  }
  return expected === undefined || at === expected.length
}

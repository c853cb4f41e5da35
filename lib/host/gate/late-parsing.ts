import { Readable } from 'node:stream'
import { isRefusal, type Payload } from '../../bodies/raw-body.js'
import type { Exchange } from '../../dispatch/request/exchange.js'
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
  const startsAfresh = record.owedIn('preParsing').length === record.route.hooks.preParsing.length
  const given = (startsAfresh && raw.headers['content-encoding'] ? bodyRecord?.encoded?.() : undefined) ?? parsed
  const payload = Readable.from(given?.length ? [given] : [], { objectMode: false }).on('error', () => {})

  record.guard(exchange, 'preParsing', payload, (error, last) => {
    if (error || !hasBody) return done(error, true)
    if (given === undefined)
      return done(undefined, last === payload && payload.readableFlowing === null && !payload.readableDidRead)
    gives(last as Payload, last === payload ? undefined : parsed).then(
      isSame => done(undefined, isSame),
      (failure: unknown) => (isRefusal(failure) ? done(failure) : done(undefined, false))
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

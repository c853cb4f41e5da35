import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { abort, onEnd } from '../dispatch/response/completion.js'
import { asCurrent } from '../dispatch/request/context-holders.js'
import type { Exchange } from '../dispatch/request/exchange.js'
import type { Serializer } from '../dispatch/planning/handler-plan.js'
import { neverData } from '../support/data.js'
import { toJson } from '../support/json.js'

export const EVENT_STREAM = 'text/event-stream'
const LINE_BREAK = /\r\n|[\r\n]/
const CLOSING_GRACE = 500

/**
 * An event with more than data, for a handler's async iterable to yield.
 *
 * @example
 * yield new ServerSentEvent(loan, { event: 'returned', id: loan.id })
 */
export class ServerSentEvent {
  constructor(
    /** Text is sent as it is, and anything else as JSON. */
    readonly data: unknown,
    /** The event's type and id, and the milliseconds that a client waits before it reconnects. */
    readonly fields: { readonly event?: string; readonly id?: string | number; readonly retry?: number } = {}
  ) {}
}

neverData(ServerSentEvent, 'Yield it from an async iterable that is sent as text/event-stream.')

/** Starts the producer. What it throws at once is thrown here, while that can still decide the status. */
export async function openEventStream(
  exchange: Exchange,
  items: AsyncIterable<unknown>,
  heartbeat: number
): Promise<Readable> {
  const iterator = items[Symbol.asyncIterator]()
  const first = [Promise.resolve(iterator.next())]
  await Promise.race([...first, setImmediate()])
  if (!exchange.reply.hasHeader('cache-control')) exchange.reply.header('cache-control', 'no-cache, no-transform')
  return toStream(
    exchange,
    { next: () => first.pop() ?? iterator.next(), return: iterator.return?.bind(iterator) },
    heartbeat
  )
}

/** Pulls an item only when the client has taken the last, and stops the producer when the stream is destroyed. */
function toStream(exchange: Exchange, iterator: AsyncIterator<unknown>, heartbeat: number): Readable {
  const {
    request,
    reply,
    plan,
    runtime: { activity }
  } = exchange
  const serialize = plan?.filter?.forValues(reply.statusCode, EVENT_STREAM, 'item') ?? toJson
  let opened = false
  let pulling = false
  let ending = false

  const end = (): void => {
    if (!ending) stream.push(null)
    ending = true
  }
  const stream = new Readable({
    highWaterMark: 1,
    read() {
      if (!opened) {
        opened = true
        // A comment, so that the headers go out before the first event does.
        return void this.push(':\n\n')
      }
      if (activity.closing) return end()
      if (pulling) return
      pulling = true
      asCurrent(exchange, async () => iterator.next())
        .then(({ done, value }) => {
          pulling = false
          if (done === true) end()
          else if (!ending) this.push(format(value, serialize))
        })
        .catch((error: Error) => (ending ? undefined : this.destroy(error)))
    },
    destroy(error, callback) {
      ending = true
      clearInterval(timer)
      activity.endless.delete(endForClose)
      // Not awaited: a generator hears this only at its next yield.
      Promise.resolve()
        .then(() => asCurrent(exchange, () => iterator.return?.()))
        .catch((err: unknown) => request.log.error({ err }, 'An event producer failed to stop'))
      callback(error)
    }
  })

  const beat = (): unknown => !ending && stream.readableLength === 0 && stream.push(':\n\n')
  const timer = heartbeat > 0 ? setInterval(beat, heartbeat).unref() : undefined
  const endForClose = (): Promise<void> =>
    new Promise(resolve => {
      const cutOff = setTimeout(() => exchange.root.reply.raw.destroy(), CLOSING_GRACE)
      onEnd(exchange, () => resolve(clearTimeout(cutOff)))
      end()
      abort(exchange)
    })
  activity.endless.add(endForClose)
  return stream
}

function format(item: unknown, serialize: Serializer): string {
  const { data, fields } = item instanceof ServerSentEvent ? item : new ServerSentEvent(item)
  const text = typeof data === 'string' || data === undefined ? data : (serialize(data) as string | undefined)
  const lines = [
    ...(['event', 'id', 'retry'] as const)
      .filter(name => fields[name] !== undefined)
      .map(name => `${name}: ${String(fields[name]).replace(/[\r\n\0]/g, '')}`),
    ...(text?.split(LINE_BREAK).map(line => `data: ${line}`) ?? [])
  ]
  return `${lines.join('\n')}\n\n`
}

import { Readable } from 'node:stream'
import { setImmediate } from 'node:timers/promises'
import { abort, onEnd } from '../dispatch/response/completion.js'
import { asCurrent } from '../dispatch/request/context-holders.js'
import type { Exchange } from '../dispatch/request/exchange.js'
import type { Serializer } from '../dispatch/planning/handler-plan.js'
import { asData, neverData, NotDataError } from '../support/data.js'
import { toJson } from '../support/json.js'

/** A handler's iterable, as the text of its events. */
interface Producer {
  /** Undefined at the end. */
  next(): Promise<string | undefined>
  stop(): void
}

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

/** Starts the producer. What fails at once is thrown here, while that can still decide the status. */
export async function openEventStream(
  exchange: Exchange,
  items: AsyncIterable<unknown>,
  heartbeat: number
): Promise<Readable> {
  const { request, reply, filter } = exchange
  const iterator = items[Symbol.asyncIterator]()
  let serialize: Serializer | undefined
  const next = async (): Promise<string | undefined> => {
    const result = await iterator.next()
    if (result.done === true) return undefined
    return format(result.value, (serialize ??= filter?.forValues(reply.statusCode, EVENT_STREAM, 'item') ?? toJson))
  }
  // Not awaited: a generator hears this only at its next yield.
  const stop = (): void =>
    void Promise.resolve()
      .then(() => asCurrent(exchange, () => iterator.return?.()))
      .catch((err: unknown) => request.log.error({ err }, 'An event producer failed to stop'))

  const first = [next()]
  try {
    await Promise.race([...first, setImmediate()])
  } catch (error) {
    stop()
    throw error
  }
  if (!reply.hasHeader('cache-control')) reply.header('cache-control', 'no-cache, no-transform')
  return toStream(exchange, { next: () => first.pop() ?? next(), stop }, heartbeat)
}

/** Pulls an item only when the client has taken the last, and stops the producer when the stream is destroyed. */
function toStream(exchange: Exchange, producer: Producer, heartbeat: number): Readable {
  const { activity } = exchange.runtime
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
      asCurrent(exchange, producer.next)
        .then(text => {
          pulling = false
          if (text === undefined) end()
          else if (!ending) this.push(text)
        })
        .catch((error: Error) => (ending ? undefined : this.destroy(error)))
    },
    destroy(error, callback) {
      ending = true
      clearInterval(timer)
      activity.endless.delete(endForClose)
      producer.stop()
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
  const names = (['event', 'id', 'retry'] as const).filter(name => fields[name] != null)
  const lines = names.map(name => `${name}: ${String(fields[name]).replace(/[\r\n\0]/g, '')}`)
  // A browser drops an event that has no data line. A lone `retry` is no event, but a setting.
  const isSetting = data === undefined && names.join() === 'retry'
  const dataLines = isSetting ? [] : textOf(data, serialize).split(LINE_BREAK)
  return `${[...lines, ...dataLines.map(line => `data: ${line}`)].join('\n')}\n\n`
}

function textOf(data: unknown, serialize: Serializer): string {
  if (typeof data === 'string' || data === undefined) return data ?? ''
  if (ArrayBuffer.isView(data)) {
    throw new NotDataError('bytes in an event', "Yield text, or name the stream's type in produces.")
  }
  return (serialize(asData(data)) as string | undefined) ?? ''
}

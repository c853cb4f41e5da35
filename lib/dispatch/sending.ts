import { finished } from 'node:stream'
import { addVary } from '../http/vary.js'
import type { Exchange } from './exchange.js'
import { discard, isFetchResponse, isStream, toNodeStream } from './streams.js'

/** What has to happen to every payload, whoever calls `reply.send()`. Gives the payload to send. */
export function beforeSend(exchange: Exchange, payload: unknown): unknown {
  const { request, reply, runtime } = exchange
  const { plan } = exchange.execution.target
  if (plan !== undefined && plan.vary.length > 0) addVary(reply, ...plan.vary)
  if (exchange.flashOutput !== undefined) saveFlash(exchange, exchange.flashOutput, payload)
  // Node would keep the connection, and with it the closing server, open.
  if (runtime.activity.closing && request.raw.httpVersionMajor === 1) reply.header('connection', 'close')
  if (payload === undefined || typeof payload === 'string') return payload
  if (typeof payload === 'object' && payload !== null && isStream(payload)) return beforeStream(exchange, payload)

  if (plan?.serializerFor !== undefined && exchange.failure === undefined && isData(payload)) {
    const serializer = plan.serializerFor(reply.statusCode, reply.getHeader('content-type') as string | undefined)
    if (serializer !== undefined) reply.serializer(serializer)
    if (serializer !== undefined && !reply.hasHeader('content-type')) reply.type('application/json; charset=utf-8')
  }
  return payload
}

function isData(payload: unknown): boolean {
  return !(payload instanceof Error || ArrayBuffer.isView(payload) || isFetchResponse(payload))
}

function saveFlash(exchange: Exchange, attributes: Record<string, unknown>, payload: unknown): void {
  const { request, reply, runtime } = exchange
  exchange.flashOutput = undefined
  if (payload instanceof Error || Object.keys(attributes).length === 0) return
  const location = reply.getHeader('location')
  try {
    runtime.flashMapManager.saveOutputFlashMap(
      attributes,
      location === undefined ? undefined : String(location),
      request,
      reply
    )
  } catch (error) {
    reply.removeHeader('location')
    throw error
  }
}

function beforeStream(exchange: Exchange, payload: object): unknown {
  if (exchange.request.raw.method === 'HEAD') {
    // Node would read it to the end, and some streams have none.
    discard(payload)
    return undefined
  }
  const stream = toNodeStream(payload)
  finished(stream, { writable: false }, error => {
    if (error != null && !exchange.completion.ended) exchange.error = exchange.failure ??= error
  })
  exchange.completion.onEnd(() => discard(stream))
  exchange.execution.applyAfterConcurrentHandlingStarted()
  return stream
}

import type { FastifyInstance } from 'fastify'
import { serializerFor } from '../../dispatch/response/sending.js'
import { refuseNeverDataWithin } from '../../support/data.js'
import type { HostedExchange } from '../entry/hosted-exchange.js'
import { settingOf } from '../internals/contexts.js'
import { isValue } from './sending-hooks.js'

const serializing = new WeakMap<FastifyInstance, boolean>()

/** As on a native route, the host's own serializer outranks a response schema. */
export function hostSerializes(app: FastifyInstance): boolean {
  if (!serializing.has(app)) serializing.set(app, settingOf(app, 'replySerializerDefault') !== undefined)
  return serializing.get(app)!
}

/** Makes the reply ready to serialize this payload. */
export function chooseSerializer(
  exchange: HostedExchange,
  payload: unknown,
  isLeftToHost = hostSerializes(exchange.request.server)
): void {
  if (!isLeftToHost) setSerializer(exchange, payload)
  else if (isValue(payload)) refuseNeverDataWithin(payload)
}

function setSerializer(exchange: HostedExchange, payload: unknown): void {
  const previous = exchange.serializer
  const serializer = isValue(payload) && !exchange.request.is404 ? serializerFor(exchange) : undefined
  if (serializer === undefined && previous === undefined) return
  // The schema that has just refused a body would refuse the report of that too.
  const hasFailed = serializer === previous && 'serialization' in Object(exchange.failure)
  const { reply } = exchange
  if (!(payload instanceof Error)) exchange.serializer = serializer
  reply.serializer((hasFailed ? null : (serializer ?? null))!)
  if (serializer !== undefined && !reply.hasHeader('content-type')) reply.type('application/json; charset=utf-8')
}

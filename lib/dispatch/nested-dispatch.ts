import { parse as parseQuery } from 'node:querystring'
import { text } from 'node:stream/consumers'
import type { FastifyReply } from 'fastify'
import { run, type Steps } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { doDispatch } from './dispatcher.js'
import type { Capture, Exchange } from './exchange.js'
import { Execution } from './execution.js'
import { findHandler } from './handler-lookup.js'
import { isStream, toNodeStream } from './streams.js'

const MAX_DEPTH = 16

/** Hands the request to the handler of another path. That one's afterCompletion waits for the response, too. */
export async function forward(exchange: Exchange, target: string): Promise<void> {
  const outer = exchange.execution
  const inner = (outer.forwardedTo = nest(outer, target))
  await new Promise<void>((resolve, reject) => run(dispatchWithin(outer, inner, target), { resolve, reject }))
}

/** Runs the handler of another path, and gives its output as text. It leaves no trace on the request or the reply. */
export async function include(exchange: Exchange, target: string): Promise<string> {
  const { request, reply, execution: outer, capture, intercepting, error: earlierError } = exchange
  const inner = nest(outer, target)
  // The client's wishes and cached versions concern the whole response, not this part of it.
  inner.ownHeaders = Object.fromEntries(
    Object.entries(outer.headers).filter(([name]) => !/^(accept|range|if-.*)$/.test(name))
  )
  const restoreAttributes = snapshotAttributes(request.dispatch.attributes)
  const restoreReply = snapshotReply(reply)
  const own = (exchange.capture = createCapture())
  let failure: unknown
  try {
    await new Promise<void>((resolve, reject) => run(dispatchWithin(outer, inner, target), { resolve, reject }))
    return await toText(await own.output, inner, reply)
  } catch (error) {
    failure = error
    throw error
  } finally {
    await new Promise<void>(resolve => inner.triggerAfterCompletion(failure, resolve))
    Object.assign(exchange, { capture, intercepting, error: earlierError })
    restoreAttributes()
    restoreReply()
  }
}

function nest(outer: Execution, target: string): Execution {
  const trail: string[] = []
  for (let at: Execution | undefined = outer; at !== undefined; at = at.parent) trail.unshift(at.path!.raw)
  const [path = ''] = target.split('?', 1)
  if (trail.length > MAX_DEPTH) {
    throw new DispatcherError(
      'DISPATCH_LOOP',
      `Forwards and includes went more than ${MAX_DEPTH} deep, so they ` +
        `probably form a loop: ${[...trail.slice(-3), path].join(' -> ')}. Give one of them another target.`
    )
  }
  const absolute = path.startsWith('/') ? path : outer.path!.raw.replace(/[^/]*$/, '') + path
  const inner = new Execution(outer.exchange, outer.exchange.runtime.paths.within(absolute), outer)
  inner.ownHeaders = outer.ownHeaders
  return inner
}

function* dispatchWithin(outer: Execution, inner: Execution, target: string): Steps {
  const { exchange } = outer
  const { request } = exchange
  const { params, query } = request
  if (target.includes('?')) {
    request.query = { ...(query as object), ...parseQuery(target.slice(target.indexOf('?') + 1)) }
  }
  exchange.execution = inner
  try {
    yield findHandler(inner)
    if (exchange.capture !== undefined && inner.plan === undefined) {
      throw new DispatcherError(
        'INCLUDE_NOT_FOUND',
        `No handler takes ${request.method} ${inner.path!.raw}, which was included. Map it for this method.`,
        { cause: inner.refusal }
      )
    }
    yield* doDispatch(inner)
  } finally {
    exchange.execution = outer
    Object.assign(request, { params, query })
  }
}

function createCapture(): Capture {
  let settle: (payload: unknown) => void
  return {
    taken: false,
    output: new Promise(resolve => {
      settle = resolve
    }),
    take(payload) {
      this.taken = true
      settle(payload)
    }
  }
}

async function toText(payload: unknown, { target: { plan } }: Execution, reply: FastifyReply): Promise<string> {
  if (payload instanceof Error) throw payload
  if (payload == null || typeof payload === 'string') return payload ?? ''
  if (payload instanceof Uint8Array) return Buffer.from(payload).toString()
  if (typeof payload === 'object' && isStream(payload)) return text(toNodeStream(payload))
  return (plan?.serializerFor?.(reply.statusCode, undefined) ?? JSON.stringify)(payload)
}

function snapshotAttributes(attributes: Map<string, unknown>): () => void {
  const before = [...attributes]
  return () => {
    attributes.clear()
    for (const [name, value] of before) attributes.set(name, value)
  }
}

function snapshotReply(reply: FastifyReply): () => void {
  const { statusCode } = reply
  const headers = structuredClone(reply.getHeaders())
  reply.removeHeader('content-type').raw.statusCode = 200
  return () => {
    for (const name of Object.keys(reply.getHeaders())) reply.removeHeader(name)
    reply.headers(headers).raw.statusCode = statusCode
  }
}

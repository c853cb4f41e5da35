import { ServerResponse } from 'node:http'
import { Writable } from 'node:stream'
import type { FastifyReply } from 'fastify'
import { isPlainObject } from '../../support/objects.js'
import { onEnd } from '../response/completion.js'
import { applyDeclaredStatus } from '../response/declared-status.js'
import type { Exchange } from './exchange.js'
import { discard, holdErrors } from '../response/streams.js'

type Header = string | number | string[]

export interface Output {
  readonly payload: unknown
}

/**
 * Gives an include a reply with a status, headers and output of its own. It inherits what the host's plugins have put
 * on the real one. The promise has the output, or is undefined if the request ends first.
 */
export function detachReply(exchange: Exchange, real: FastifyReply): Promise<Output | undefined> {
  const { promise: output, resolve } = deferred<Output | undefined>()
  let isHijacked = false
  const take = (payload: unknown): void => {
    if (exchange.hold === undefined) return give(payload)
    // What is written by hand here can be held back like any answer.
    isHijacked = false
    exchange.hold.take(payload)
  }
  const give = (payload: unknown): void => {
    if (exchange.answer !== 'open') return discard(payload)
    exchange.give()
    resolve({ payload: holdErrors(payload) })
  }
  const raw = collectingResponse(exchange, take)
  const reply = heirOf(real)
  const chained =
    <Args extends unknown[]>(action: (...args: Args) => unknown) =>
    (...args: Args): FastifyReply => {
      action(...args)
      return reply
    }
  exchange.reply = Object.defineProperties(
    reply,
    Object.getOwnPropertyDescriptors({
      raw,
      request: exchange.request,
      get sent() {
        return isHijacked || exchange.answer !== 'open'
      },
      send: chained((payload: unknown) => {
        applyDeclaredStatus(exchange, payload)
        take(payload)
      }),
      hijack: chained(() => (isHijacked = true)),
      header: chained((name: string, value: Header = '') => raw.setHeader(name, value)),
      type: chained((type: string) => raw.setHeader('content-type', type)),
      removeHeader: chained((name: string) => raw.removeHeader(name)),
      getHeader: (name: string) => raw.getHeader(name),
      getHeaders: () => raw.getHeaders(),
      hasHeader: (name: string) => raw.hasHeader(name),
      callNotFound: chained(() => reply.code(404).send()),
      then(fulfilled: () => void) {
        if (exchange.stage === 'intercepting') fulfilled()
        else if (exchange.hold !== undefined) exchange.hold.onAnswer(fulfilled)
        else void output.then(() => fulfilled())
      }
    })
  )
  onEnd(exchange, () => {
    if (exchange.answer !== 'open') return
    exchange.give()
    resolve(undefined)
  })
  return output
}

/** Cookies and trailers wait in collections under symbols until a reply is sent, so the heir needs copies of those. */
export function heirOf(real: FastifyReply): FastifyReply {
  const heir = Object.create(real) as FastifyReply
  for (const key of Object.getOwnPropertySymbols(real)) {
    const value: unknown = Object.getOwnPropertyDescriptor(real, key)!.value
    const copy = value instanceof Map ? new Map(value) : isPlainObject(value) ? { ...value } : value
    if (copy !== undefined) Reflect.set(heir, key, copy)
  }
  return heir
}

/** A response without a socket, for a handler that writes by hand. It finishes and closes as a real one does. */
function collectingResponse(exchange: Exchange, take: (payload: Buffer) => void): ServerResponse {
  const response = new ServerResponse(exchange.request.raw)
  const chunks: Buffer[] = []
  const collector = new Writable({
    write: (chunk: Buffer, _encoding, done) => done(void chunks.push(Buffer.from(chunk)))
  })
  for (const event of ['drain', 'finish', 'close']) collector.on(event, () => response.emit(event))
  collector.on('error', () => {})
  onEnd(exchange, () => collector.destroy())
  const state = (name: 'writableEnded' | 'writableFinished' | 'closed'): PropertyDescriptor => ({
    get: () => collector[name]
  })
  Object.defineProperties(response, {
    writableEnded: state('writableEnded'),
    writableFinished: state('writableFinished'),
    closed: state('closed')
  })
  return Object.assign(response, {
    write: collector.write.bind(collector),
    end(...args: []) {
      const wasOpen = !collector.writableEnded
      collector.end(...args)
      if (wasOpen) take(Buffer.concat(chunks))
      return response
    }
  })
}

function deferred<T>(): { promise: Promise<T>; resolve: (value: T) => void } {
  let resolve!: (value: T) => void
  return { promise: new Promise<T>(settle => (resolve = settle)), resolve }
}

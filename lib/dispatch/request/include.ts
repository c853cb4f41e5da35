import { text } from 'node:stream/consumers'
import type { FastifyRequest } from 'fastify'
import { DispatcherError } from '../../support/errors.js'
import { toJson } from '../../support/json.js'
import { onEnd } from '../response/completion.js'
import { asCurrent } from './context-holders.js'
import { detachReply, type Output } from './detached-reply.js'
import { Exchange, EXCHANGE } from './exchange.js'
import { triggerAfterCompletion } from '../response/late-hooks.js'
import { dispatchTo, pathOf } from './nested-dispatch.js'
import { withoutUndeclaredBody } from '../response/sending.js'
import { discard, isFetchResponse, isStream, toNodeStream } from '../response/streams.js'

class IncludedExchange extends Exchange {
  /** It is over once its request has been refused or has timed out. An error page that streams may still want it. */
  get isUnwanted(): boolean {
    const { answered, reply, aftermath, hold } = this.includedBy!
    return hold?.isAbandoned === true || (answered && reply.statusCode >= 400 && aftermath?.streams !== true)
  }

  override get answered(): boolean {
    return super.answered || this.isUnwanted
  }
}

/** Runs the handler of another path, and gives its output as text. It leaves no trace on the request or the reply. */
export async function include(outer: Exchange, target: string): Promise<string> {
  const { method, url } = outer.raw
  // The client's wishes and cached versions concern the whole response, not this part of it.
  const headers = Object.fromEntries(
    Object.entries(outer.headers).filter(([name]) => !/^(accept|range|if-.*)$/.test(name))
  )
  const inner = new IncludedExchange(outer.runtime, { method, url, headers }, pathOf(outer, target), outer)
  inner.body = outer.body
  inner.request = viewOf(outer.request, inner)
  const output = detachReply(inner, outer.reply)
  return asCurrent(inner, () => run(inner, target, output))
}

async function run(inner: IncludedExchange, target: string, output: Promise<Output | undefined>): Promise<string> {
  try {
    inner.admit()
    await dispatchTo(inner, target)
    inner.settle()
    const given = inner.answer === 'open' && inner.isUnwanted ? undefined : await output
    // Empty text would let the caller go on, and commit, as if the target had done its work.
    if (given === undefined) throw unanswered(inner)
    const { payload } = given
    return await inner.runtime.finishInclude(inner, withoutUndeclaredBody(inner, payload), last => toText(inner, last))
  } catch (error) {
    inner.give()
    void output.then(given => discard(given?.payload))
    inner.noteFailure(error)
    throw error
  } finally {
    inner.beginCompletion()
    await triggerAfterCompletion(inner)
    inner.endCompletion()
  }
}

function unanswered({ path }: Exchange): DispatcherError {
  return new DispatcherError('UNANSWERED', `The request was over before ${path!.raw}, which it included, had answered.`)
}

/** The request, with variables, a query and a body of its own. Whatever else is set on it reaches the original. */
function viewOf(request: FastifyRequest, exchange: Exchange): FastifyRequest {
  const { params, query, body } = request
  const own = Object.getOwnPropertyDescriptors({ params, query, body, [EXCHANGE]: exchange })
  const view = Object.create(request, own) as FastifyRequest
  return new Proxy(view, { set: (_, key, value) => Reflect.set(Object.hasOwn(view, key) ? view : request, key, value) })
}

async function toText(inner: Exchange, output: unknown): Promise<string> {
  const payload = isFetchResponse(output) ? output.body : output
  if (payload instanceof Error) throw payload
  if (payload == null || typeof payload === 'string') return payload ?? ''
  if (payload instanceof Uint8Array) return Buffer.from(payload).toString()
  if (typeof payload === 'object' && isStream(payload)) {
    const stream = toNodeStream(payload)
    onEnd(inner, () => discard(stream))
    return text(stream)
  }
  return (inner.filter?.forBody(inner.reply.statusCode, undefined) ?? toJson)(payload)
}

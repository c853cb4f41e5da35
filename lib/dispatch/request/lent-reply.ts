import { ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import type { FastifyReply } from 'fastify'
import { discard } from '../response/streams.js'
import { heirOf } from './detached-reply.js'

type Method = (...args: unknown[]) => unknown

/**
 * The reply that a handler gets inside an aroundHandle. It stands for the real one until it is taken back. Nothing else
 * would tell what a handler does after its timeout from what an exception handler does meanwhile.
 */
export class LentReply implements ProxyHandler<FastifyReply> {
  readonly reply: FastifyReply

  constructor(private current: FastifyReply) {
    this.reply = new Proxy(current, this)
  }

  /** From now on, nothing that is done to it reaches the response. */
  takeBack(): void {
    this.current = deafHeirOf(this.current)
  }

  get(real: FastifyReply, key: PropertyKey): unknown {
    const value: unknown = Reflect.get(this.current, key)
    if (typeof value !== 'function' || key === 'constructor') return value
    // A proxy must give a constant as it is.
    return Object.getOwnPropertyDescriptor(real, key)?.configurable === false ? value : this.lend(value as Method, key)
  }

  set(_: FastifyReply, key: PropertyKey, value: unknown): boolean {
    return Reflect.set(this.current, key, value)
  }

  /** A plugin's method sees the reply that its hooks have seen. */
  private lend(method: Method, key: PropertyKey): Method {
    const lender = this.current
    return new Proxy(method, {
      apply: (_, __, args: unknown[]) => {
        const { current } = this
        // It may have been bound in time, and called too late.
        const isReplaced = current !== lender && Object.hasOwn(current, key)
        const result = (isReplaced ? (Reflect.get(current, key) as Method) : method).apply(current, args)
        return result === current ? this.reply : result
      }
    })
  }
}

function deafHeirOf(real: FastifyReply): FastifyReply {
  const heir = heirOf(real)
  const ignore = (): FastifyReply => heir
  return Object.defineProperties(
    heir,
    Object.getOwnPropertyDescriptors({
      raw: closedResponse(real),
      sent: true,
      send(payload: unknown) {
        discard(payload)
        real.log.warn(payload instanceof Error ? { err: payload } : {}, 'The reply was sent too late, which is dropped')
        return heir
      },
      // These would reach the request's state.
      code: ignore,
      status: ignore,
      callNotFound: ignore,
      then: (fulfilled: () => void) => fulfilled()
    })
  )
}

/** As if the client had left, so that what is piped to it ends. */
function closedResponse({ request }: FastifyReply): ServerResponse {
  const response = new ServerResponse(request.raw)
  response.assignSocket(new Socket())
  return response.destroy()
}

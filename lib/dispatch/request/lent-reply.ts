import { ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import type { FastifyReply } from 'fastify'
import { discard } from '../response/streams.js'
import { heirOf } from './detached-reply.js'

type Method = (this: FastifyReply, ...args: never[]) => unknown

/** In place of the methods that reach past a reply, to the state of its request. */
const DEAF: Readonly<Record<PropertyKey, Method>> = {
  send(payload: unknown) {
    discard(payload)
    this.log.warn(payload instanceof Error ? { err: payload } : {}, 'The reply was sent too late, which is dropped')
    return this
  },
  code: ignore,
  status: ignore,
  callNotFound: ignore,
  then: (fulfilled: () => void) => fulfilled()
}

/**
 * The reply that a handler gets inside an aroundHandle. It stands for the real one until it is taken back. Nothing else
 * would tell the work that a handler has left running from an interceptor or an exception handler.
 */
export class LentReply implements ProxyHandler<FastifyReply> {
  readonly reply: FastifyReply
  private current: FastifyReply
  private hasSay = true

  constructor(private readonly real: FastifyReply) {
    this.current = real
    this.reply = new Proxy(real, this)
  }

  /** From now on, it sends nothing and sets no status. */
  mute(): void {
    this.hasSay = false
  }

  /** From now on, nothing that is done to it reaches the response. */
  takeBack(): void {
    if (this.current !== this.real) return
    this.mute()
    const members = { ...DEAF, raw: closedResponse(this.current), sent: true }
    this.current = Object.defineProperties(heirOf(this.current), Object.getOwnPropertyDescriptors(members))
  }

  get(real: FastifyReply, key: PropertyKey): unknown {
    const value: unknown = Reflect.get(this.current, key)
    if (!Object.hasOwn(DEAF, key)) return value
    // It may be bound in time, and called too late.
    return (...args: never[]) => {
      const isHeard = key === 'then' ? this.current === real : this.hasSay
      return (isHeard ? (value as Method) : DEAF[key]!).apply(this.reply, args)
    }
  }

  set(_: FastifyReply, key: PropertyKey, value: unknown): boolean {
    return Reflect.set(this.current, key, value)
  }
}

/** As if the client had left, so that what is piped to it ends. */
function closedResponse({ request }: FastifyReply): ServerResponse {
  const response = new ServerResponse(request.raw)
  response.assignSocket(new Socket())
  return response.destroy()
}

function ignore(this: FastifyReply): FastifyReply {
  return this
}

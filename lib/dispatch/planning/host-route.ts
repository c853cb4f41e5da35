import type { FastifyReply, FastifyRequest, FastifySchema, RouteShorthandOptions } from 'fastify'

/** What the host's plugins have made of a mapping, which they were shown as a route. */
export interface HostRoute {
  /** The options as the host's `onRoute` hooks left them. */
  readonly options: Omit<RouteShorthandOptions, 'schema'> & {
    readonly method: string | readonly string[]
    readonly url: string
    readonly schema?: FastifySchema & Readonly<Record<string, unknown>>
  }
  /** Calls the handler inside what the host has wrapped it in, if it has. */
  readonly around: ((request: FastifyRequest, reply: FastifyReply) => unknown) | undefined
}

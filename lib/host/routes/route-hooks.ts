import type { FastifyReply, FastifyRequest } from 'fastify'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import type { Phase } from '../../handlers/route-options.js'
import { DispatcherError } from '../../support/errors.js'

export type Hook = (...args: unknown[]) => unknown
export type Done = (error?: unknown, payload?: unknown) => void

const WITH_PAYLOAD: readonly Phase[] = ['preParsing', 'preSerialization', 'onSend', 'onError']
const GUARDING: readonly Phase[] = ['onRequest', 'preParsing', 'preValidation', 'preHandler']

export function hooksIn(given: unknown): Hook[] {
  return [given].flat(Infinity).filter(hook => hook != null) as Hook[]
}

/** One phase's hooks of one mapping. It runs them as Fastify runs a route's. */
export class HookList {
  private readonly takesPayload: boolean
  private readonly guards: boolean

  /** `server` is each hook's `this`. */
  constructor(
    private readonly phase: Phase,
    readonly hooks: readonly Hook[],
    private readonly server: object
  ) {
    this.takesPayload = WITH_PAYLOAD.includes(phase)
    this.guards = GUARDING.includes(phase)
  }

  without(others: HookList): HookList {
    return new HookList(
      this.phase,
      this.hooks.filter(hook => !others.hooks.includes(hook)),
      this.server
    )
  }

  /** `done` is not called if a guard answers. */
  run(request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void {
    if (this.hooks.length === 0) done(undefined, payload)
    else this.runAll(request, reply, payload, done)
  }

  private runAll(request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done): void {
    let at = 0
    const resume = (changed: unknown): void => next(undefined, changed)
    const fail = (error: unknown): void => done(error || rejectedWithNothing())
    const next: Done = (error, changed) => {
      if (error) return done(error)
      if (changed !== undefined && this.takesPayload) payload = changed
      if (this.guards && exchangeOf(request).answered) return
      if (at === this.hooks.length) return done(undefined, payload)
      let result: Partial<PromiseLike<unknown>> | undefined
      try {
        result = this.call(this.hooks[at++]!, request, reply, payload, next) as typeof result
      } catch (thrown) {
        return fail(thrown)
      }
      if (typeof result?.then === 'function') result.then(resume, fail)
    }
    next()
  }

  private call(hook: Hook, request: FastifyRequest, reply: FastifyReply, payload: unknown, next: Done): unknown {
    if (this.takesPayload) return hook.call(this.server, request, reply, payload, next)
    if (this.phase === 'onRequestAbort') return hook.call(this.server, request, next)
    return hook.call(this.server, request, reply, next)
  }
}

function rejectedWithNothing(): Error {
  return new DispatcherError('NON_ERROR_THROWN', 'A route hook failed without an error. Throw an Error.')
}

import type { Exchange } from '../../dispatch/request/exchange.js'
import type { Phase } from '../../handlers/route-options.js'
import { DispatcherError } from '../../support/errors.js'
import { NONE } from '../../support/lists.js'
import { HeldHooks, RequestState } from './held-hooks.js'
import type { MappedRoute } from '../routes/mapped-route.js'
import { BIT, GUARDING, setOf, type Done, type Hook, type Phases, type RouteHook } from '../routes/route-hooks.js'

const GUARDS = setOf(GUARDING)
const WITH_PAYLOAD = setOf(['preParsing', 'preSerialization', 'onSend', 'onError'])

/** Runs route hooks as Fastify does, for one leg of a request, and alone keeps account of which have passed. */
export class HookRecord {
  /** The hook that is deciding just now. */
  running: RouteHook | undefined = undefined
  private owed: Phases
  private stateAtGate: RequestState | undefined = undefined
  /** The first guard to pass since the method was changed. Those before it have judged another request. */
  private firstWithMethod: RouteHook | undefined = undefined

  /** `method` is the one that the last guard saw. `coversBody` says that the body is known to be within the limit. */
  constructor(
    readonly route: MappedRoute,
    private method: string | undefined,
    public coversBody: boolean,
    private readonly held?: HeldHooks,
    private readers: readonly Hook[] = NONE
  ) {
    this.owed = route.phases & GUARDS
  }

  get isComplete(): boolean {
    return this.owed === 0 && this.coversBody
  }

  /** The first phase whose hooks have not all passed. */
  get nextOwed(): Phase | undefined {
    return this.owed === 0 ? undefined : GUARDING.find(phase => (this.owed & BIT[phase]) !== 0)
  }

  /** Whether some hooks of this phase need not run again. */
  holdsAnyIn(phase: Phase): boolean {
    return this.route.hooks[phase].some(hook => this.held?.includes(hook))
  }

  /** The request goes on to its chain, which may change it and then forward it. */
  leave(exchange: Exchange): void {
    if (this.route.sharesGuards) this.stateAtGate = new RequestState(exchange)
  }

  /** The record for another mapping of the same request. A hook that has passed need not run again if it `holds`. */
  followedBy(exchange: Exchange, route: MappedRoute, holds: (hook: RouteHook) => boolean): HookRecord {
    const { method } = exchange.request
    const state = exchange.isNested ? this.stateAtGate : new RequestState(exchange)
    const passed = GUARDING.flatMap(phase => ((this.owed & BIT[phase]) === 0 ? this.route.hooks[phase] : NONE))
    const from = this.firstWithMethod === undefined ? 0 : passed.indexOf(this.firstWithMethod)
    const standing = method === this.method && from !== -1 ? passed.slice(from).filter(holds) : NONE
    const held = state && new HeldHooks(exchange, standing, state)
    return new HookRecord(route, method, false, held, this.readers)
  }

  /** Whether the hook has looked at which mapping it is. */
  hasRead({ fn }: RouteHook): boolean {
    return this.readers.includes(fn)
  }

  /** Something has asked which mapping this is. */
  noteRead(): void {
    if (this.running !== undefined && !this.readers.includes(this.running.fn)) {
      this.readers = [...this.readers, this.running.fn]
    }
  }

  /** Runs the guards of one phase. `done` is not called if one of them answers. */
  guard(exchange: Exchange, phase: Phase, payload: unknown, done: Done): void {
    if ((this.owed & BIT[phase]) === 0) return done(undefined, payload)
    this.run(exchange, this.route.hooks[phase], payload, (error, last) => {
      if (!error) this.owed &= ~BIT[phase]
      done(error, last)
    })
  }

  run(exchange: Exchange, hooks: readonly RouteHook[], payload: unknown, done: Done, at = 0): void {
    const hook = hooks[at]
    if (hook === undefined) return done(undefined, payload)
    if (this.held?.includes(hook) === true) return this.run(exchange, hooks, payload, done, at + 1)
    const bit = BIT[hook.phase]
    let hasEnded = false
    const next: Done = (error, changed) => {
      // A hook that both calls `done` and returns a promise must not pass in the next one's name.
      if (hasEnded && !error) return
      hasEnded = true
      this.running = undefined
      if (error) return done(error)
      if ((bit & GUARDS) !== 0) {
        if (exchange.answered) return
        if (exchange.request.method !== this.method) this.noteMethod(exchange.request.method, hook)
      }
      this.run(exchange, hooks, changed === undefined || (bit & WITH_PAYLOAD) === 0 ? payload : changed, done, at + 1)
    }
    const fail = (error: unknown): void => next(error || rejectedWithNothing())
    let result: Partial<PromiseLike<unknown>> | undefined
    try {
      this.running = hook
      result = call(hook, exchange, payload, next) as typeof result
    } catch (thrown) {
      return fail(thrown)
    }
    if (typeof result?.then !== 'function') return
    result.then(changed => {
      try {
        next(undefined, changed)
      } catch (thrown) {
        fail(thrown)
      }
    }, fail)
  }

  private noteMethod(method: string, seenBy: RouteHook): void {
    this.method = method
    this.firstWithMethod = seenBy
  }
}

/** The record of the request's leg or, if that has none yet, of the nearest that led to it. */
export function recordOf({ leg, includedBy }: Exchange): HookRecord | undefined {
  const record = leg.hooks ?? leg.trail.find(({ hooks }) => hooks !== undefined)?.hooks
  return (record as HookRecord | undefined) ?? (includedBy && recordOf(includedBy))
}

function call({ fn, phase, server }: RouteHook, { request, reply }: Exchange, payload: unknown, next: Done): unknown {
  if ((BIT[phase] & WITH_PAYLOAD) !== 0) return fn.call(server, request, reply, payload, next)
  return phase === 'onRequestAbort' ? fn.call(server, request, next) : fn.call(server, request, reply, next)
}

function rejectedWithNothing(): Error {
  return new DispatcherError('NON_ERROR_THROWN', 'A route hook failed without an error. Throw an Error.')
}

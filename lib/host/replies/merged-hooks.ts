import type { Exchange } from '../../dispatch/request/exchange.js'
import { isStream } from '../../dispatch/response/streams.js'
import type { Phase } from '../../handlers/route-options.js'
import { isSameData } from '../gate/hook-reads.js'
import { recordOf } from '../gate/hook-record.js'
import type { Done, RouteHook } from '../routes/route-hooks.js'
import type { MappedRoute } from '../routes/mapped-route.js'

/** The answer to a forward passes its target's hooks, and those of each mapping that has forwarded. */
export function hooksOfLegs(exchange: Exchange, phase: Phase): readonly RouteHook[] {
  return exchange.leg.trail
    .flatMap(({ hooks }) => (hooks === undefined ? [] : [(hooks.route as MappedRoute).hooks[phase]]))
    .reduce((inner, outer) => merge(exchange, inner, outer), [])
}

/** Hooks from the same source are most likely one plugin's, so they show where the two lists meet. None is left out. */
function merge(exchange: Exchange, inner: readonly RouteHook[], outer: readonly RouteHook[]): readonly RouteHook[] {
  const merged = [...inner]
  const unmatched = [...inner]
  let place = merged.length
  for (const hook of outer.toReversed()) {
    const twin =
      unmatched.findLast(({ fn }) => fn === hook.fn) ?? unmatched.findLast(({ fn }) => String(fn) === String(hook.fn))
    if (twin === undefined) {
      merged.splice(place, 0, hook)
      continue
    }
    unmatched.splice(unmatched.indexOf(twin), 1)
    place = merged.indexOf(twin)
    merged[place] = pairOf(exchange, hook, twin)
  }
  return merged
}

/** Both have their say. Where they make the same of a payload, as two envelopes do, that is done once. */
function pairOf(exchange: Exchange, outer: RouteHook, inner: RouteHook): RouteHook {
  const record = recordOf(exchange)!
  const fn = (_request: unknown, _reply: unknown, payload: unknown, done: Done): void => {
    const run = (hook: RouteHook, given: unknown, next: (made: unknown) => void): void =>
      record.run(exchange, [hook], given, (error, made) => (error ? done(error) : next(made)))
    const finish = (made: unknown): void => done(undefined, made)
    run(outer, payload, first => {
      if (outer.fn === inner.fn && !record.hasRead(outer)) return finish(first)
      if (first === payload || !isComparable(payload) || !isComparable(first)) return run(inner, first, finish)
      run(inner, payload, second => (isSame(first, second) ? finish(first) : run(inner, first, finish)))
    })
  }
  return { ...inner, fn: fn as RouteHook['fn'] }
}

function isComparable(payload: unknown): boolean {
  return typeof payload !== 'object' || payload === null || !isStream(payload)
}

function isSame(a: unknown, b: unknown): boolean {
  return Buffer.isBuffer(a) && Buffer.isBuffer(b) ? a.equals(b) : isSameData(a, b, 0)
}

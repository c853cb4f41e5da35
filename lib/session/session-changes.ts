import type { FastifyRequest } from 'fastify'
import { isObject, isPlainObject } from '../support/objects.js'

type Members = Record<string, unknown>

const loaded = new WeakMap<object, Members>()

/** Notes how each session of the request looks as its plugin hands it over, before any hook has changed it. */
export function trackSession(request: FastifyRequest): void {
  onSession(request, session => {
    if (!loaded.has(session)) loaded.set(session, JSON.parse(textOf(session)) as Members)
  })
}

/** Tells of each session that a plugin gives the request. The listener that was added last hears first. */
export function onSession(request: FastifyRequest, listener: (session: object) => void): void {
  const earlier = Object.getOwnPropertyDescriptor(request, 'session')
  let session: unknown = null
  Object.defineProperty(request, 'session', {
    configurable: true,
    enumerable: true,
    get: () => session,
    set(value: unknown) {
      session = value
      if (isObject(value)) listener(value)
      earlier?.set?.(value)
    }
  })
}

/** Whether the session held anything when it was loaded. */
export function hadContent(session: object): boolean {
  return Object.keys(loaded.get(session) ?? {}).some(key => key !== 'cookie')
}

/** Repeats on `fresh` what has been done to `stale` since it was loaded, and nothing else. */
export function replayChanges(stale: object, fresh: object): void {
  replay(loaded.get(stale) ?? {}, stale as Members, fresh as Members)
}

function replay(before: Members, after: Members, target: Members): void {
  for (const key of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const [old, own, current] = [before[key], after[key], target[key]]
    if (textOf(old) === textOf(own)) continue
    if (own === undefined) delete target[key]
    else if (isPlainObject(old) && isPlainObject(own) && isPlainObject(current)) replay(old, own, current)
    // A change inside an object must not bring it back once another request has removed it.
    else if (current != null || typeof old !== 'object' || old === null) target[key] = own
  }
}

/** As a store would keep it. */
function textOf(value: unknown): string {
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member))
}

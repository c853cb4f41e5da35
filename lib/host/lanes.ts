import { PHASES, type Phase } from '../handlers/route-options.js'

/**
 * Fastify fixes a route's hooks and body limit when the server starts, and each hook costs every request of the route.
 * So the catch-all is registered once for each lane, and a request takes the narrowest that its mapping fits in.
 */
export const LANES = ['direct', 'hooked', 'watched', 'limited'] as const
export type Lane = (typeof LANES)[number]

/** For these, Fastify puts listeners on the response or the socket. */
const WATCHING: readonly Phase[] = ['onResponse', 'onTimeout', 'onRequestAbort']

export const PHASES_OF: Readonly<Record<Lane, readonly Phase[]>> = {
  direct: ['preValidation', 'onSend'],
  hooked: PHASES.filter(phase => !WATCHING.includes(phase)),
  watched: PHASES,
  // Fastify's limit is lifted here, and the mapping's own is enforced in its place.
  limited: PHASES
}

export function laneOf(uses: (phase: Phase) => boolean, hasOwnLimit: boolean): Lane {
  if (hasOwnLimit) return 'limited'
  return LANES.find(lane => PHASES.every(phase => !uses(phase) || PHASES_OF[lane].includes(phase)))!
}

export function wider(a: Lane, b: Lane): Lane {
  return LANES.indexOf(a) < LANES.indexOf(b) ? b : a
}

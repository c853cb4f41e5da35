import { PHASES, type Phase } from '../../handlers/route-options.js'

/**
 * Fastify fixes a route's hooks and body limit when the server starts, and each hook costs every request of the route.
 * So the catch-all is registered once for each lane, and a request takes the narrowest that it fits in.
 */
export const LANE = { bare: 0, guarded: 1, direct: 2, hooked: 3, watched: 4, limited: 5 } as const
export type Lane = (typeof LANE)[keyof typeof LANE]

/** For these, Fastify puts listeners on the response or the socket. */
const WATCHING: readonly Phase[] = ['onResponse', 'onTimeout', 'onRequestAbort']

export const PHASES_OF: Readonly<Record<Lane, readonly Phase[]>> = {
  [LANE.bare]: [],
  [LANE.guarded]: ['onRequest', 'preHandler'],
  [LANE.direct]: ['preValidation', 'onSend'],
  [LANE.hooked]: PHASES.filter(phase => !WATCHING.includes(phase)),
  [LANE.watched]: PHASES,
  // Fastify's limit is lifted here, and the mapping's own is enforced in its place.
  [LANE.limited]: PHASES
}

/**
 * A hook of the host in one of these needs one of ours beside it: to judge before it, or to have the last word. The
 * lanes below `direct` have none such.
 */
export const NEED_COMPANY: readonly Phase[] = ['preHandler', 'preSerialization', 'onSend', 'onError']

export function laneOf(uses: (phase: Phase) => boolean, hasOwnLimit: boolean, narrowest: Lane): Lane {
  if (hasOwnLimit) return LANE.limited
  const fits = (lane: Lane): boolean => PHASES.every(phase => !uses(phase) || PHASES_OF[lane].includes(phase))
  return Object.values(LANE).find(lane => lane >= narrowest && fits(lane))!
}

export function wider(a: Lane, b: Lane): Lane {
  return a < b ? b : a
}

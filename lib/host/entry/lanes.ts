import { PHASES } from '../../handlers/route-options.js'
import { BIT, setOf, type Phases } from '../routes/route-hooks.js'

/**
 * Fastify fixes a route's hooks and limits when the server starts, and each hook costs every request of the route. So
 * the catch-all is registered once for each lane, and a request takes the narrowest that it fits in. A lane is the set
 * of phases in which it has a hook, and of Fastify's limits that it lifts so that a mapping's own can hold.
 */
export type Lane = Phases

export const OWN_BODY_LIMIT = 1 << PHASES.length
export const OWN_TIMEOUT = OWN_BODY_LIMIT << 1

/** One hook to settle the handler ahead of the host's preHandler hooks, and one to have the last word on the answer. */
export const AROUND_THE_HOSTS = BIT.preValidation | BIT.onSend

const ALL = setOf(PHASES)
/** For the others, Fastify puts listeners on the response or the socket. */
export const USUAL_PHASES = ALL & ~setOf(['onResponse', 'onTimeout', 'onRequestAbort'])

const BY_WIDTH = [0, BIT.onRequest | BIT.preHandler, AROUND_THE_HOSTS, USUAL_PHASES, ALL]

export function lanesOf(serverHasTimeout: boolean): Lane[] {
  const lifted = serverHasTimeout ? [OWN_BODY_LIMIT, OWN_TIMEOUT, OWN_BODY_LIMIT | OWN_TIMEOUT] : [OWN_BODY_LIMIT]
  return [...BY_WIDTH, ...lifted.map(limits => ALL | limits)]
}

export function laneFor(needs: Lane): Lane {
  for (let at = 0; at < BY_WIDTH.length; at++) if ((needs & ~BY_WIDTH[at]!) === 0) return BY_WIDTH[at]!
  return ALL | needs
}

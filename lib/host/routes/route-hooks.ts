import type { FastifyInstance } from 'fastify'
import type { HostRoute } from '../../dispatch/planning/host-route.js'
import { PHASES, type Phase } from '../../handlers/route-options.js'

export type Hook = (...args: unknown[]) => unknown
export type Done = (error?: unknown, payload?: unknown) => void

/** A hook as one mapping has it, whoever attached it. */
export interface RouteHook {
  readonly fn: Hook
  readonly phase: Phase
  readonly route: HostRoute
  /** Its `this`. */
  readonly server: FastifyInstance
}

/** A set of phases, with one bit for each. Every request compares a few of them. */
export type Phases = number

export const BIT = Object.fromEntries(PHASES.map((phase, index) => [phase, 1 << index])) as Record<Phase, Phases>

export function setOf(phases: readonly Phase[]): Phases {
  return phases.reduce((set, phase) => set | BIT[phase], 0)
}

/** Their hooks can keep a request from its handler. */
export const GUARDING: readonly Phase[] = ['onRequest', 'preParsing', 'preValidation', 'preHandler']

/** Their hooks meet the answer on its way out. */
export const SENDING: readonly Phase[] = ['preSerialization', 'onSend', 'onError']

export function hooksIn(given: unknown): Hook[] {
  return [given].flat(Infinity).filter(hook => hook != null) as Hook[]
}

import { METHODS } from 'node:http'
import type { HandlerPlan, HandlerTraits } from '../dispatch/planning/handler-plan.js'
import type { Planner } from '../dispatch/planning/planner.js'
import type { PathPattern } from '../http/path-pattern.js'
import { ConfigurationError } from '../support/errors.js'
import { toList } from '../support/lists.js'
import type { ApiVersionOptions } from './api-version.js'
import type { Conditions } from './conditions.js'
import { positiveTypes } from './expressions.js'
import type { MappingInfo } from './mapping-info.js'

/** A route or a controller method, ready to be called. */
export interface Endpoint {
  readonly info: MappingInfo
  readonly handler: object
  /** For each of its patterns. */
  readonly traits: readonly HandlerTraits[]
}

/** An endpoint under one of its patterns. */
export interface Entry {
  readonly pattern: PathPattern
  readonly conditions: Conditions
  readonly plan: HandlerPlan
}

export function toEntries(
  endpoints: readonly Endpoint[],
  planner: Planner,
  apiVersion: ApiVersionOptions | undefined
): Entry[] {
  const sharing = new Map<string, Conditions[]>()
  for (const {
    info: { patterns, conditions }
  } of endpoints) {
    for (const { text } of patterns) sharing.set(text, [...(sharing.get(text) ?? []), conditions])
  }
  return endpoints.flatMap(({ info: { patterns, conditions }, handler, traits }) =>
    patterns.map((pattern, index) => {
      const produces = positiveTypes(conditions.produces)
      const vary = headersThatChoose(conditions, sharing.get(pattern.text)!, apiVersion)
      return {
        pattern,
        conditions,
        plan: planner.planEndpoint(handler, pattern, {
          ...traits[index],
          methods: METHODS.filter(method => conditions.methodRank(method) >= 0),
          vary,
          produces: produces.length > 0 ? produces : undefined
        })
      }
    })
  )
}

export function checkMappings(mappings: ReadonlyArray<{ name: string; info: MappingInfo }>, host: HostAbilities): void {
  const names = new Map<string, string>()
  for (const {
    name,
    info: { text, conditions }
  } of mappings) {
    const fail = (problem: string): never => {
      throw new ConfigurationError('INVALID_MAPPING', `The mapping ${text} of '${name}' ${problem}`)
    }
    if (names.has(text)) {
      fail(`is a duplicate: '${names.get(text)}' is already mapped there. Remove one, or add a condition.`)
    }
    if (conditions.version !== undefined && !host.hasVersions) {
      fail('has a version. Set the option apiVersion to say where requests state theirs.')
    }
    for (const method of conditions.methods) {
      if (!host.methods.includes(method)) {
        fail(`has the method ${method}, which the server lacks. Correct it, or call app.addHttpMethod() first.`)
      }
    }
    names.set(text, name)
  }
}

export interface HostAbilities {
  readonly methods: readonly string[]
  readonly hasVersions: boolean
}

function headersThatChoose(
  own: Conditions,
  sharing: readonly Conditions[],
  apiVersion: ApiVersionOptions | undefined
): string[] {
  const rivals = sharing.filter(
    ({ methods }) => methods.length === 0 || methods.some(method => own.methodRank(method) >= 0)
  )
  const types = positiveTypes(own.produces)
  const hasChoice = types.length > 1 || types.some(type => !type.isConcrete)
  return [
    ...(hasChoice || rivals.some(({ produces }) => produces.join() !== own.produces.join()) ? ['Accept'] : []),
    ...(rivals.some(({ version }) => version !== undefined) ? toList(apiVersion?.header) : [])
  ]
}

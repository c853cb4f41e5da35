import type { DependencyContainer } from 'tsyringe'
import type { Environment } from '../context/environment.js'
import type { Route } from '../handlers/route.js'
import type { MappingKey } from '../mapping/mapping-info.js'
import type { ExplainedRequest, Explanation } from './inspection.js'

/** One dispatcher of a service, as `app.dispatchers` holds it. */
export interface Dispatcher {
  readonly name: string
  /** The whole prefix, such as `/api`, or an empty string. */
  readonly prefix: string
  /** Its own container. */
  readonly container: DependencyContainer
  readonly environment: Environment

  /** Adds a route, at once, even after `listen`. If it throws, nothing has changed. */
  registerMapping(route: Route): void
  /** Removes the route or controller method with these paths and conditions, at once. False if there is none. */
  unregisterMapping(mapping: MappingKey): boolean
  /** Looks the strategies up again, and starts a lazy dispatcher. If it rejects, the old ones go on serving. */
  refresh(): Promise<void>

  /** A table of the mappings, each with its interceptors. */
  printMappings(): string
  /** Which handler a request would reach, and why. It asks the mappings, and runs nothing else. */
  explain(request: ExplainedRequest): Explanation
}

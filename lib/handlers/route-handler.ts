import type { HandlerConfig } from '../dispatch/planning/handler-plan.js'
import { successStatusOf } from '../contracts/returns.js'
import type { HandlerAdapter } from '../contracts/strategies.js'
import type { PathOptions } from '../http/request-path.js'
import type { Endpoint } from '../mapping/endpoints.js'
import { MappingInfo, type MappingKey } from '../mapping/mapping-info.js'
import { toList } from '../support/lists.js'
import { compileOptions, type Declaration, type EndpointTools, type Invoke } from './declaration.js'
import { withReturns, withStatus } from './returns.js'
import { aRoute, type Route } from './route.js'

export interface RouteDeclaration extends Declaration {
  readonly route: Route
}

/** The `handler` that interceptors and exception resolvers are given for a route. */
export class RouteHandler {
  /** The route's `name`, else its function's, else its methods and paths. */
  readonly name: string
  /** The route, as it was given. */
  readonly route: Route
  /** The route's `config`; empty if it has none. */
  readonly config: HandlerConfig
  /** @internal */
  readonly invoke: Invoke

  /** @internal */
  constructor({ name, route, status }: RouteDeclaration) {
    this.name = name
    this.route = route
    this.config = route.config ?? {}
    const handler = route.handler as Invoke
    this.invoke = (status ?? 200) === 200 ? handler : withStatus(handler.bind(route), status)
  }
}

export const ROUTE_ADAPTER: HandlerAdapter = {
  order: 0,
  supports: handler => handler instanceof RouteHandler,
  handle: (request, reply, handler) =>
    (handler as RouteHandler).invoke.call((handler as RouteHandler).route, request, reply)
}

export function declareRoute(
  route: Route,
  paths: PathOptions,
  where: string,
  resolve = (path: string): string => path
): RouteDeclaration {
  aRoute(route, where)
  const info = new MappingInfo(withResolvedPaths(route, resolve), paths, where)
  // A function written in place takes the name of the property.
  const ownName = ['', 'handler'].includes(route.handler.name) ? info.text : route.handler.name
  const { name = ownName, returns } = route
  return { name, info, options: withReturns(route, returns, where), returns, status: successStatusOf(returns), route }
}

/** The key may be an instance, whose getters a copy would lose. */
export function withResolvedPaths(key: MappingKey, resolve: (path: string) => string): MappingKey {
  return Object.create(key, { path: { value: toList(key.path).map(resolve) } }) as MappingKey
}

export function compileRoute(declaration: RouteDeclaration, tools: EndpointTools): Endpoint {
  const traits = compileOptions(declaration, tools)
  return { info: declaration.info, handler: new RouteHandler(declaration), traits }
}

import type { Components } from '../context/components.js'
import { classOf } from '../controllers/declarations.js'
import { facts } from '../controllers/metadata.js'
import type { Runtime } from '../dispatch/runtime.js'
import type { Declaration } from '../handlers/declaration.js'
import { isInspectable } from '../mapping/inspectable.js'
import type { Described } from '../openapi/described.js'
import { byOrder, toList } from '../support/lists.js'
import type { Class } from '../support/objects.js'
import type { Assembly } from './assembly.js'
import type { Configuration } from './configuration.js'
import type { Host } from './host.js'
import type { DispatcherOptions } from './options.js'

/** A dispatcher as it stands. */
interface State {
  readonly name: string
  readonly options: DispatcherOptions
  readonly host: Host
  readonly components: Components
  readonly started: { readonly config: Configuration; readonly assembly: Assembly } | undefined
  readonly runtime: Runtime | undefined
  readonly declarations: readonly Declaration[]
  /** What will be mapped at the start, with these controllers. */
  readonly preview: (controllers: readonly object[]) => Declaration[]
}

/** What the OpenAPI document is made from. */
export function describeDispatcher(state: State): Described {
  const { name, options, host, components, started } = state
  // Before a lazy start, the decorators already say what the controllers will map.
  const controllers = toList(options.controllers).filter(each => components.admits(each))
  const waiting = started === undefined ? state.preview(controllers) : []
  const { warn } = components
  const { apiVersion, problemDetails = true } = started?.config.options ?? options
  if (started === undefined && (options.interceptors ?? options.configurers) !== undefined) {
    warn(
      `The OpenAPI document lacks what the interceptors of the lazy dispatcher '${name}' declare. Await its refresh() first.`
    )
  }
  return {
    prefix: host.paths.prefix,
    declarations: [...state.declarations, ...waiting],
    converters: toList(started?.assembly.converters),
    apiVersion,
    problemDetails,
    advice: started?.assembly.advice ?? adviceAmong(controllers),
    exceptionHandlers: toList((started?.config ?? options).exceptionHandlers),
    interceptorsOf: interceptorsIn(state.runtime),
    resolveSetting: text => components.resolveSetting(text),
    warn,
    shared: host.schemas.shared,
    routeOf: (declaration, pattern) => host.routes.of(declaration, pattern)
  }
}

/** Asks the plans that serve the requests. Before the start there are none. */
function interceptorsIn(runtime: Runtime | undefined): Described['interceptorsOf'] {
  const rows = runtime?.mappings.filter(isInspectable).flatMap(each => each.rows) ?? []
  const plans = new Map(rows.map(({ plan }) => [plan.pattern, plan]))
  return (pattern, method) => {
    const plan = plans.get(pattern)
    return (plan?.interceptorsFor(method) ?? []).map(link => ({
      interceptor: link.interceptor,
      openApi: link.openApi,
      always: plan!.scopeOf(link).reach([method], pattern) === 'always'
    }))
  }
}

/** Before the start, by what the decorators say. */
function adviceAmong(controllers: readonly object[]): Class[] {
  const advice = controllers.map(classOf).filter(type => facts.advice.get(type) !== undefined)
  return byOrder(advice.map(type => ({ type, order: facts.advice.get(type)!.order }))).map(({ type }) => type)
}

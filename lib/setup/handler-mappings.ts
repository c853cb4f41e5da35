import type { BodyReader } from '../bodies/body-reader.js'
import type { HandlerPlan, HandlerTraits } from '../dispatch/planning/handler-plan.js'
import type { Planner } from '../dispatch/planning/planner.js'
import { compileRouteOptions } from '../handlers/declaration.js'
import type { InterceptorLink } from '../dispatch/planning/interceptor-link.js'
import { HandlerMapping } from '../contracts/strategies.js'
import type { HandlerReference } from '../handlers/plain-handlers.js'
import { READ_METHODS } from '../http/methods.js'
import { PathPattern } from '../http/path-pattern.js'
import { containerNameMapping, UrlMapping, withInterceptors } from '../mapping/url-mappings.js'
import { ResourceHandler } from '../resources/resource-handler.js'
import { invalidOption } from '../support/check.js'
import { toList } from '../support/lists.js'
import { isClass, nameOf } from '../support/objects.js'
import { viewController } from '../views/view-controllers.js'
import { resolveLocations, type Setup } from './configuration.js'
import type { Host } from './host.js'
import { linkInterceptors } from './interceptors.js'
import type { DispatcherModule } from './options.js'
import { ifResolvable, type Resolve } from './path-placeholders.js'
import { strategiesOf } from './strategy-lookup.js'

/** Shows the host the patterns that the options name, while its `onRoute` hooks can still see them. */
export function showPatterns(
  { urlMap, viewControllers, resources }: DispatcherModule,
  { routes, paths }: Host,
  resolve: Resolve
): void {
  const show = (texts: readonly string[], isReadOnly: boolean): void =>
    texts
      .flatMap(text => ifResolvable(() => [resolve(text)]))
      .forEach(text => routes.ofPattern(new PathPattern(text, paths.options), isReadOnly))
  for (const { handlers = {} } of toList(urlMap)) show(Object.keys(handlers), false)
  for (const { path } of [...toList(viewControllers), ...toList(resources)]) show(toList(path), true)
}

/** Every handler mapping but the one for routes and controllers, which changes while the server runs. */
export async function loadMappings(
  { config, components, host }: Setup,
  planner: Planner,
  reader: BodyReader
): Promise<HandlerMapping[]> {
  const paths = host.paths.options
  const patternOf = (text: string): PathPattern => new PathPattern(config.resolvePath(text), paths)
  const mappings: HandlerMapping[] = []
  const defaults: HandlerMapping[] = []
  const shown = (pattern: PathPattern, isReadOnly: boolean): HandlerTraits =>
    compileRouteOptions(host.routes.ofPattern(pattern, isReadOnly), 'ALL', { schemas: host.schemas, reader })
  const readOnly = (handler: unknown, pattern: PathPattern): HandlerPlan =>
    planner.plan(handler, pattern, { ...shown(pattern, true), methods: READ_METHODS })
  const addByUrl = (order: number, plans: readonly HandlerPlan[]): void => {
    const twice = plans.find(
      (plan, index) => plans.findIndex(other => other.pattern!.text === plan.pattern!.text) !== index
    )
    if (twice !== undefined) throw invalidOption(`The pattern '${twice.pattern!.text}'`, 'is mapped twice. Keep one.')
    if (plans.length > 0) mappings.push(new UrlMapping(plans, paths.caseSensitive, order))
  }
  const plan = async (
    reference: HandlerReference,
    pattern: PathPattern | undefined,
    own: readonly InterceptorLink[]
  ): Promise<HandlerPlan> => {
    const handler = typeof reference === 'function' && !isClass(reference) ? reference : await components.get(reference)
    const name = nameOf(reference) === 'anonymous' ? (pattern?.text ?? 'defaultHandler') : nameOf(reference)
    return planner.plan(handler, pattern, { ...(pattern && shown(pattern, false)), name }, own)
  }

  addByUrl(
    1,
    config.viewControllers.map(options => readOnly(viewController(options), patternOf(options.path)))
  )
  for (const { handlers = {}, defaultHandler, interceptors, order = 2 } of config.urlMap) {
    const own = await linkInterceptors(interceptors, components, paths)
    const plans: HandlerPlan[] = []
    for (const [pattern, reference] of Object.entries(handlers)) {
      if (components.admits(reference)) plans.push(await plan(reference, patternOf(pattern), own))
    }
    addByUrl(order, plans)
    if (defaultHandler === undefined || !components.admits(defaultHandler)) continue
    const fallback = await plan(defaultHandler, undefined, own)
    host.routes.requireNoWildcard('a defaultHandler')
    defaults.push({ getHandler: () => fallback })
  }
  mappings.push(containerNameMapping(components, (handler, name) => planner.plan(handler, undefined, { name })))
  addByUrl(
    4,
    config.resources.flatMap(options =>
      toList(options.path)
        .map(patternOf)
        .map(pattern =>
          readOnly(
            new ResourceHandler(pattern, { ...options, locations: resolveLocations(options.locations, components) }),
            pattern
          )
        )
    )
  )

  for (const mapping of await strategiesOf<HandlerMapping>(components, HandlerMapping, 'getHandler')) {
    host.routes.requireNoWildcard(`the HandlerMapping '${nameOf(mapping)}'`)
    const own = await linkInterceptors(mapping.interceptors, components, paths)
    mappings.push(own.length === 0 ? mapping : withInterceptors(mapping, own, planner))
  }
  if (defaults.length > 1) throw invalidOption('urlMap', 'has more than one defaultHandler. Keep one.')
  return [...mappings, ...defaults]
}

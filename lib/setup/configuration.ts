import { container as globalContainer } from 'tsyringe'
import type { ContextInitializer } from '../context/application-context.js'
import { requiredPropertiesOf } from '../context/component-decorators.js'
import { Components } from '../context/components.js'
import { importConfiguration } from '../context/config-location.js'
import { ApplicationProperties, Environment, type Properties } from '../context/environment.js'
import { facts } from '../controllers/metadata.js'
import { classOf } from '../controllers/declarations.js'
import type { ViewResolver } from '../contracts/strategies.js'
import { invalidOption } from '../support/check.js'
import { byOrder, toList, unique, type OneOrMany } from '../support/lists.js'
import { isClass, isObject, withoutUndefined } from '../support/objects.js'
import type { ViewOptions } from '../views/view-resolvers.js'
import { checkModule, checkOptions, MODULE_KEYS } from './check-options.js'
import { ConfiguredStrategies } from './configured-strategies.js'
import { Configured } from './configured.js'
import { checkConfigurer } from './configurer-methods.js'
import type { WebMvcConfigurer } from './configurer.js'
import type { Host } from './host.js'
import { naming } from './naming.js'
import type { DispatcherModule, DispatcherOptions } from './options.js'
import type { PathPlaceholders, Resolve } from './path-placeholders.js'
import { componentOf, StrayGuards } from './stray-guards.js'

type Initializer = Extract<ContextInitializer, { initialize: unknown }> & { readonly name?: string }
type Lists = {
  readonly [Key in keyof DispatcherModule]-?: ReadonlyArray<Extract<DispatcherModule[Key], readonly unknown[]>[number]>
}

/** The options, with what modules and configurers have added. `routes` holds the modules' only. */
export interface Configuration extends Lists {
  /** The plugin's options, with the single values that configurers have set. */
  readonly options: DispatcherOptions
  readonly strategies: ConfiguredStrategies
  readonly strayGuards: StrayGuards
  readonly resolvePath: Resolve
  readonly viewResolvers: readonly ViewResolver[]
  readonly views: ViewOptions | undefined
}

/** All that the strategies are made from. */
export interface Setup {
  readonly options: DispatcherOptions
  readonly config: Configuration
  readonly components: Components
  readonly host: Host
}

export function createComponents(name: string, options: DispatcherOptions, { log }: Host): Components {
  const {
    contextContainer: given,
    container: root = given ?? globalContainer,
    detectAll = true,
    initParameters = {},
    profiles
  } = options
  // An initializer may register more in the dispatcher's container.
  const application = (): Properties[] =>
    unique([components.context.container, root])
      .filter(each => each.isRegistered(ApplicationProperties, true))
      .map(each => each.resolve(ApplicationProperties))
  const environment = new Environment(
    initParameters,
    application,
    profiles === undefined ? undefined : toList(profiles)
  )
  const components: Components = new Components({ name, root, given, detectAll, environment, log })
  return components
}

/** Runs the initializers, loads the modules, checks the properties, and applies the configurers. */
export async function configure(
  options: DispatcherOptions,
  components: Components,
  placeholders: PathPlaceholders
): Promise<Configuration> {
  const { environment } = components.context
  const initializers = toList(options.initializers).map(each =>
    typeof each === 'function' ? { name: each.name, initialize: each } : each
  )
  for (const initializer of byOrder<Initializer>(initializers)) {
    if (components.admits(initializer, true)) await initialize(initializer, components)
  }
  const modules: DispatcherModule[] = [{ ...options, routes: [] }]
  for (const location of toList(options.contextConfigLocation)) {
    modules.push(await loadModule(environment.resolvePlaceholders(String(location)), components))
  }

  const lists = gather(modules, components)
  const classes = [
    ...lists.services,
    ...lists.controllers,
    ...lists.configurers,
    ...lists.listeners,
    ...lists.interceptors.map(componentOf)
  ]
  environment.requireProperties([
    ...toList(options.requiredProperties),
    ...classes.flatMap(each => requiredPropertiesOf(each, components.context.container))
  ])
  await components.loadPostProcessors()
  await components.loadServices(lists.services)

  const configurers: WebMvcConfigurer[] = []
  for (const each of lists.configurers) configurers.push(await components.get(each))
  const active = byOrder(configurers.filter(each => components.admits(each, true)))
  const strayGuards = new StrayGuards(active, components.warn)
  const configured = new Configured(strayGuards, components.warn)
  for (const configurer of active) {
    checkConfigurer(configurer, strayGuards, components.warn)
    await naming('configurer', configurer, () => configured.apply(configurer))
  }
  configured.close()
  const { interceptors, resources, viewControllers, cors, viewResolvers, views } = configured
  checkModule({ interceptors, resources, viewControllers, cors }, 'configurers')
  const all = gather([lists, { interceptors, resources, viewControllers, cors }], components)
  strayGuards.accept([...toList(options.interceptors), ...all.urlMap.flatMap(each => toList(each.interceptors))])
  return {
    ...all,
    strayGuards,
    options: withConfigured(options, configured, components),
    strategies: new ConfiguredStrategies(active, components.warn),
    resolvePath: placeholders.atStart(environment, problem => {
      if (!all.interceptors.some(each => isObject(each) && 'include' in each)) return components.warn(problem)
      throw invalidOption(problem, "As it stands, it may miss an interceptor's include.")
    }),
    viewResolvers,
    views: (options.views ?? views) && overlay(options.views, views, 'views.', components)
  }
}

function withConfigured(
  options: DispatcherOptions,
  { asyncSupport, apiVersion }: Configured,
  components: Components
): DispatcherOptions {
  const supported = [...toList(options.apiVersion?.supported), ...toList(apiVersion.supported)]
  const versions = {
    ...overlay(options.apiVersion, { ...apiVersion, supported: undefined }, 'apiVersion.', components),
    supported
  }
  const isSet = Object.keys(apiVersion).length > 0
  const hasSource = (versions.header ?? versions.query ?? versions.pathSegment) !== undefined
  if (isSet && !hasSource) {
    components.warn(
      'configureApiVersioning() has no effect. Call useRequestHeader(), useQueryParam() or usePathSegment().'
    )
  }
  const set = { ...asyncSupport, ...(isSet && hasSource && { apiVersion: versions }) }
  checkOptions(set, 'configurers')
  return { ...overlay<DispatcherOptions>(options, asyncSupport, '', components), ...set }
}

/** What a configurer has set outranks the option. */
function overlay<T extends object>(
  given: T | undefined,
  configured: T | undefined,
  path: string,
  { warn }: Components
): T {
  const set = withoutUndefined(configured ?? {})
  for (const [key, value] of Object.entries(given ?? {})) {
    if (value === undefined || (Reflect.get(set, key) ?? value) === value) continue
    warn(`The option ${path}${key} has no effect, because a configurer sets it too. Keep one of the two.`)
  }
  return { ...given, ...set } as T
}

export function resolveLocations(locations: OneOrMany<string | URL>, components: Components): Array<string | URL> {
  return toList(locations).map(each => (typeof each === 'string' ? components.resolveSetting(each) : each))
}

function gather(modules: readonly DispatcherModule[], components: Components): Lists {
  const mayGuard = (key: string, entry: unknown): boolean =>
    key === 'controllers'
      ? facts.advice.get(classOf(entry as object)) !== undefined
      : key === 'interceptors' || key === 'configurers'
  const lists = Object.fromEntries(
    MODULE_KEYS.map(key => [
      key,
      modules
        .flatMap(module => toList<unknown>(module[key]))
        .filter(each => components.admits(componentOf(each), mayGuard(key, each)))
    ])
  ) as unknown as Lists
  return { ...lists, controllers: unique(lists.controllers) }
}

async function loadModule(location: string, components: Components): Promise<DispatcherModule> {
  const exported = await importConfiguration(location)
  if (isClass(exported)) return { configurers: [exported as new () => WebMvcConfigurer] }
  if (typeof exported === 'function') {
    await initialize({ name: location, initialize: exported as () => unknown }, components)
    return {}
  }
  checkModule(exported, location)
  return exported as DispatcherModule
}

async function initialize(initializer: Initializer, { context, injector }: Components): Promise<void> {
  await naming('initializer', initializer, () => initializer.initialize(context))
  await Promise.all(injector.late.running)
}

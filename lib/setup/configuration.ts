import { container as globalContainer } from 'tsyringe'
import type { ContextInitializer } from '../context/application-context.js'
import { isInProfile, requiredPropertiesOf } from '../context/component-decorators.js'
import { Components } from '../context/components.js'
import { importConfiguration } from '../context/config-location.js'
import { ApplicationProperties, Environment, type Properties } from '../context/environment.js'
import type { ViewResolver } from '../contracts/strategies.js'
import { ConfigurationError, messageOf } from '../support/errors.js'
import { byOrder, toList, unique } from '../support/lists.js'
import { isClass, isObject, nameOf } from '../support/objects.js'
import type { ViewOptions } from '../views/view-resolvers.js'
import { checkModule, MODULE_KEYS } from './check-options.js'
import { Configured, type WebMvcConfigurer } from './configurer.js'
import type { Host } from './host.js'
import type { DispatcherModule, DispatcherOptions } from './options.js'

type Initializer = Extract<ContextInitializer, { initialize: unknown }> & { readonly name?: string }
type Lists = {
  readonly [Key in keyof DispatcherModule]-?: ReadonlyArray<Extract<DispatcherModule[Key], readonly unknown[]>[number]>
}

/** The options, with what modules and configurers have added. `routes` holds the modules' only. */
export interface Configuration extends Lists {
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
  const application = (): Properties =>
    (given ?? root).isRegistered(ApplicationProperties, true) ? (given ?? root).resolve(ApplicationProperties) : {}
  const environment = new Environment(
    initParameters,
    application,
    profiles === undefined ? undefined : toList(profiles)
  )
  return new Components({ name, root, given, detectAll, environment, log })
}

/** Runs the initializers, loads the modules, checks the properties, and applies the configurers. */
export async function configure(options: DispatcherOptions, components: Components): Promise<Configuration> {
  const { environment } = components.context
  const initializers = toList(options.initializers).map(each =>
    typeof each === 'function' ? { name: each.name, initialize: each } : each
  )
  for (const initializer of byOrder<Initializer>(initializers)) await initialize(initializer, components)
  const modules: DispatcherModule[] = [{ ...options, routes: [] }]
  for (const location of toList(options.contextConfigLocation)) {
    modules.push(await loadModule(environment.resolvePlaceholders(String(location)), components))
  }

  const lists = gather(modules, environment)
  const classes = [
    ...lists.controllers,
    ...lists.configurers,
    ...lists.listeners,
    ...lists.interceptors.map(componentOf)
  ]
  environment.requireProperties([
    ...toList(options.requiredProperties),
    ...classes.flatMap(each => requiredPropertiesOf(each))
  ])
  await components.loadPostProcessors()

  const configurers: WebMvcConfigurer[] = []
  for (const each of lists.configurers) configurers.push(await components.get(each))
  const configured = new Configured()
  for (const configurer of byOrder(configurers)) {
    await naming('configurer', configurer, () => configured.apply(configurer))
  }
  const { interceptors, resources, viewControllers, cors, viewResolvers, views } = configured
  checkModule({ interceptors, resources, viewControllers, cors }, 'configurers')
  return {
    ...gather([lists, { interceptors, resources, viewControllers, cors }], environment),
    viewResolvers,
    views: (options.views ?? views) && { ...options.views, ...views }
  }
}

function gather(modules: readonly DispatcherModule[], environment: Environment): Lists {
  const lists = Object.fromEntries(
    MODULE_KEYS.map(key => [
      key,
      modules
        .flatMap(module => toList<unknown>(module[key]))
        .filter(each => isInProfile(componentOf(each), environment))
    ])
  ) as unknown as Lists
  return { ...lists, controllers: unique(lists.controllers) }
}

function componentOf(entry: unknown): unknown {
  return isObject(entry) && 'interceptor' in entry ? entry.interceptor : entry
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

function initialize(initializer: Initializer, { context }: Components): Promise<void> {
  return naming('initializer', initializer, () => initializer.initialize(context))
}

async function naming(role: string, component: unknown, action: () => unknown): Promise<void> {
  try {
    await action()
  } catch (cause) {
    throw new ConfigurationError(
      'COMPONENT_FAILED',
      `The ${role} '${nameOf(component) || 'anonymous'}' failed: ${messageOf(cause)}`,
      { cause }
    )
  }
}

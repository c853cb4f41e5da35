import type { MappedInterceptor } from '../contracts/interceptor.js'
import type { ViewResolver } from '../contracts/strategies.js'
import type { CorsMapping } from '../cors/cors-interceptors.js'
import type { ApiVersionOptions } from '../mapping/api-version.js'
import type { ResourceOptions } from '../resources/resource-handler.js'
import { invalidOption } from '../support/check.js'
import { toList } from '../support/lists.js'
import { isObject, nameOf } from '../support/objects.js'
import type { ViewControllerOptions } from '../views/view-controllers.js'
import type { ViewOptions } from '../views/view-resolvers.js'
import { tolerant } from './configurer-methods.js'
import type {
  Chain,
  CorsRegistry,
  ResourceHandlerRegistry,
  ViewControllerRegistry,
  ViewResolverRegistry,
  WebMvcConfigurer
} from './configurer.js'
import { mayGuard, type StrayGuards } from './stray-guards.js'

/** What the configurers ask for, as options. */
export class Configured {
  readonly interceptors: MappedInterceptor[] = []
  readonly resources: ResourceOptions[] = []
  readonly viewControllers: ViewControllerOptions[] = []
  readonly cors: CorsMapping[] = []
  readonly viewResolvers: ViewResolver[] = []
  views: ViewOptions | undefined = undefined
  readonly asyncSupport: { asyncTimeout?: number } = {}
  readonly apiVersion: ApiVersionOptions = {}

  private isClosed = false

  constructor(
    private readonly strays: StrayGuards,
    private readonly warn: (message: string) => void
  ) {}

  /** What has been asked for is in use from now on, so a later call on a registry can have no effect. */
  close(): void {
    this.isClosed = true
    this.strays.accept(this.interceptors)
  }

  async apply(configurer: WebMvcConfigurer): Promise<void> {
    const where = `The configurer '${nameOf(configurer)}'`
    const watched = <T extends object>(registry: T, subject?: unknown): T => this.watched(registry, where, subject)
    const oneByOne = 'Call registry.addInterceptor() once for each.'
    const returned = await configurer.addInterceptors?.({
      addInterceptor: (interceptor, ...more: unknown[]) => {
        this.noteCall('addInterceptor', where, interceptor)
        this.strays.note(more, where, `gives addInterceptor() more than one interceptor. ${oneByOne}`)
        if (more.some(each => typeof each === 'string' || typeof each === 'symbol')) {
          this.warn(`${where} gives addInterceptor() a second argument, which has no effect. ${oneByOne}`)
        }
        const adders = { addPathPatterns: 'include', excludePathPatterns: 'exclude' } as const
        return watched(
          chain(this.interceptors, { interceptor }, adders, { order: 'order', guard: 'guard' }),
          interceptor
        )
      }
    })
    this.strays.note(returned, where, `returns an interceptor from addInterceptors(). ${oneByOne}`)
    await configurer.addResourceHandlers?.(
      watched<ResourceHandlerRegistry>({
        addResourceHandler: (...path) =>
          chain(
            this.resources,
            { path },
            { addResourceLocations: 'locations' },
            {
              setCachePeriod: 'cachePeriod',
              setCacheControl: 'cacheControl',
              setIndex: 'index',
              setFallback: 'fallback',
              setPrecompressed: 'precompressed'
            }
          )
      })
    )
    await configurer.addViewControllers?.(
      watched<ViewControllerRegistry>({
        addViewController: path =>
          chain(this.viewControllers, { path }, {}, { setViewName: 'view', setStatusCode: 'status' }),
        addRedirectViewController: (path, redirect) =>
          chain(this.viewControllers, { path, redirect }, {}, { setStatusCode: 'status' })
      })
    )
    await configurer.addCorsMappings?.(
      watched<CorsRegistry>({
        addMapping: (...path) =>
          chain(
            this.cors,
            { path },
            {
              allowedOrigins: 'origins',
              allowedOriginPatterns: 'originPatterns',
              allowedMethods: 'methods',
              allowedHeaders: 'allowedHeaders',
              exposedHeaders: 'exposedHeaders'
            },
            { allowCredentials: 'allowCredentials', maxAge: 'maxAge' }
          )
      })
    )
    await configurer.configureViewResolvers?.(
      watched<ViewResolverRegistry>({
        viewResolver: resolver => {
          this.viewResolvers.push(resolver)
        },
        templates: (prefix, suffix) => {
          this.views = { ...this.views, prefix, suffix }
        },
        errorPages: errorPages => {
          this.views = { ...this.views, errorPages }
        },
        enableContentNegotiation: () => {
          this.views = { ...this.views, contentNegotiation: true }
        }
      })
    )
    await configurer.configureAsyncSupport?.(
      tolerant(watched(chainOn(this.asyncSupport, {}, { setDefaultTimeout: 'asyncTimeout' })), where, this.warn)
    )
    const versions = chainOn(
      this.apiVersion,
      { addSupportedVersions: 'supported' },
      {
        useRequestHeader: 'header',
        useQueryParam: 'query',
        usePathSegment: 'pathSegment',
        setVersionRequired: 'required',
        setDefaultVersion: 'defaultVersion'
      }
    )
    await configurer.configureApiVersioning?.(tolerant(watched(versions), where, this.warn))
  }

  /** The registry, or the chain for `subject`, with each call noted. */
  private watched<T extends object>(registry: T, where: string, subject: unknown): T {
    for (const [name, method] of Object.entries(registry) as Array<[string, (...args: unknown[]) => unknown]>) {
      Reflect.set(registry, name, (...args: unknown[]) => {
        this.noteCall(name, where, subject)
        return method(...args)
      })
    }
    return registry
  }

  private noteCall(name: string, where: string, subject: unknown): void {
    if (!this.isClosed) return
    const problem = `calls ${name}() after its method has returned, which has no effect. Make the method async, and await that work.`
    this.warn(`${where} ${problem}`)
    // A token may stand for a guard.
    if (subject !== undefined && (!isObject(subject) || mayGuard(subject))) {
      this.strays.fail(invalidOption(where, problem))
    }
  }
}

/** Adds `entry` to the list, and gives its methods. */
function chain<T, Adder extends string, Setter extends string>(
  list: T[],
  entry: Partial<T>,
  adders: Record<Adder, keyof T>,
  setters: Record<Setter, keyof T>
): Chain<Record<Adder | Setter, unknown[]>> {
  list.push(entry as T)
  return chainOn<T, Adder, Setter>(entry, adders, setters)
}

/** Gives methods that each extend (`adders`) or set (`setters`) one of the entry's options. */
function chainOn<T, Adder extends string, Setter extends string>(
  entry: Partial<T>,
  adders: Record<Adder, keyof T>,
  setters: Record<Setter, keyof T>
): Chain<Record<Adder | Setter, unknown[]>> {
  const methods: Record<string, (...args: unknown[]) => unknown> = {}
  const define = (options: Record<string, keyof T>, next: (present: unknown, args: unknown[]) => unknown): void => {
    for (const [method, option] of Object.entries(options)) {
      methods[method] = (...args) => {
        Object.assign(entry, { [option]: next(entry[option], args) })
        return methods
      }
    }
  }
  define(adders, (present, args) => [...toList(present), ...args.flat()])
  define(setters, (_present, args) => (args.length === 0 ? true : args[0]))
  return methods as Chain<Record<Adder | Setter, unknown[]>>
}

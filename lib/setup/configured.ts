import type { MappedInterceptor } from '../contracts/interceptor.js'
import type { ViewResolver } from '../contracts/strategies.js'
import type { CorsMapping } from '../cors/cors-interceptors.js'
import type { ApiVersionOptions } from '../mapping/api-version.js'
import type { ResourceOptions } from '../resources/resource-handler.js'
import { toList } from '../support/lists.js'
import { nameOf } from '../support/objects.js'
import type { ViewControllerOptions } from '../views/view-controllers.js'
import type { ViewOptions } from '../views/view-resolvers.js'
import { tolerant } from './configurer-methods.js'
import type { Chain, WebMvcConfigurer } from './configurer.js'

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

  constructor(private readonly warn: (message: string) => void) {}

  async apply(configurer: WebMvcConfigurer): Promise<void> {
    await configurer.addInterceptors?.({
      addInterceptor: interceptor =>
        chain(
          this.interceptors,
          { interceptor },
          { addPathPatterns: 'include', excludePathPatterns: 'exclude' },
          { order: 'order', guard: 'guard' }
        )
    })
    await configurer.addResourceHandlers?.({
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
    await configurer.addViewControllers?.({
      addViewController: path =>
        chain(this.viewControllers, { path }, {}, { setViewName: 'view', setStatusCode: 'status' }),
      addRedirectViewController: (path, redirect) =>
        chain(this.viewControllers, { path, redirect }, {}, { setStatusCode: 'status' })
    })
    await configurer.addCorsMappings?.({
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
    await configurer.configureViewResolvers?.({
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
    const where = `The configurer '${nameOf(configurer)}'`
    await configurer.configureAsyncSupport?.(
      tolerant(chainOn(this.asyncSupport, {}, { setDefaultTimeout: 'asyncTimeout' }), where, this.warn)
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
    await configurer.configureApiVersioning?.(tolerant(versions, where, this.warn))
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

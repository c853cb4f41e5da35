import type { CorsMapping } from '../cors/cors-gate.js'
import type { MappedInterceptor } from '../contracts/interceptor.js'
import type { ViewResolver } from '../contracts/strategies.js'
import type { ResourceOptions } from '../resources/resource-handler.js'
import { toList, type Ordered } from '../support/lists.js'
import type { ViewControllerOptions } from '../views/view-controllers.js'
import type { ViewOptions } from '../views/view-resolvers.js'

/**
 * Configures a dispatcher in Spring's style. It adds to the options. Each method is optional, and may be async.
 *
 * @example
 * class WebConfig implements WebMvcConfigurer {
 *   addInterceptors (registry: InterceptorRegistry) {
 *     registry.addInterceptor(LoginInterceptor).addPathPatterns('/**').excludePathPatterns('/user/login')
 *   }
 * }
 */
export interface WebMvcConfigurer extends Ordered {
  addInterceptors?(registry: InterceptorRegistry): unknown
  addResourceHandlers?(registry: ResourceHandlerRegistry): unknown
  addViewControllers?(registry: ViewControllerRegistry): unknown
  addCorsMappings?(registry: CorsRegistry): unknown
  configureViewResolvers?(registry: ViewResolverRegistry): unknown
}

/** Adds to the option `interceptors`. */
export interface InterceptorRegistry {
  addInterceptor(
    interceptor: MappedInterceptor['interceptor']
  ): Chain<{
    addPathPatterns: string[]
    excludePathPatterns: string[]
    order: [order: number]
    guard: [guard?: boolean]
  }>
}

/** Adds to the option `resources`. */
export interface ResourceHandlerRegistry {
  addResourceHandler(
    ...patterns: string[]
  ): Chain<{
    addResourceLocations: Array<string | URL>
    setCachePeriod: [seconds: number]
    setCacheControl: [header: string]
  }>
}

/** Adds to the option `viewControllers`. */
export interface ViewControllerRegistry {
  addViewController(pattern: string): Chain<{ setViewName: [name: string]; setStatusCode: [status: number] }>
  addRedirectViewController(pattern: string, target: string): Chain<{ setStatusCode: [status: number] }>
}

/** Adds to the option `cors`. */
export interface CorsRegistry {
  addMapping(
    pattern: string
  ): Chain<{
    allowedOrigins: string[]
    allowedOriginPatterns: string[]
    allowedMethods: string[]
    allowedHeaders: string[]
    exposedHeaders: string[]
    allowCredentials: [allow: boolean]
    maxAge: [seconds: number]
  }>
}

/** Adds view resolvers, and sets the option `views`. */
export interface ViewResolverRegistry {
  viewResolver(resolver: ViewResolver): void
  /** Renders through @fastify/view, with this before and after each view's name. */
  templates(prefix: string, suffix: string): void
  enableContentNegotiation(): void
  errorPages(baseName: string): void
}

/** Methods with these names and parameters, each of which returns the object itself. */
type Chain<Methods extends Record<string, unknown[]>> = {
  [Name in keyof Methods]: (...args: Methods[Name]) => Chain<Methods>
}

/** What the configurers ask for, as options. */
export class Configured {
  readonly interceptors: MappedInterceptor[] = []
  readonly resources: ResourceOptions[] = []
  readonly viewControllers: ViewControllerOptions[] = []
  readonly cors: CorsMapping[] = []
  readonly viewResolvers: ViewResolver[] = []
  views: ViewOptions | undefined = undefined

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
          { setCachePeriod: 'cachePeriod', setCacheControl: 'cacheControl' }
        )
    })
    await configurer.addViewControllers?.({
      addViewController: path =>
        chain(this.viewControllers, { path }, {}, { setViewName: 'view', setStatusCode: 'status' }),
      addRedirectViewController: (path, redirect) =>
        chain(this.viewControllers, { path, redirect }, {}, { setStatusCode: 'status' })
    })
    await configurer.addCorsMappings?.({
      addMapping: path =>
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
  }
}

/** Adds `entry` to the list, and gives methods that each extend (`adders`) or set (`setters`) one of its options. */
function chain<T, Adder extends string, Setter extends string>(
  list: T[],
  entry: Partial<T>,
  adders: Record<Adder, keyof T>,
  setters: Record<Setter, keyof T>
): Chain<Record<Adder | Setter, unknown[]>> {
  list.push(entry as T)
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

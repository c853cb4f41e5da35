import type { Converter } from '../binding/converter.js'
import type { HttpMessageConverter } from '../bodies/message-converter.js'
import type { MappedInterceptor, RequestMatcher } from '../contracts/interceptor.js'
import type { HandlerExceptionResolver, ViewResolver } from '../contracts/strategies.js'
import type { HandlerMethodArgumentResolver } from '../controllers/arguments/argument-resolver.js'
import type { HandlerMethodReturnValueHandler } from '../controllers/return-values.js'
import type { Ordered } from '../support/lists.js'
import type { Class } from '../support/objects.js'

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
  configureAsyncSupport?(configurer: AsyncSupportConfigurer): unknown
  configureApiVersioning?(configurer: ApiVersionConfigurer): unknown
  addFormatters?(registry: FormatterRegistry): unknown
  addArgumentResolvers?(resolvers: StrategyList<HandlerMethodArgumentResolver>): unknown
  addReturnValueHandlers?(handlers: StrategyList<HandlerMethodReturnValueHandler>): unknown
  /** What it adds to the empty list comes before all others. */
  configureMessageConverters?(converters: StrategyList<HttpMessageConverter>): unknown
  /** It may change the whole list, which is in its final order. */
  extendMessageConverters?(converters: StrategyList<HttpMessageConverter>): unknown
  /** What it adds to the empty list comes before all others. */
  configureHandlerExceptionResolvers?(resolvers: StrategyList<HandlerExceptionResolver>): unknown
  /** It may change the whole list, which is in its final order. */
  extendHandlerExceptionResolvers?(resolvers: StrategyList<HandlerExceptionResolver>): unknown
}

/** An array that also has Java's `add`. */
export type StrategyList<T> = T[] & { add(...args: [strategy: T] | [index: number, strategy: T]): void }

/** Adds converters, each of which serves the parameters and fields of its class. */
export interface FormatterRegistry {
  addConverter(converter: Converter): void
  addFormatter<T>(formatter: Formatter<T> & { readonly type: Class<T> }): void
  addFormatterForFieldType<T>(type: Class<T>, formatter: Formatter<T>): void
}

/** A converter, under Spring's name for its method. */
interface Formatter<T> extends Partial<Pick<Converter<T>, 'expected' | 'schema' | 'print'>> {
  parse: Converter<T>['convert']
}

/** Sets the option `asyncTimeout`. */
export type AsyncSupportConfigurer = Chain<{ setDefaultTimeout: [milliseconds: number] }>

/** Sets the option `apiVersion`. */
export type ApiVersionConfigurer = Chain<{
  useRequestHeader: [name: string]
  useQueryParam: [name: string]
  usePathSegment: [index: number]
  setVersionRequired: [required: boolean]
  setDefaultVersion: [version: string]
  addSupportedVersions: string[]
}>

/** Adds to the option `interceptors`. */
export interface InterceptorRegistry {
  addInterceptor(
    interceptor: MappedInterceptor['interceptor']
  ): Chain<{
    addPathPatterns: RequestMatcher[]
    excludePathPatterns: RequestMatcher[]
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
    setIndex: [name: string]
    setFallback: [path: string]
    setPrecompressed: [precompressed: boolean]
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
export type Chain<Methods extends Record<string, unknown[]>> = {
  [Name in keyof Methods]: (...args: Methods[Name]) => Chain<Methods>
}

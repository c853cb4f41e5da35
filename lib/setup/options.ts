import type { DependencyContainer, InjectionToken } from 'tsyringe'
import type { ContextInitializer } from '../context/application-context.js'
import type { Properties } from '../context/environment.js'
import type { ApplicationListener } from '../context/events.js'
import type { CorsMapping } from '../cors/cors-interceptors.js'
import type { InterceptorRegistration } from '../contracts/interceptor.js'
import type { ExceptionHandlerOptions } from '../exceptions/exception-handlers.js'
import type { FlashOptions } from '../session/session-flash-map-manager.js'
import type { UrlMapOptions } from '../handlers/plain-handlers.js'
import type { Route } from '../handlers/route.js'
import type { BodyLimits } from '../http/limits.js'
import type { Bundles } from '../i18n/sources.js'
import type { ApiVersionOptions } from '../mapping/api-version.js'
import type { MultipartOptions } from '../multipart/busboy-resolver.js'
import type { ResourceOptions } from '../resources/resource-handler.js'
import type { OneOrMany } from '../support/lists.js'
import type { ViewControllerOptions } from '../views/view-controllers.js'
import type { ViewOptions } from '../views/view-resolvers.js'
import type { WebMvcConfigurer } from './configurer.js'

/** The options that add up: a module of `contextConfigLocation` may export more of them. */
export interface DispatcherModule {
  readonly routes?: readonly Route[]
  /** Controller and advice classes, or instances of them. */
  readonly controllers?: readonly object[]
  /** `@Service()` classes to build at the start although no component injects them, as for routes or a background job. */
  readonly services?: ReadonlyArray<abstract new (...args: never[]) => object>
  readonly interceptors?: readonly InterceptorRegistration[]
  readonly configurers?: ReadonlyArray<WebMvcConfigurer | InjectionToken<WebMvcConfigurer>>
  readonly exceptionHandlers?: readonly ExceptionHandlerOptions[]
  readonly urlMap?: OneOrMany<UrlMapOptions>
  readonly viewControllers?: readonly ViewControllerOptions[]
  readonly resources?: OneOrMany<ResourceOptions>
  readonly cors?: OneOrMany<CorsMapping>
  readonly listeners?: ReadonlyArray<
    ApplicationListener | InjectionToken<ApplicationListener> | ((event: object) => unknown)
  >
}

/** The plugin's options. */
export interface DispatcherOptions extends DispatcherModule {
  /** Where the dispatcher is mounted. Patterns are relative to it. */
  readonly prefix?: string
  /** Its key in `app.dispatchers`. The default is `dispatcher`. */
  readonly name?: string

  /** The root container. The dispatcher works in a child of it. The default is tsyringe's global one. */
  readonly container?: DependencyContainer
  /** A ready-made container to work in, in place of a new child. It is never disposed. */
  readonly contextContainer?: DependencyContainer
  /** False takes strategies from the dispatcher's own container only. */
  readonly detectAll?: boolean
  readonly initializers?: readonly ContextInitializer[]
  /** Modules whose default export is a `DispatcherModule`, an initializer or a configurer class. */
  readonly contextConfigLocation?: OneOrMany<string | URL>
  /** Starts on the first request, and not when the server is ready. */
  readonly lazy?: boolean
  /** The milliseconds that `app.close()` gives running requests. The default is 30,000. */
  readonly shutdownTimeout?: number

  /** The dispatcher's own properties, which outrank all others. */
  readonly initParameters?: Properties
  readonly requiredProperties?: readonly string[]
  readonly profiles?: OneOrMany<string>

  /**
   * Text and bytes are never labelled HTML, SVG or XML just because the client asks for that, and a body schema takes a
   * form or plain text only where `consumes` or a parser of the host allows it.
   */
  readonly strict?: boolean
  /** Lets a form's `_method` turn its POST into a PUT, a PATCH or a DELETE. */
  readonly hiddenMethod?: boolean
  /** Puts a trusted proxy's `X-Forwarded-Prefix` before redirects. It needs Fastify's `trustProxy`. */
  readonly forwardedPrefix?: boolean
  /** False gives the framework's own errors to the host's error handler. */
  readonly problemDetails?: boolean
  /** Lets TRACE requests reach handlers. */
  readonly dispatchTraceRequest?: boolean
  readonly apiVersion?: ApiVersionOptions
  /** The milliseconds that an async handler has before a 503. The default is no limit. */
  readonly asyncTimeout?: number
  /** The milliseconds between an event stream's heartbeats. The default is 15,000; 0 sends none. */
  readonly sseHeartbeat?: number
  /** In bytes, for bodies other than uploads. The default is the host's. */
  readonly bodyLimit?: number
  readonly limits?: Partial<BodyLimits>
  /** False leaves uploads unread. */
  readonly multipart?: MultipartOptions | boolean

  readonly views?: ViewOptions
  /** Message bundles by locale, and `default`. Or the base names of `.properties` files, such as `i18n/messages`. */
  readonly messages?: Bundles | OneOrMany<string | URL>
  /** Each theme's properties, by its name. */
  readonly themes?: Bundles
  readonly flash?: FlashOptions
  /** Runs the requests of one session one at a time, within this process. */
  readonly synchronizeOnSession?: boolean

  /** Makes `RequestContextHolder` and `LocaleContextHolder` work, at some cost to every request. */
  readonly contextHolders?: boolean
  /** Puts parameters and headers in the debug log. They may be secrets. */
  readonly logRequestDetails?: boolean
}

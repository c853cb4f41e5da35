import type { RegisterOptions } from 'fastify'
import type { CorsMapping } from '../cors/cors-interceptors.js'
import { CORS_CHECKS } from '../cors/cors-policy.js'
import type { InterceptorDescription, MappedInterceptor } from '../contracts/interceptor.js'
import { returnsCheck } from '../contracts/returns.js'
import { anExceptionHandler } from '../exceptions/exception-handlers.js'
import type { FlashOptions } from '../session/session-flash-map-manager.js'
import type { UrlMapOptions } from '../handlers/plain-handlers.js'
import type { BodyLimits } from '../http/limits.js'
import type { ApiVersionOptions } from '../mapping/api-version.js'
import type { MultipartOptions } from '../multipart/busboy-resolver.js'
import { FILE_CHECKS, type ResourceOptions } from '../resources/resource-handler.js'
import {
  aBoolean,
  aComponent,
  aCount,
  aDuration,
  aFunction,
  aNumber,
  anObject,
  anything,
  aString,
  invalidOption,
  listOf,
  oneOrMany,
  recordOf,
  satisfies,
  shape,
  strings,
  type Check
} from '../support/check.js'
import { hasMethod, isObject } from '../support/objects.js'
import type { ViewControllerOptions } from '../views/view-controllers.js'
import type { ViewOptions } from '../views/view-resolvers.js'
import type { DispatcherModule, DispatcherOptions } from './options.js'
import { requestMatchers } from './request-matchers.js'

const aContainer = satisfies('a tsyringe container', value => hasMethod(value, 'createChildContainer'))
const locations = oneOrMany(
  satisfies('a path or a file URL', value => typeof value === 'string' || value instanceof URL)
)
const bundles = recordOf(recordOf(aString))
export const anInterceptorDescription = shape<InterceptorDescription>({
  returns: returnsCheck,
  security: listOf(recordOf(listOf(aString)))
})
const mappedInterceptor = shape<MappedInterceptor>(
  {
    interceptor: aComponent,
    include: requestMatchers,
    exclude: requestMatchers,
    order: aNumber,
    guard: aBoolean,
    openApi: anInterceptorDescription
  },
  ['interceptor']
)
const multipartOptions = shape<MultipartOptions>({
  maxFileSize: aCount,
  maxRequestSize: aCount,
  maxFiles: aCount,
  maxFields: aCount,
  maxFieldSize: aCount,
  fileSizeThreshold: aCount,
  location: aString
})
const apiVersionOptions = shape<ApiVersionOptions>({
  header: aString,
  query: aString,
  pathSegment: aCount,
  defaultVersion: aString,
  required: aBoolean,
  supported: listOf(aString)
})

export const anInterceptor: Check = (value, where) =>
  (isObject(value) && 'interceptor' in value ? mappedInterceptor : aComponent)(value, where)

const MODULE_CHECKS: Record<keyof DispatcherModule, Check> = {
  // Each route is checked when it is declared.
  routes: listOf(anObject),
  controllers: listOf(
    satisfies('a controller class or an instance of one', value => typeof value === 'function' || isObject(value))
  ),
  services: listOf(aFunction),
  interceptors: listOf(anInterceptor),
  configurers: listOf(aComponent),
  exceptionHandlers: listOf(anExceptionHandler),
  urlMap: oneOrMany(
    shape<UrlMapOptions>({
      handlers: recordOf(aComponent),
      defaultHandler: aComponent,
      interceptors: listOf(anInterceptor),
      order: aNumber
    })
  ),
  viewControllers: listOf(
    shape<ViewControllerOptions>({ path: aString, view: aString, redirect: aString, status: aCount }, ['path'])
  ),
  resources: oneOrMany(
    shape<ResourceOptions>({ path: strings, locations, cachePeriod: aCount, cacheControl: aString, ...FILE_CHECKS }, [
      'path',
      'locations'
    ])
  ),
  cors: oneOrMany(shape<CorsMapping>({ ...CORS_CHECKS, path: strings }, ['path'])),
  listeners: listOf(aComponent)
}

export const MODULE_KEYS = Object.keys(MODULE_CHECKS) as Array<keyof DispatcherModule>
export const checkModule = shape<DispatcherModule>(MODULE_CHECKS)

export const checkOptions = shape<DispatcherOptions & RegisterOptions>({
  ...MODULE_CHECKS,
  prefix: aString,
  name: aString,
  container: aContainer,
  contextContainer: aContainer,
  detectAll: aBoolean,
  initializers: listOf(
    satisfies(
      'a function, or an object with initialize()',
      value => typeof value === 'function' || hasMethod(value, 'initialize')
    )
  ),
  contextConfigLocation: locations,
  lazy: aBoolean,
  shutdownTimeout: aDuration,
  initParameters: anObject,
  requiredProperties: listOf(aString),
  profiles: strings,
  problemDetails: aBoolean,
  dispatchTraceRequest: aBoolean,
  apiVersion(value, where) {
    apiVersionOptions(value, where)
    const { header, query, pathSegment } = value as ApiVersionOptions
    if ((header ?? query ?? pathSegment) === undefined) {
      throw invalidOption(where, 'needs a header, a query or a pathSegment.')
    }
  },
  asyncTimeout: aDuration,
  sseHeartbeat: aDuration,
  bodyLimit: aCount,
  limits: shape<BodyLimits>({ maxDepth: aCount, maxFields: aCount, maxListIndex: aCount, maxListItems: aCount }),
  multipart: (value, where) => typeof value === 'boolean' || multipartOptions(value, where),
  views: shape<ViewOptions>({ prefix: aString, suffix: aString, contentNegotiation: aBoolean, errorPages: aString }),
  messages: (value, where) => (isObject(value) && !(value instanceof URL) ? bundles : locations)(value, where),
  strict: aBoolean,
  hiddenMethod: aBoolean,
  forwardedPrefix: aBoolean,
  themes: bundles,
  flash: shape<FlashOptions>({ timeout: aDuration, maxPerSession: aCount }),
  synchronizeOnSession: aBoolean,
  contextHolders: aBoolean,
  logRequestDetails: aBoolean,
  logLevel: anything,
  logSerializers: anything
})

// tsyringe throws if it is loaded before this.
import 'reflect-metadata'
import '../types/fastify.js'

export { fastifyDispatcher, fastifyDispatcher as default } from './host/plugin.js'
export type { DispatcherModule, DispatcherOptions } from './setup/options.js'
export type { Dispatcher } from './setup/dispatcher.js'
export type { ExplainedRequest, Explanation } from './setup/inspection.js'
export type {
  ApiVersionConfigurer,
  AsyncSupportConfigurer,
  CorsRegistry,
  FormatterRegistry,
  InterceptorRegistry,
  ResourceHandlerRegistry,
  ViewControllerRegistry,
  ViewResolverRegistry,
  WebMvcConfigurer
} from './setup/configurer.js'
export { openApiTransform } from './host/routes/swagger.js'

// Handlers and their results
export { route, type MappingOptions, type Route } from './handlers/route.js'
export { urlFor } from './setup/url-for.js'
export { RouteHandler } from './handlers/route-handler.js'
export type { HandlerFunction, RequestHandler } from './handlers/plain-handlers.js'
export type { DispatchContext } from './dispatch/request/dispatch-context.js'
export { ModelAndView, type View } from './contracts/model-and-view.js'
export { ResponseEntity } from './contracts/response-entity.js'
export { ProblemDetail } from './http/problem-detail.js'
export { HttpStatus } from './contracts/http-status.js'
export { MediaType } from './contracts/media-types.js'
export { ServerSentEvent } from './bodies/event-stream.js'
export { MultipartFile } from './http/multipart-file.js'

// Strategies: each name is an interface and its container token
export { HandlerExecutionChain, HandlerInterceptor, MappedInterceptor } from './contracts/interceptor.js'
export type { RequestMatcher } from './contracts/interceptor.js'
export {
  FlashMapManager,
  HandlerAdapter,
  HandlerExceptionResolver,
  HandlerMapping,
  LocaleResolver,
  MessageSource,
  MultipartResolver,
  RequestToViewNameTranslator,
  ThemeResolver,
  ThemeSource,
  ViewResolver,
  type MultipartForm
} from './contracts/strategies.js'
export { HttpMessageConverter, type InputMessage } from './bodies/message-converter.js'
export { ResponseBodyAdvice } from './bodies/body-advice.js'
export { HandlerMethodArgumentResolver } from './controllers/arguments/argument-resolver.js'
export { HandlerMethodReturnValueHandler } from './controllers/return-values.js'
export { Converter, enumOf } from './binding/converter.js'
export { mapOf, type ValueType } from './binding/value-type.js'

// Controllers
export {
  Controller,
  ControllerAdvice,
  CrossOrigin,
  DeleteMapping,
  ExceptionHandler,
  GetMapping,
  PatchMapping,
  PostMapping,
  PutMapping,
  RequestMapping,
  ResponseBody,
  ResponseStatus,
  RestController,
  RestControllerAdvice,
  SessionAttributes
} from './controllers/decorators.js'
export {
  Arg,
  CookieValue,
  createParameterDecorator,
  MatrixVariable,
  ModelAttribute,
  PathVariable,
  Req,
  RequestAttribute,
  RequestBody,
  RequestHeader,
  RequestParam,
  RequestPart,
  Res,
  SessionAttribute
} from './controllers/parameter-decorators.js'
export { Returns } from './controllers/returns.js'
export { Args } from './controllers/args.js'
export { Paging, type Pageable, type SortOrder } from './controllers/paging.js'
export { RequestQuery } from './controllers/request-query.js'
export { createArgument, Locale, Principal, Session } from './controllers/supplied-arguments.js'
export { HandlerMethod, type MethodParameter } from './controllers/handler-method.js'
export { BindingResult, type Validator } from './binding/binding-result.js'
export { Model, RedirectAttributes, SessionStatus } from './controllers/model.js'

// Locale and theme
export {
  AcceptHeaderLocaleResolver,
  CookieLocaleResolver,
  FixedLocaleResolver,
  SessionLocaleResolver
} from './i18n/locale-resolvers.js'
export { CookieThemeResolver, FixedThemeResolver, SessionThemeResolver } from './i18n/theme-resolvers.js'
export { LocaleChangeInterceptor, ThemeChangeInterceptor } from './i18n/change-interceptors.js'

// Contexts and life cycle
export {
  ApplicationContext,
  BeanPostProcessor,
  type ComponentLifecycle,
  type ContextInitializer
} from './context/application-context.js'
export { ApplicationProperties, Environment, type PropertySource } from './context/environment.js'
export { RequestScope, Service, Value } from './context/component-decorators.js'
export { Profile } from './context/profiles.js'
export { Dependencies } from './context/dependencies.js'
export { CurrentRequest } from './context/request-scope.js'
export {
  ApplicationListener,
  ContextClosedEvent,
  ContextRefreshedEvent,
  RequestHandledEvent
} from './context/events.js'
export { LocaleContextHolder, RequestContextHolder } from './dispatch/request/context-holders.js'

// Errors
export { DispatcherError } from './support/errors.js'
export {
  AsyncTimeoutError,
  BindingError,
  MethodNotAllowedError,
  NotAcceptableError,
  PayloadTooLargeError,
  ResponseStatusError,
  UnsupportedMediaTypeError,
  type FieldError
} from './http/errors.js'

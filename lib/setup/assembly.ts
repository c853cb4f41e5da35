import { ResponseBodyAdvice } from '../bodies/body-advice.js'
import { BodyWriter } from '../bodies/body-writer.js'
import { ApplicationListener, publishRequests } from '../context/events.js'
import { RequestContainer } from '../context/request-scope.js'
import { Controllers } from '../controllers/controllers.js'
import type { MethodDeclaration } from '../controllers/declarations.js'
import { METHOD_ADAPTER } from '../controllers/handler-method.js'
import type { Converter } from '../binding/converter.js'
import { CorsInterceptors } from '../cors/cors-interceptors.js'
import type { Activity } from '../dispatch/request/activity.js'
import { Planner } from '../dispatch/planning/planner.js'
import { HandlerInterceptor, MappedInterceptor } from '../contracts/interceptor.js'
import type { Runtime } from '../dispatch/runtime.js'
import { HandlerAdapter, HandlerExceptionResolver } from '../contracts/strategies.js'
import { exceptionHandlerResolver } from '../exceptions/exception-handlers.js'
import { problemDetailResolver, RESPONSE_STATUS_RESOLVER } from '../exceptions/problem-details.js'
import { compileRouteOptions, type Declaration, type EndpointTools } from '../handlers/declaration.js'
import { FUNCTION_ADAPTER, REQUEST_HANDLER_ADAPTER } from '../handlers/plain-handlers.js'
import { compileExceptionHandler } from '../handlers/returns.js'
import { compileRoute, ROUTE_ADAPTER, type RouteDeclaration } from '../handlers/route-handler.js'
import type { Endpoint } from '../mapping/endpoints.js'
import { RequestMappings } from '../mapping/request-mappings.js'
import { BusboyMultipartResolver, loadBusboy } from '../multipart/busboy-resolver.js'
import { noSessionPlugin } from '../session/host-session.js'
import { trackSession } from '../session/session-changes.js'
import { SESSION_MUTEX } from '../session/session-mutex.js'
import { byOrder, toList } from '../support/lists.js'
import { hasMethod, isClass, nameOf, type Class } from '../support/objects.js'
import { loadBodyStrategies } from './body-strategies.js'
import type { Setup } from './configuration.js'
import { settleCorsMappings, withSettledCors } from './cors-settings.js'
import { loadMappings } from './handler-mappings.js'
import { idleMappingOptionsOf, idleOptionsOf } from './idle-options.js'
import { linkInterceptors } from './interceptors.js'
import { strategiesOf } from './strategy-lookup.js'
import { loadWebStrategies } from './web-strategies.js'

/** A dispatcher's strategies, resolved. Given the routes and controller methods, it makes a runtime without waiting. */
export interface Assembly {
  readonly converters: readonly Converter[]
  readonly advice: readonly Class[]
  readonly listeners: readonly ApplicationListener[]
  runtimeFor(declarations: readonly Declaration[]): Runtime
}

/** Gathers the built-in strategies and the containers' into their lists. */
export async function assemble(setup: Setup, activity: Activity): Promise<Assembly> {
  const { options, config, components, host } = setup
  const { paths, schemas } = host
  const hasSessions = host.hasSessions()
  if (options.synchronizeOnSession === true && !hasSessions) throw noSessionPlugin('synchronizeOnSession')
  idleOptionsOf(setup).forEach(components.warn)
  const { errorPages, ...web } = await loadWebStrategies(setup)
  const { limits, reader, negotiator, converters } = await loadBodyStrategies(setup)

  const expectUploads = (): unknown => web.multipartResolver instanceof BusboyMultipartResolver && loadBusboy()
  const tools = {
    prefix: paths.prefix,
    schemas,
    reader,
    strictExcept: options.strict === true ? host.parsedTypes : undefined,
    cors: new CorsInterceptors(settleCorsMappings(setup), paths.options),
    routeOf: host.routes.of.bind(host.routes)
  }
  const controllers = await Controllers.load(
    config.controllers,
    components,
    { ...tools, converters, limits, hasSessions, expectUploads },
    {
      resolvers: await config.strategies.list('addArgumentResolvers'),
      returnValues: await config.strategies.list('addReturnValueHandlers')
    }
  )
  const advice = byOrder([
    ...controllers.bodyAdvice(),
    ...(await strategiesOf<ResponseBodyAdvice>(components, ResponseBodyAdvice, 'beforeBodyWrite'))
  ])
  const writer = new BodyWriter(negotiator, advice, options.sseHeartbeat ?? 15_000, options.strict ?? false)

  const listeners = await loadListeners(setup)
  for (const { type } of controllers.advice) config.strayGuards.noteMisplaced(type, `The advice '${type.name}'`)
  for (const each of listeners.filter(listener => !hasMethod(listener, 'onApplicationEvent'))) {
    config.strayGuards.noteMisplaced(each, `The listener '${nameOf(each as object)}'`)
  }
  const planner = await loadPlanner(setup, tools)
  const mappings = await loadMappings(setup, planner, reader)
  const exceptionHandlers = config.exceptionHandlers.map((each, at) =>
    compileExceptionHandler(each, schemas, `exceptionHandlers[${at}]`)
  )
  const shared: Omit<Runtime, 'mappings'> = {
    ...web,
    ...host.hooks,
    paths,
    activity,
    planner,
    reader,
    writer,
    converters,
    exceptionResolvers: await config.strategies.list('extendHandlerExceptionResolvers', [
      ...(await config.strategies.list('configureHandlerExceptionResolvers')),
      ...byOrder([
        ...toList(controllers.exceptionResolver()),
        ...(exceptionHandlers.length === 0 ? [] : [exceptionHandlerResolver(exceptionHandlers)]),
        RESPONSE_STATUS_RESOLVER,
        ...errorPages.slice(0, 1),
        problemDetailResolver(options.problemDetails !== false),
        ...(await strategiesOf<HandlerExceptionResolver>(components, HandlerExceptionResolver, 'resolveException')),
        ...errorPages.slice(1)
      ])
    ]),
    cors: tools.cors.forPattern(undefined),
    strict: options.strict ?? false,
    dispatchTraceRequest: options.dispatchTraceRequest ?? false,
    logRequestDetails: options.logRequestDetails ?? false,
    contextHolders: options.contextHolders ?? false,
    observer: listeners.length === 0 ? undefined : publishRequests(components.context.name, listeners),
    prepareRequest: options.synchronizeOnSession === true ? trackSession : undefined,
    openRequestScope: request => new RequestContainer(components, request).container
  }

  const compiled = new WeakMap<Declaration, Endpoint>()
  const endpointOf = (declaration: Declaration): Endpoint => {
    const endpoint =
      compiled.get(declaration) ??
      ('controller' in declaration
        ? controllers.compile(withSettledCors(declaration as MethodDeclaration, components), tools)
        : compileRoute(withSettledCors(declaration as RouteDeclaration, components), tools))
    compiled.set(declaration, endpoint)
    return endpoint
  }
  return {
    converters,
    advice: controllers.advice.map(({ type }) => type),
    listeners,
    runtimeFor(declarations) {
      idleMappingOptionsOf(declarations, setup).forEach(components.warn)
      return {
        ...shared,
        mappings: byOrder([
          new RequestMappings(declarations.map(endpointOf), planner, paths.options, options.apiVersion),
          ...mappings
        ])
      }
    }
  }
}

async function loadPlanner({ options, config, components, host }: Setup, tools: EndpointTools): Promise<Planner> {
  const adapters = byOrder([
    ROUTE_ADAPTER,
    METHOD_ADAPTER,
    REQUEST_HANDLER_ADAPTER,
    FUNCTION_ADAPTER,
    ...(await strategiesOf<HandlerAdapter>(components, HandlerAdapter, 'supports', 'handle'))
  ])
  const interceptors = await linkInterceptors(
    [
      ...config.interceptors,
      ...(await components.all<HandlerInterceptor>(HandlerInterceptor)),
      ...(await components.all<MappedInterceptor>(MappedInterceptor)),
      ...(options.synchronizeOnSession === true ? [SESSION_MUTEX] : [])
    ],
    components,
    host.paths.options
  )
  config.strayGuards.check(interceptors.map(link => link.interceptor))
  const traits = compileRouteOptions(host.routes.catchAll, 'ALL', tools)
  return new Planner(adapters, interceptors, pattern => ({
    ...traits,
    route: host.routes.catchAll,
    timeout: options.asyncTimeout,
    cors: tools.cors.forPattern(pattern)
  }))
}

async function loadListeners({ config, components }: Setup): Promise<ApplicationListener[]> {
  const listeners: ApplicationListener[] = []
  for (const each of config.listeners) {
    const isCallback = typeof each === 'function' && !isClass(each)
    listeners.push(
      isCallback ? ({ name: each.name, onApplicationEvent: each } as ApplicationListener) : await components.get(each)
    )
  }
  return byOrder([
    ...listeners.filter(each => components.admits(each)),
    ...(await strategiesOf<ApplicationListener>(components, ApplicationListener, 'onApplicationEvent'))
  ])
}

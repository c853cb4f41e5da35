import type { ResponseBodyAdvice } from '../bodies/body-advice.js'
import type { Components } from '../context/components.js'
import { inherit } from '../context/inheritance.js'
import { requestScopedTokens } from '../context/owned-container.js'
import { RequestContainer } from '../context/request-scope.js'
import type { HandlerExceptionResolver } from '../contracts/strategies.js'
import { ExceptionTable } from '../exceptions/exception-handlers.js'
import { compileOptions, type EndpointTools, type Invoke } from '../handlers/declaration.js'
import type { Endpoint } from '../mapping/endpoints.js'
import { noSessionPlugin } from '../session/host-session.js'
import { andThen } from '../support/async.js'
import { invalidOption } from '../support/check.js'
import { byOrder, toList } from '../support/lists.js'
import { hasMethod, type Class } from '../support/objects.js'
import { ALL_VALUES_RESOLVER } from './arguments/all-values.js'
import { HandlerMethodArgumentResolver, type BindingTools } from './arguments/argument-resolver.js'
import { contextArgumentResolver } from './arguments/context-arguments.js'
import { modelAttributeResolver } from './arguments/model-attributes.js'
import { namedValueResolver } from './arguments/named-values.js'
import { bodyJudgesOf, requestBodyResolver, requestPartResolver } from './arguments/request-bodies.js'
import { classOf, type MethodDeclaration } from './declarations.js'
import { HandlerMethod, takes } from './handler-method.js'
import { idleDecoratorsOf } from './idle-decorators.js'
import { facts, methodsWith } from './metadata.js'
import { compileCall, instanceOf, withReturnValue, type Bean } from './method-call.js'
import { beginState, stateOf } from './method-state.js'
import { withModel, type ModelMethod } from './model-stage.js'
import { Model } from './model.js'
import { HandlerMethodReturnValueHandler, rendersViews, VIEW_RETURN_VALUES } from './return-values.js'

/** A controller or an advice, with what it offers to handlers. */
interface Member {
  readonly type: Class
  readonly bean: Bean
  readonly order: number | undefined
  readonly modelMethods: readonly ModelMethod[]
  readonly exceptionHandlers: ExceptionTable<Invoke>
}

/** A dispatcher's controllers and advice, resolved. It puts each method's pipeline together. */
export class Controllers {
  private readonly members = new Map<object, Member>()
  private advice: readonly Member[] = []

  private constructor(
    private readonly tools: BindingTools,
    private readonly components: Components,
    private readonly resolvers: readonly HandlerMethodArgumentResolver[],
    private readonly returnValues: readonly HandlerMethodReturnValueHandler[]
  ) {}

  static async load(listed: readonly object[], components: Components, tools: BindingTools): Promise<Controllers> {
    const builtIn = [
      namedValueResolver,
      requestBodyResolver,
      requestPartResolver,
      modelAttributeResolver,
      contextArgumentResolver
    ]
    const controllers = new Controllers(
      tools,
      components,
      byOrder([
        ALL_VALUES_RESOLVER,
        ...builtIn.map(create => create(tools)),
        ...(await components.all<HandlerMethodArgumentResolver>(HandlerMethodArgumentResolver))
      ]),
      [
        ...byOrder(await components.all<HandlerMethodReturnValueHandler>(HandlerMethodReturnValueHandler)),
        VIEW_RETURN_VALUES
      ]
    )
    for (const controller of listed) {
      controllers.members.set(controller, controllers.admit(classOf(controller), await beanOf(controller, components)))
    }
    controllers.advice = byOrder(
      [...controllers.members.values()].filter(({ type }) => facts.advice.get(type) !== undefined)
    )
    return controllers
  }

  compile(declaration: MethodDeclaration, tools: EndpointTools): Endpoint {
    const { name, info, options, controller, methodName } = declaration
    const { type, bean, modelMethods: own } = this.members.get(controller)!
    const method = this.methodOf(type, methodName, { name, config: options.config, patterns: info.patterns })
    const modelMethods = [
      ...this.advice.filter(each => each.type !== type && advises(each, method)).flatMap(each => each.modelMethods),
      ...own
    ]
    const sessionNames = toList(facts.sessionAttributes.get(type))
    const usesModel =
      rendersViews(method) ||
      modelMethods.length + sessionNames.length > 0 ||
      method.parameters.some(each => each.type === Model)

    const call = withReturnValue(compileCall(method, bean, this.resolvers), method, this.returnValues)
    method.invoke = usesModel ? withModel(call, modelMethods, sessionNames) : call
    if (takes(method, 'RequestBody') && info.conditions.methods.some(each => each === 'GET' || each === 'HEAD')) {
      this.components.warn(
        `${name} has a @RequestBody, but Fastify reads no body for GET or HEAD. Map it to POST, or use @RequestParam or @ModelAttribute.`
      )
    }
    const bindsBody = takes(method, 'RequestBody') || !takes(method, 'Req')
    const traits = compileOptions(declaration, tools).map(each => ({
      ...each,
      // The parameter's schema must not judge ahead of the mapping's own.
      judges: [...toList(each.judges), ...(each.route?.options.schema?.body === undefined ? bodyJudgesOf(method) : [])],
      bindsBody,
      honoursAnyAccept: true
    }))
    return { info, handler: method, traits }
  }

  /** Tries the controller's own exception handlers, then each advice's. Undefined if there are none. */
  exceptionResolver(): HandlerExceptionResolver | undefined {
    if ([...this.members.values()].every(({ exceptionHandlers }) => exceptionHandlers.isEmpty)) return undefined
    const byType = new Map([...this.members.values()].map(member => [member.type, member]))
    return {
      order: 0,
      resolveException: (request, reply, handler, thrown) => {
        const own = toList(handler instanceof HandlerMethod ? byType.get(handler.beanType) : undefined)
        for (const { exceptionHandlers } of [...own, ...this.advice.filter(each => advises(each, handler))]) {
          const found = exceptionHandlers.find(thrown)
          if (found === undefined) continue
          beginState(request, found.error)
          return andThen(found.handler(request, reply), result => result ?? null)
        }
        return undefined
      }
    }
  }

  bodyAdvice(): ResponseBodyAdvice[] {
    return this.advice
      .filter(({ type, bean }) => hasMethod(typeof bean === 'function' ? type.prototype : bean, 'beforeBodyWrite'))
      .map(member => ({
        order: member.order,
        supports: handler => advises(member, handler),
        beforeBodyWrite: (body, request, reply, handler) =>
          andThen(instanceOf(member.bean, request), advice =>
            advice.supports?.(handler) === false ? body : advice.beforeBodyWrite!(body, request, reply, handler)
          )
      }))
  }

  private methodOf(type: Class, name: string, mapping?: ConstructorParameters<typeof HandlerMethod>[2]): HandlerMethod {
    return new HandlerMethod(type, name, mapping, text => this.components.resolveSetting(text))
  }

  private admit(type: Class, bean: Bean): Member {
    idleDecoratorsOf(type).forEach(this.components.warn)
    if (facts.sessionAttributes.get(type) !== undefined && !this.tools.hasSessions) {
      throw noSessionPlugin(`@SessionAttributes of ${type.name}`)
    }
    const prototype = type.prototype as object
    const modelMethods = methodsWith(facts.modelAttribute, type)
      // On a mapping, the decorator only names the result.
      .filter(methodName => facts.mappings.get(prototype, methodName) === undefined)
      .map(methodName => {
        const method = this.methodOf(type, methodName)
        return {
          name: facts.modelAttribute.get(prototype, methodName)!.name ?? methodName,
          needs: method.parameters.flatMap(({ annotation }) =>
            annotation?.kind === 'ModelAttribute' ? toList(annotation.name) : []
          ),
          call: compileCall(method, bean, this.resolvers)
        }
      })
    const exceptionHandlers = new ExceptionTable<Invoke>(type.name)
    for (const methodName of methodsWith(facts.exceptionHandler, type)) {
      const method = this.methodOf(type, methodName)
      // The error goes to the first parameter that nothing else supplies.
      const forError = method.parameters.find(
        each => each.annotation === undefined && !this.resolvers.some(resolver => resolver.supportsParameter(each))
      )
      const errorResolver: HandlerMethodArgumentResolver = {
        supportsParameter: parameter => parameter === forError,
        createResolver: () => request => stateOf(request).error
      }
      const call = withReturnValue(
        compileCall(method, bean, [errorResolver, ...this.resolvers], true),
        method,
        this.returnValues,
        true
      )
      for (const errorClass of errorClassesOf(method, forError?.type)) exceptionHandlers.add(errorClass, call)
    }
    const { order: own } = bean as { order?: unknown }
    const order = facts.advice.get(type)?.order ?? (typeof own === 'number' ? own : undefined)
    return { type, bean, order, modelMethods, exceptionHandlers }
  }
}

async function beanOf(controller: object, components: Components): Promise<Bean> {
  const given = classOf(controller)
  inherit(given, components.context.container)
  if (given !== controller && requestScopedTokens.has(given)) {
    components.warn(`@RequestScope on ${given.name} has no effect, as an instance of it is listed. List the class.`)
  }
  if (!requestScopedTokens.has(controller)) return components.get<object>(controller)
  const type = controller as new () => object
  components.checkConstructor(type)
  return request => RequestContainer.of(request.dispatch.container)!.component(type)
}

function advises({ type }: Member, handler: unknown): boolean {
  const scope = facts.advice.get(type)!.assignableTypes
  return (
    scope === undefined ||
    (handler instanceof HandlerMethod &&
      scope.some(base => handler.beanType === base || handler.beanType.prototype instanceof base))
  )
}

function errorClassesOf(method: HandlerMethod, emitted: unknown): ReadonlyArray<Class<unknown>> {
  const declared = facts.exceptionHandler.get(method.beanType.prototype as object, method.methodName)!
  if (declared.length > 0) return declared
  if (typeof emitted === 'function') return [emitted as Class]
  throw invalidOption(
    `The exception handler ${method.name}`,
    'needs its error class, as in @ExceptionHandler(NotFoundError).'
  )
}

import type { ResponseBodyAdvice } from '../bodies/body-advice.js'
import type { Components } from '../context/components.js'
import type { HandlerExceptionResolver } from '../contracts/strategies.js'
import { compileOptions, type EndpointTools } from '../handlers/declaration.js'
import type { Endpoint } from '../mapping/endpoints.js'
import { andThen } from '../support/async.js'
import { byOrder, toList } from '../support/lists.js'
import { hasMethod } from '../support/objects.js'
import { ALL_VALUES_RESOLVER } from './arguments/all-values.js'
import { HandlerMethodArgumentResolver, type BindingTools } from './arguments/argument-resolver.js'
import { contextArgumentResolver } from './arguments/context-arguments.js'
import { modelAttributeResolver } from './arguments/model-attributes.js'
import { namedValueResolver } from './arguments/named-values.js'
import { bodyJudgesOf, requestBodyResolver } from './arguments/request-bodies.js'
import { requestPartResolver } from './arguments/request-parts.js'
import { suppliedArgumentResolver } from './arguments/suppliers.js'
import { refuseTrimmingAfter } from './arguments/trimming.js'
import type { MethodDeclaration } from './declarations.js'
import { HandlerMethod, takes } from './handler-method.js'
import { advises, loadMember, type Member } from './member.js'
import { facts } from './metadata.js'
import { compileCall, instanceOf, withReturnValue } from './method-call.js'
import { beginState } from './method-state.js'
import { withModel } from './model-stage.js'
import { Model } from './model.js'
import { HandlerMethodReturnValueHandler, rendersViews, VIEW_RETURN_VALUES } from './return-values.js'

/** What configurers add to the containers' registrations. */
interface ConfiguredExtensions {
  readonly resolvers: readonly HandlerMethodArgumentResolver[]
  readonly returnValues: readonly HandlerMethodReturnValueHandler[]
}

/** A dispatcher's controllers and advice, resolved. It puts each method's pipeline together. */
export class Controllers {
  private readonly members = new Map<object, Member>()
  /** In the order in which they are asked. */
  advice: readonly Member[] = []

  private constructor(
    private readonly components: Components,
    private readonly resolvers: readonly HandlerMethodArgumentResolver[],
    private readonly returnValues: readonly HandlerMethodReturnValueHandler[]
  ) {}

  static async load(
    listed: readonly object[],
    components: Components,
    tools: BindingTools,
    configured: ConfiguredExtensions
  ): Promise<Controllers> {
    const builtIn = [
      namedValueResolver,
      requestBodyResolver,
      requestPartResolver,
      modelAttributeResolver,
      contextArgumentResolver,
      suppliedArgumentResolver
    ]
    const controllers = new Controllers(
      components,
      byOrder([
        ALL_VALUES_RESOLVER,
        ...builtIn.map(create => create(tools)),
        ...configured.resolvers,
        ...(await components.all<HandlerMethodArgumentResolver>(HandlerMethodArgumentResolver))
      ]),
      [
        ...byOrder([
          ...configured.returnValues,
          ...(await components.all<HandlerMethodReturnValueHandler>(HandlerMethodReturnValueHandler))
        ]),
        VIEW_RETURN_VALUES
      ]
    )
    const { resolvers, returnValues } = controllers
    const { hasSessions, schemas } = tools
    for (const controller of listed) {
      controllers.members.set(
        controller,
        await loadMember(controller, { components, resolvers, returnValues, hasSessions, schemas })
      )
    }
    controllers.advice = byOrder(
      [...controllers.members.values()].filter(({ type }) => facts.advice.get(type) !== undefined)
    )
    return controllers
  }

  compile(declaration: MethodDeclaration, tools: EndpointTools): Endpoint {
    const { name, info, options, controller, methodName } = declaration
    const { type, bean, modelMethods: own } = this.members.get(controller)!
    const method = new HandlerMethod(
      type,
      methodName,
      { name, config: options.config, patterns: info.patterns },
      text => this.components.resolveSetting(text)
    )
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
    for (const { route } of traits) refuseTrimmingAfter(route?.options.schema, method)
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
          const found = exceptionHandlers.find(thrown, request.log)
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
}

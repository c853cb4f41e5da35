import type { Components } from '../context/components.js'
import { inherit } from '../context/inheritance.js'
import { RequestContainer } from '../context/request-scope.js'
import { requestScopedTokens } from '../context/scopes.js'
import { ExceptionTable, type ErrorSelector } from '../exceptions/exception-table.js'
import type { Invoke } from '../handlers/declaration.js'
import { withOwnFilter } from '../handlers/returns.js'
import { noSessionPlugin } from '../session/host-session.js'
import { invalidOption } from '../support/check.js'
import { toList, unique } from '../support/lists.js'
import type { Class } from '../support/objects.js'
import type { SchemaCompiler } from '../validation/schema-compiler.js'
import type { HandlerMethodArgumentResolver } from './arguments/argument-resolver.js'
import { classOf } from './declarations.js'
import { HandlerMethod } from './handler-method.js'
import { idleDecoratorsOf } from './idle-decorators.js'
import { facts, methodsWith } from './metadata.js'
import { compileCall, withReturnValue, type Bean } from './method-call.js'
import { stateOf } from './method-state.js'
import type { ModelMethod } from './model-stage.js'
import type { HandlerMethodReturnValueHandler } from './return-values.js'
import { returnsOfExceptionHandler } from './returns.js'

/** A controller or an advice, with what it offers to handlers. */
export interface Member {
  readonly type: Class
  readonly bean: Bean
  readonly order: number | undefined
  readonly modelMethods: readonly ModelMethod[]
  readonly exceptionHandlers: ExceptionTable<Invoke>
}

interface MemberTools {
  readonly components: Components
  readonly resolvers: readonly HandlerMethodArgumentResolver[]
  readonly returnValues: readonly HandlerMethodReturnValueHandler[]
  readonly hasSessions: boolean
  readonly schemas: SchemaCompiler
}

export async function loadMember(
  controller: object,
  { components, resolvers, returnValues, hasSessions, schemas }: MemberTools
): Promise<Member> {
  const type = classOf(controller)
  const bean = await beanOf(controller, components)
  const methodOf = (name: string): HandlerMethod =>
    new HandlerMethod(type, name, {}, text => components.resolveSetting(text))
  idleDecoratorsOf(type).forEach(components.warn)
  if (facts.sessionAttributes.get(type) !== undefined && !hasSessions) {
    throw noSessionPlugin(`@SessionAttributes of ${type.name}`)
  }
  const prototype = type.prototype as object
  const modelMethods = methodsWith(facts.modelAttribute, type)
    // On a mapping, the decorator only names the result.
    .filter(methodName => facts.mappings.get(prototype, methodName) === undefined)
    .map(methodName => {
      const method = methodOf(methodName)
      return {
        name: facts.modelAttribute.get(prototype, methodName)!.name ?? methodName,
        needs: method.parameters.flatMap(({ annotation }) =>
          annotation?.kind === 'ModelAttribute' ? toList(annotation.name) : []
        ),
        call: compileCall(method, bean, resolvers)
      }
    })
  const exceptionHandlers = new ExceptionTable<Invoke>(type.name)
  for (const methodName of methodsWith(facts.exceptionHandler, type)) {
    const method = methodOf(methodName)
    // The error goes to the first parameter that nothing else supplies.
    const forError = method.parameters.find(
      each => each.annotation === undefined && !resolvers.some(resolver => resolver.supportsParameter(each))
    )
    const errorResolver: HandlerMethodArgumentResolver = {
      supportsParameter: parameter => parameter === forError,
      createResolver: () => request => stateOf(request).error
    }
    const call = withReturnValue(
      withOwnFilter(
        compileCall(method, bean, [errorResolver, ...resolvers], true),
        returnsOfExceptionHandler(type, methodName),
        schemas,
        method.name
      ),
      method,
      returnValues,
      true
    )
    for (const selector of selectorsOf(method, forError?.type)) exceptionHandlers.add(selector, call)
  }
  const { order: own } = bean as { order?: unknown }
  const order = facts.advice.get(type)?.order ?? (typeof own === 'number' ? own : undefined)
  return { type, bean, order, modelMethods, exceptionHandlers }
}

async function beanOf(controller: object, components: Components): Promise<Bean> {
  const given = classOf(controller)
  inherit(given, components.context.container)
  if (given !== controller && requestScopedTokens.has(given)) {
    components.warn(`@RequestScope on ${given.name} has no effect, as an instance of it is listed. List the class.`)
  }
  if (!requestScopedTokens.has(controller)) return components.get<object>(controller)
  const type = controller as new () => object
  await components.prepareForRequests(type)
  return request => RequestContainer.of(request.dispatch.container)!.component(type)
}

export function selectorsOf(method: HandlerMethod, emitted: unknown): ErrorSelector[] {
  const declared = facts.exceptionHandler.get(method.beanType.prototype as object, method.methodName)!
  const conditional = declared.filter(({ when }) => when !== undefined)
  const classes = unique(declared.flatMap(each => (each.when === undefined ? each.classes : [])))
  if (classes.length + conditional.length > 0) return [...conditional, { classes, when: undefined }]
  if (typeof emitted === 'function') return [{ classes: [emitted as Class], when: undefined }]
  throw invalidOption(
    `The exception handler ${method.name}`,
    'needs its error class, as in @ExceptionHandler(NotFoundError).'
  )
}

export function advises({ type }: Pick<Member, 'type'>, handler: unknown): boolean {
  const scope = facts.advice.get(type)!.assignableTypes
  return (
    scope === undefined ||
    (handler instanceof HandlerMethod &&
      scope.some(base => handler.beanType === base || handler.beanType.prototype instanceof base))
  )
}

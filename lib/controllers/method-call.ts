import type { FastifyReply, FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/request/exchange.js'
import type { Invoke } from '../handlers/declaration.js'
import { withStatus } from '../handlers/returns.js'
import { ResponseStatusError } from '../http/errors.js'
import { andThen, isPromise, type MaybePromise } from '../support/async.js'
import { invalidOption } from '../support/check.js'
import { ConfigurationError } from '../support/errors.js'
import type { HandlerMethodArgumentResolver } from './arguments/argument-resolver.js'
import { describeParameter, takes, type HandlerMethod, type MethodParameter } from './handler-method.js'
import { stateOf } from './method-state.js'
import type { HandlerMethodReturnValueHandler } from './return-values.js'
import { statusOfMethod } from './returns.js'

type Instance = Record<string, (...args: unknown[]) => unknown>

/** A controller: its one instance, or the way to a request's own. */
export type Bean = object | ((request: FastifyRequest) => MaybePromise<object>)

export function instanceOf(bean: Bean, request: FastifyRequest): MaybePromise<Instance> {
  return (typeof bean === 'function' ? bean(request) : bean) as MaybePromise<Instance>
}

/**
 * Resolves the arguments in order, and calls the method with them. If the request has timed out or been answered
 * meanwhile, only an exception handler is still called.
 */
export function compileCall(
  method: HandlerMethod,
  bean: Bean,
  resolvers: readonly HandlerMethodArgumentResolver[],
  handlesErrors = false
): Invoke {
  const { methodName, parameters } = method
  const chosen = parameters.map(parameter => resolverOf(parameter, resolvers))
  const suppliers = parameters.map(parameter => chosen[parameter.index]!.createResolver(parameter))
  const shortCuts = parameters.map(parameter => chosen[parameter.index]!.createShortCut?.(parameter))
  const body = typeof bean === 'function' ? undefined : (bean as Instance)[methodName]
  const count = suppliers.length
  const bindsForms = takes(method, 'ModelAttribute')
  if (typeof bean !== 'function') checkMember(method, body)

  // Apart from `call`, because a closure in its loop would cost every request an allocation for each argument.
  function resume(
    value: PromiseLike<unknown>,
    index: number,
    args: unknown[],
    request: FastifyRequest,
    reply: FastifyReply
  ): unknown {
    return value.then(late => call(request, reply, args.with(index, late), index + 1))
  }

  function call(request: FastifyRequest, reply: FastifyReply, args = new Array<unknown>(count), from = 0): unknown {
    for (let index = from; index < count; index++) {
      const value = shortCuts[index]?.(request) ?? suppliers[index]!(request, reply)
      if (isPromise(value)) return resume(value, index, args, request, reply)
      args[index] = value
    }
    if (!isWanted(request)) return undefined
    if (bindsForms) stateOf(request).commit(exchangeOf(request), args)
    return body === undefined ? callScoped(request, args) : body.apply(bean, args)
  }

  function callScoped(request: FastifyRequest, args: unknown[]): unknown {
    return andThen(instanceOf(bean, request), instance =>
      isWanted(request) ? instance[methodName]!(...args) : undefined
    )
  }

  function isWanted(request: FastifyRequest): boolean {
    return handlesErrors || exchangeOf(request).mayHandle
  }
  return call
}

/** Adds the declared status and the return-value handlers, where the method has any. */
export function withReturnValue(
  given: Invoke,
  method: HandlerMethod,
  all: readonly HandlerMethodReturnValueHandler[],
  handlesErrors = false
): Invoke {
  const status = statusOfMethod(method.beanType, method.methodName, handlesErrors)
  const declared = status?.isResponseStatus === true ? status : undefined
  const call = declared === undefined ? withStatus(given, status?.status, handlesErrors) : given
  const handlers = all.filter(handler => handler.supportsMethod?.(method) ?? true)
  if (declared === undefined && handlers.length === 0) return call
  return (request, reply) =>
    andThen(call(request, reply), value => {
      // A late result must leave the answer to the timeout as it is.
      if (!handlesErrors && exchangeOf(request).stage !== 'handling') return value
      if (declared?.reason !== undefined) throw new ResponseStatusError(declared.status, declared.reason)
      if (
        declared !== undefined &&
        reply.statusCode !== 304 &&
        reply.statusCode !== 412 &&
        !exchangeOf(request).answered
      ) {
        reply.code(declared.status)
      }
      const handler = value === reply ? undefined : handlers.find(each => each.supportsReturnValue(value, method))
      return handler === undefined ? value : handler.handleReturnValue(value, request, reply, method)
    })
}

/** A property's function exists only on the instance. */
function checkMember({ beanType, methodName, parameters }: HandlerMethod, member: unknown): void {
  const where = `${beanType.name}.${methodName}`
  if (typeof member !== 'function') {
    throw invalidOption(where, 'is decorated, so it must be a method or hold a function.')
  }
  if (member.length > parameters.length && !(methodName in beanType.prototype)) {
    throw new ConfigurationError(
      'NO_ARGUMENT_RESOLVER',
      `Nothing supplies the parameter #${parameters.length} of ${where}. List its arguments with @Args().`
    )
  }
}

function resolverOf(
  parameter: MethodParameter,
  resolvers: readonly HandlerMethodArgumentResolver[]
): HandlerMethodArgumentResolver {
  const resolver = resolvers.find(each => each.supportsParameter(parameter))
  if (resolver !== undefined) return resolver
  throw new ConfigurationError(
    'NO_ARGUMENT_RESOLVER',
    `Nothing supplies the ${describeParameter(parameter)}. Give it a decorator ` +
      'such as @RequestParam, @Req or @Arg(Model), list it in @Args(), or register a HandlerMethodArgumentResolver.'
  )
}

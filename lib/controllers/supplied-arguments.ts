import type { FastifyReply, FastifyRequest } from 'fastify'
import type { Invoke } from '../handlers/declaration.js'
import { ResponseStatusError } from '../http/errors.js'
import { noSessionPlugin, requireSession, type HostSession } from '../session/host-session.js'
import { aBoolean, aFunction, shape } from '../support/check.js'
import type { Argument } from './args.js'
import { supplied } from './arguments/suppliers.js'
import { describeParameter } from './handler-method.js'

/** A member of the request, as the application's plugins have declared it. */
type Declared<Name extends string, Otherwise> = Name extends keyof FastifyRequest
  ? NonNullable<FastifyRequest[Name]>
  : Otherwise

/**
 * Makes an argument of the application's own from one function, sync or async. `@Args` checks the parameter against
 * its result. What the decorator is called with follows `reply`.
 *
 * @example
 * const CurrentUser = createArgument(request => users.find(request.user.id))
 * profile (@CurrentUser() user: User) {}
 */
export function createArgument<T, Given extends unknown[] = []>(
  resolve: (request: FastifyRequest, reply: FastifyReply, ...given: Given) => T
): (...given: Given) => Argument<Awaited<T>> {
  aFunction(resolve, "createArgument's argument")
  return (...given) => {
    const invoke: Invoke = (request, reply) => resolve(request, reply, ...given)
    return supplied('createArgument', { create: () => invoke })
  }
}

/** `request.session`, of @fastify/session or @fastify/secure-session. Without either, the start fails. */
export function Session(): Argument<Declared<'session', HostSession>> {
  return supplied('Session', {
    create(parameter, { hasSessions }) {
      const feature = `The ${describeParameter(parameter)}`
      if (!hasSessions) throw noSessionPlugin(feature)
      return request => requireSession(request, feature)
    }
  })
}

/** The request's locale: a BCP 47 tag, such as `de-AT`. */
export function Locale(): Argument<string> {
  return supplied('Locale', { create: () => request => request.dispatch.locale })
}

/**
 * `request.user`, as @fastify/jwt or @fastify/passport has set and typed it. A request without one gets a 401.
 *
 * @example
 * @GetMapping('/me') @Args(Principal())
 * me (user: { id: number }) {}
 */
export function Principal<User = Declared<'user', unknown>>(options?: { readonly required?: true }): Argument<User>
/** The same, but undefined for a request without a user. */
export function Principal<User = Declared<'user', unknown>>(options: {
  readonly required: boolean
}): Argument<User | undefined>
export function Principal(options: { readonly required?: boolean } = {}): Argument<unknown> {
  shape({ required: aBoolean })(options, '@Principal()')
  const { required = true } = options
  const invoke: Invoke = request => {
    const { user } = request as { user?: unknown }
    // Plugins mark a stranger with null or with false.
    if (user != null && user !== false && user !== '') return user
    if (required) throw new ResponseStatusError(401, 'This request needs a signed-in user.')
    return undefined
  }
  return supplied('Principal', { create: () => invoke, needsUser: required }, options)
}

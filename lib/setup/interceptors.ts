import { isInProfile } from '../context/component-decorators.js'
import type { Components } from '../context/components.js'
import { HOOKS, InterceptorLink } from '../dispatch/planning/interceptor-link.js'
import type { HandlerInterceptor, InterceptorRegistration, MappedInterceptor } from '../contracts/interceptor.js'
import { PathPattern } from '../http/path-pattern.js'
import type { PathOptions } from '../http/request-path.js'
import { aFunction, invalidOption, nearest } from '../support/check.js'
import { toList, type OneOrMany } from '../support/lists.js'
import { isObject, isPlainObject, nameOf } from '../support/objects.js'
import { anInterceptor } from './check-options.js'

/** Resolves interceptors, and compiles their patterns. */
export async function linkInterceptors(
  registrations: readonly InterceptorRegistration[] | undefined,
  components: Components,
  paths: PathOptions
): Promise<InterceptorLink[]> {
  const compile = (patterns: OneOrMany<string> | undefined): PathPattern[] =>
    toList(patterns).map(text => new PathPattern(text, paths))
  const links: InterceptorLink[] = []
  for (const [index, registration] of toList(registrations).entries()) {
    anInterceptor(registration, `interceptors[${index}]`)
    const { interceptor: given, include, exclude, order, guard } = toMapped(registration)
    if (!isInProfile(given, components.context.environment)) continue
    const name = nameOf(given) === 'anonymous' ? `interceptors[${index}]` : nameOf(given)
    if (typeof given === 'function' && given.prototype === undefined) throw notAnInterceptor(name)
    const interceptor = await components.get<HandlerInterceptor>(given)
    checkHooks(interceptor, name)
    if (guard === true && interceptor.preHandle === undefined) {
      throw invalidOption(`The guard '${name}'`, 'needs a preHandle.')
    }
    links.push(new InterceptorLink(interceptor, order, compile(include), compile(exclude), name, guard))
  }
  return links
}

function toMapped(registration: InterceptorRegistration): MappedInterceptor {
  return typeof registration === 'object' && 'interceptor' in registration
    ? registration
    : { interceptor: registration }
}

/** A guard that is silently never called is an open door, so near misses stop the start. */
function checkHooks(interceptor: unknown, name: string): void {
  if (!isObject(interceptor)) throw notAnInterceptor(name)
  const where = `The interceptor '${name}'`
  for (const hook of HOOKS) if (interceptor[hook] !== undefined) aFunction(interceptor[hook], `${where}: ${hook}`)
  for (const key of [
    ...Object.keys(interceptor),
    ...Object.getOwnPropertyNames(Object.getPrototypeOf(interceptor) ?? {})
  ]) {
    const hook = nearest(key, HOOKS) as (typeof HOOKS)[number] | undefined
    if (hook !== undefined && interceptor[hook] === undefined && typeof interceptor[key] === 'function') {
      throw invalidOption(where, `has '${key}'. Did you mean '${hook}'?`)
    }
    if (
      isPlainObject(interceptor) &&
      (key === 'include' || key === 'exclude' || (key === 'guard' && interceptor.guard === true))
    ) {
      throw invalidOption(where, `has '${key}' beside its hooks. Write { interceptor, ${key} }.`)
    }
  }
}

function notAnInterceptor(name: string): Error {
  return invalidOption(
    `The interceptor '${name}'`,
    'must be an object with hooks, such as { preHandle }, or its class or token.'
  )
}

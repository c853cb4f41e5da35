import type { Components } from '../context/components.js'
import { HOOKS, InterceptorLink } from '../dispatch/planning/interceptor-link.js'
import type { HandlerInterceptor, InterceptorRegistration, MappedInterceptor } from '../contracts/interceptor.js'
import { EVERYWHERE, Scope, type Rule } from '../dispatch/planning/scope.js'
import type { PathOptions } from '../http/request-path.js'
import { aFunction, invalidOption, nearest } from '../support/check.js'
import { lineageOf, methodsOf } from '../support/lineage.js'
import { toList } from '../support/lists.js'
import { isObject, isPlainObject, nameOf } from '../support/objects.js'
import { anInterceptor, anInterceptorDescription } from './check-options.js'
import { resolvePath } from './path-placeholders.js'
import { compileMatchers } from './request-matchers.js'

/** What Fastify and NestJS call the hooks that keep people out. */
const FOREIGN_GUARDS = ['onRequest', 'preParsing', 'preValidation', 'canActivate']

/** Resolves interceptors, and compiles where they apply. */
export async function linkInterceptors(
  registrations: readonly InterceptorRegistration[] | undefined,
  components: Components,
  paths: PathOptions
): Promise<InterceptorLink[]> {
  const links: InterceptorLink[] = []
  for (const [index, registration] of toList(registrations).entries()) {
    anInterceptor(registration, `interceptors[${index}]`)
    const { interceptor: given, include, exclude, order, guard, openApi } = toMapped(registration)
    if (!components.admits(given, true)) continue
    const name = nameOf(given) === 'anonymous' ? `interceptors[${index}]` : nameOf(given)
    if (typeof given === 'function' && given.prototype === undefined) throw notAnInterceptor(name)
    const interceptor = await components.get<HandlerInterceptor>(given)
    // A token does not tell its class.
    if (!components.admits(interceptor, true)) continue
    checkHooks(interceptor, name, components.warn)
    if (guard === true && interceptor.preHandle === undefined) {
      throw invalidOption(`The guard '${name}'`, 'needs a preHandle.')
    }
    const compile = (matchers: MappedInterceptor['include'], isGuarding: boolean): Rule[] => {
      const onProblem = (problem: string): void => {
        if (isGuarding) throw invalidOption(`The interceptor '${name}'`, `would not guard what it includes. ${problem}`)
        components.warn(`A pattern of the interceptor '${name}' has no effect. ${problem}`)
      }
      const resolve = (text: string): string => resolvePath(text, components.context.environment, onProblem)
      const onDoubt = (doubt: string): void => components.warn(`Check a pattern of the interceptor '${name}'. ${doubt}`)
      return compileMatchers(matchers, paths, resolve, onProblem, onDoubt)
    }
    const included = compile(include, (interceptor.preHandle ?? interceptor.aroundHandle) !== undefined)
    const scope = new Scope(included.length === 0 ? EVERYWHERE.include : included, compile(exclude, false))
    links.push(new InterceptorLink(interceptor, order, scope, name, guard, openApi))
  }
  return links
}

function toMapped(registration: InterceptorRegistration): MappedInterceptor {
  return typeof registration === 'object' && 'interceptor' in registration
    ? registration
    : { interceptor: registration }
}

/** A guard that is silently never called is an open door, so near misses stop the start. */
function checkHooks(interceptor: unknown, name: string, warn: (message: string) => void): void {
  if (!isObject(interceptor)) throw notAnInterceptor(name)
  const where = `The interceptor '${name}'`
  for (const hook of HOOKS) if (interceptor[hook] !== undefined) aFunction(interceptor[hook], `${where}: ${hook}`)
  if (interceptor.openApi !== undefined) anInterceptorDescription(interceptor.openApi, `${where}: openApi`)
  const isPlain = isPlainObject(interceptor)
  for (const key of isPlain ? Object.keys(interceptor) : []) {
    if (key === 'include' || key === 'exclude' || (key === 'guard' && interceptor.guard === true)) {
      throw invalidOption(where, `has '${key}' beside its hooks. Write { interceptor, ${key} }.`)
    }
  }
  if (interceptor.preHandle === undefined && lineageOf(interceptor).some(type => 'preHandle' in type)) {
    throw invalidOption(where, "has a static preHandle(), which is never called. Take 'static' away.")
  }
  const hasHooks = HOOKS.some(hook => interceptor[hook] !== undefined)
  const isNear = (key: string): boolean =>
    [interceptor, Object.getPrototypeOf(interceptor) ?? {}].some(each => Object.hasOwn(each as object, key))
  let isExplained = false
  for (const key of methodsOf(interceptor).keys()) {
    const isForeign = FOREIGN_GUARDS.includes(key)
    const hook = isForeign ? 'preHandle' : nearest(key, HOOKS)
    if (hook === undefined || interceptor[hook] !== undefined) continue
    const problem = `has '${key}'. Did you mean '${hook}'?`
    // A class that has hooks may serve as a hook of the host as well.
    if (isForeign ? isPlain || !hasHooks : hook === 'preHandle' || isNear(key)) throw invalidOption(where, problem)
    warn(`${where} ${problem}`)
    isExplained = true
  }
  if (hasHooks || isExplained || 'afterPropertiesSet' in interceptor || 'dispose' in interceptor) return
  warn(`${where} has no effect. Give it one of: ${HOOKS.join(', ')}.`)
}

function notAnInterceptor(name: string): Error {
  return invalidOption(
    `The interceptor '${name}'`,
    'must be an object with hooks, such as { preHandle }, or its class or token.'
  )
}

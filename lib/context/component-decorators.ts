import { container, injectWithTransform, type DependencyContainer, type InjectionToken } from 'tsyringe'
import { typeOfDefault, type ValueType } from '../binding/value-type.js'
import { unknownOptionsOf } from '../support/check.js'
import { classDecorator, misplaced, noteIgnored, type OnClass } from '../support/decorators.js'
import { ConfigurationError } from '../support/errors.js'
import { isObject, nameOf, type Class } from '../support/objects.js'
import { Environment, isMissingProperty } from './environment.js'
import { makeInjectable, passScopeOn } from './inheritance.js'
import { hasPlaceholder } from './placeholders.js'
import { RequestContainer } from './request-scope.js'
import { ownScopeOf, requestScopedTokens, setScope } from './scopes.js'
import { PARAMETER_TYPES, parametersOf, registrationOf } from './tsyringe-internals.js'

/** How `@Value` reads its property. */
export interface ValueOptions {
  /** Needed where the compiler emits no parameter types. */
  readonly type?: ValueType
  /** Without one, the property is required. */
  readonly defaultValue?: unknown
}

class PropertyReader {
  transform(environment: Environment, key: string, type: unknown, defaultValue: unknown): unknown {
    const isRequired = defaultValue === undefined
    if (hasPlaceholder(key)) {
      try {
        return environment.convert(key, key, type)
      } catch (error) {
        if (isRequired || !isMissingProperty(error)) throw error
      }
    }
    if (isRequired) return environment.getRequiredProperty(key, type as ValueType)
    return (
      environment.getProperty(key, type as ValueType) ??
      (typeof defaultValue === 'string' ? environment.convert(key, defaultValue, type) : defaultValue)
    )
  }
}

/**
 * Injects a property of the environment into a constructor: the one with this key, or a text such as `${loan.days:14}`.
 *
 * @example
 * constructor (@Value('loan.days', { type: 'integer', defaultValue: 14 }) readonly days: number) {}
 */
export function Value(key: string, options: ValueOptions = {}): ParameterDecorator {
  const { type, defaultValue } = options
  return (target, property, index) => {
    const ignore = (what: string, fix: string): void => noteIgnored(what, target, property as string | undefined, fix)
    if (property !== undefined) return ignore(`@Value('${key}')`, 'Put it on a parameter of the constructor.')
    const problems = isObject(options)
      ? unknownOptionsOf(options, ['type', 'defaultValue'])
      : ['takes { type, defaultValue } after the key.']
    for (const problem of problems) ignore(`An option of @Value('${key}')`, `It ${problem}`)

    const emitted = (Reflect.getOwnMetadata(PARAMETER_TYPES, target) as unknown[] | undefined)?.[index]
    const isTelling = typeof emitted === 'function' && emitted !== Object
    const known = type ?? (isTelling ? emitted : undefined) ?? typeOfDefault(defaultValue) ?? Object
    injectWithTransform(Environment, PropertyReader, key, known, defaultValue)(target, property, index)
  }
}

/** The properties that a class and the classes it injects cannot do without. One that has a stand-in needs none. */
export function requiredPropertiesOf(
  component: unknown,
  container: DependencyContainer,
  seen = new Set<unknown>()
): string[] {
  if (typeof component !== 'function' || seen.has(component)) return []
  seen.add(component)
  const provider = registrationOf(container, component)?.provider ?? { useClass: component }
  const built = requestScopedTokens.has(component) && 'useFactory' in provider ? component : provider.useClass
  const parameters = typeof built === 'function' ? parametersOf(built) : []
  return [
    ...parameters.flatMap(each => requiredKeyOf(each) ?? []),
    ...parameters.flatMap(each => requiredPropertiesOf(each, container, seen))
  ]
}

function requiredKeyOf(parameter: unknown): string | undefined {
  if (!isObject(parameter) || parameter.transform !== PropertyReader) return undefined
  const [key, , defaultValue] = parameter.transformArgs as [string, unknown, unknown]
  return defaultValue === undefined && !hasPlaceholder(key) ? key : undefined
}

/**
 * Makes a class, and each subclass, one instance for each dispatcher, shared by all that inject it. It gets the life-cycle
 * callbacks after its dependencies, and is disposed before them. Whatever is registered under the class takes its place.
 *
 * @example
 * @Service() class Loans { constructor (readonly catalogue: Catalogue) {} }
 */
export function Service(): OnClass {
  return classDecorator('@Service', type => {
    declareScope(type, '@Service')
    // A subclass is a service as it stands. This only ends the scope of a base.
    passScopeOn(type, () => {})
  })
}

function declareScope(type: Class, scope: '@Service' | '@RequestScope'): void {
  if ((ownScopeOf(type) ?? scope) !== scope) {
    throw misplaced(`${nameOf(type)} has both @Service and @RequestScope`, 'Keep one.')
  }
  setScope(type, scope)
  makeInjectable(type)
}

/**
 * Gives each request its own instance of the class, or of a subclass, disposed when the request completes. `alias`
 * is a further token.
 *
 * @example
 * @RequestScope() class Basket { constructor (@inject(CurrentRequest) readonly request: FastifyRequest) {} }
 */
export function RequestScope(alias?: InjectionToken): OnClass {
  return classDecorator('@RequestScope', type => {
    declareScope(type, '@RequestScope')
    scopeToRequest(type, alias)
  })
}

function scopeToRequest(target: Class, alias?: InjectionToken): void {
  const type = target as new (...args: unknown[]) => object
  const constructed = Symbol(type.name)
  passScopeOn(type, scopeToRequest)
  // Every container descends from the global one, and a factory learns which of them is asking.
  container.register(constructed, { useClass: type })
  requestScopedTokens.set(constructed, type)
  for (const token of alias === undefined ? [type] : [type, alias]) {
    requestScopedTokens.set(token, type)
    container.register(token, {
      useFactory: asking => {
        const scope = RequestContainer.of(asking)
        if (scope === undefined) throw outOfScope(type)
        return scope.once(constructed)
      }
    })
  }
}

function outOfScope(type: Class): ConfigurationError {
  return new ConfigurationError(
    'REQUEST_SCOPE',
    `${nameOf(type)} is request-scoped, so a singleton or a service cannot depend on it. ` +
      'Mark what depends on it with @RequestScope() too, or resolve it from request.dispatch.container.'
  )
}

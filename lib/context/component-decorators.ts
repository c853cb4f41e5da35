import { container, injectable, injectWithTransform, type InjectionToken } from 'tsyringe'
import { typeOfDefault, type ValueType } from '../binding/value-type.js'
import { decorator, type OnClass } from '../support/decorators.js'
import { ConfigurationError } from '../support/errors.js'
import { NONE } from '../support/lists.js'
import { nameOf, type Class } from '../support/objects.js'
import { Environment } from './environment.js'
import { requestScopedTokens } from './owned-container.js'
import { RequestContainer } from './request-scope.js'

/** How `@Value` reads its property. */
export interface ValueOptions {
  /** Needed where the compiler emits no parameter types. */
  readonly type?: ValueType
  /** Without one, the property is required. */
  readonly defaultValue?: unknown
}

const requiredKeys = new WeakMap<object, string[]>()
const profilesOf = new WeakMap<object, readonly string[]>()

class PropertyReader {
  transform(environment: Environment, key: string, type: unknown, defaultValue: unknown): unknown {
    if (defaultValue === undefined) return environment.getRequiredProperty(key, type as ValueType)
    return (
      environment.getProperty(key, type as ValueType) ??
      (typeof defaultValue === 'string' ? environment.convert(key, defaultValue, type) : defaultValue)
    )
  }
}

/**
 * Injects a property of the environment into a constructor.
 *
 * @example
 * constructor (@Value('loan.days', { type: 'integer', defaultValue: 14 }) readonly days: number) {}
 */
export function Value(key: string, { type, defaultValue }: ValueOptions = {}): ParameterDecorator {
  return (target, property, index) => {
    const emitted = parameterTypesOf(target)[index]
    const known = type ?? (emitted === Object ? undefined : emitted) ?? typeOfDefault(defaultValue) ?? Object
    if (defaultValue === undefined) requiredKeys.set(target, [...(requiredKeys.get(target) ?? []), key])
    injectWithTransform(Environment, PropertyReader, key, known, defaultValue)(target, property as string, index)
  }
}

/** The properties that a class and the classes it injects cannot do without. */
export function requiredPropertiesOf(component: unknown, seen = new Set<unknown>()): string[] {
  if (typeof component !== 'function' || seen.has(component)) return []
  seen.add(component)
  return [
    ...(requiredKeys.get(component) ?? []),
    ...parameterTypesOf(component).flatMap(type => requiredPropertiesOf(type, seen))
  ]
}

/** Leaves a controller, advice, interceptor or configurer out unless one of the profiles is active. `!name` negates. */
export function Profile(...profiles: string[]): OnClass {
  return decorator(target => profilesOf.set(target, profiles))
}

export function isInProfile(component: unknown, environment: Environment): boolean {
  const profiles = profilesOf.get((typeof component === 'object' ? component?.constructor : component) as object)
  return profiles === undefined || environment.acceptsProfiles(...profiles)
}

/**
 * Gives each request its own instance of the class, disposed when the request completes. `alias` is a further token.
 *
 * @example
 * @RequestScope() class Basket { constructor (@inject(CurrentRequest) readonly request: FastifyRequest) {} }
 */
export function RequestScope(alias?: InjectionToken): OnClass {
  return decorator(target => {
    const type = target as new (...args: unknown[]) => object
    const constructed = Symbol(type.name)
    injectable()(type)
    // Every container descends from the global one, and a factory learns which of them is asking.
    container.register(constructed, { useClass: type })
    requestScopedTokens.add(constructed)
    for (const token of alias === undefined ? [type] : [type, alias]) {
      requestScopedTokens.add(token)
      container.register(token, {
        useFactory: asking => {
          const scope = RequestContainer.of(asking)
          if (scope === undefined) throw outOfScope(type)
          return scope.once(constructed)
        }
      })
    }
  })
}

function outOfScope(type: Class): ConfigurationError {
  return new ConfigurationError(
    'REQUEST_SCOPE',
    `${nameOf(type)} is request-scoped, so a singleton cannot depend on it. ` +
      'Mark what depends on it with @RequestScope() too, or resolve it from request.dispatch.container.'
  )
}

function parameterTypesOf(target: object): readonly unknown[] {
  return (Reflect.getMetadata('design:paramtypes', target) as unknown[] | undefined) ?? NONE
}

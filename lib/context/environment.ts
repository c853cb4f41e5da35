import { compileConversion } from '../binding/convert.js'
import type { ValueOf } from '../binding/value-of.js'
import { resolveType, typeOfDefault, type ValueType } from '../binding/value-type.js'
import type { FieldError } from '../http/errors.js'
import { ConfigurationError } from '../support/errors.js'
import { toList, unique } from '../support/lists.js'
import { isObject } from '../support/objects.js'

/** A named set of properties. */
export interface PropertySource {
  readonly name: string
  getProperty(key: string): unknown
}

/** Properties by key. Nested objects count as dotted keys. */
export type Properties = Readonly<Record<string, unknown>>

/**
 * The container token for the properties that all dispatchers of an application share.
 *
 * @example
 * container.register(ApplicationProperties, { useValue: { 'loan.days': 14 } })
 */
export const ApplicationProperties = Symbol('ApplicationProperties')

const PLACEHOLDER = /\$\{([^${}:]+)(?::([^{}]*))?\}/

/** A dispatcher's properties and profiles. It is also the container token for them. */
export class Environment {
  /** The sources, the strongest first. An initializer may add to them. */
  readonly propertySources: PropertySource[]

  /** @internal */
  constructor(
    initParameters: Properties,
    application: () => Properties,
    private readonly profiles: readonly string[] | undefined
  ) {
    this.propertySources = [
      { name: 'initParameters', getProperty: key => lookUp(initParameters, key) },
      { name: 'application', getProperty: key => lookUp(application(), key) },
      {
        name: 'process.env',
        getProperty: key =>
          relaxedNames(key)
            .map(name => lookUp(process.env, name))
            .find(value => value !== undefined)
      }
    ]
  }

  /** From the option `profiles`, else the property `profiles.active`, else `default`. */
  get activeProfiles(): readonly string[] {
    const active = this.profiles ?? this.getProperty('profiles.active', ['string']) ?? []
    return active.length > 0 ? active : ['default']
  }

  /** Whether any of the profiles is active. `!name` asks that one is not. */
  acceptsProfiles(...profiles: string[]): boolean {
    return profiles.some(profile => this.activeProfiles.includes(profile.replace(/^!/, '')) !== profile.startsWith('!'))
  }

  /** Whether any source has the key. */
  containsProperty(key: string): boolean {
    return this.find(key) !== undefined
  }

  /**
   * A property, with its placeholders resolved, as the type given. A value of another type is an error.
   *
   * @example
   * const days = environment.getProperty('loan.days', 'integer') ?? 14
   */
  getProperty<const T extends ValueType = 'string'>(key: string, type?: T): ValueOf<T> | undefined {
    return this.convert(key, this.find(key), type ?? 'string') as ValueOf<T> | undefined
  }

  /** As `getProperty`, but a missing property is an error. */
  getRequiredProperty<const T extends ValueType = 'string'>(key: string, type?: T): ValueOf<T> {
    const value = this.getProperty(key, type)
    if (value === undefined) throw missingProperties([key])
    return value
  }

  /** Throws one error that names every missing key. */
  requireProperties(keys: readonly string[]): void {
    const missing = unique(keys).filter(key => !this.containsProperty(key))
    if (missing.length > 0) throw missingProperties(missing)
  }

  /** Replaces each `${key}` or `${key:default}` in the text. */
  resolvePlaceholders(text: string): string {
    return this.expand(text, [])
  }

  /** @internal */
  convert(key: string, raw: unknown, type: unknown = typeOfDefault(raw)): unknown {
    const errors: FieldError[] = []
    const convert = compileConversion(resolveType(type, [], `the property '${key}'`), 'text')
    const value = convert(typeof raw === 'string' ? this.expand(raw, [key]) : raw, key, errors)
    // The value stays out of the message: it may be a secret.
    for (const { field, message } of errors) {
      throw new ConfigurationError('INVALID_PROPERTY', `The property '${field}' ${message}.`)
    }
    return value
  }

  private find(key: string): unknown {
    return this.propertySources.map(source => source.getProperty(key)).find(value => value != null)
  }

  private expand(text: string, trail: readonly string[]): string {
    for (let found = PLACEHOLDER.exec(text); found !== null; found = PLACEHOLDER.exec(text)) {
      const [placeholder, key = '', fallback] = found
      if (trail.includes(key)) {
        throw new ConfigurationError(
          'INVALID_PROPERTY',
          `The placeholders form a circle: ${[...trail, key].join(' -> ')}.`
        )
      }
      const value = this.find(key) ?? fallback
      if (value === undefined) throw missingProperties([key])
      const expanded = this.expand(toList(value).join(','), [...trail, key])
      text = text.replace(placeholder, () => expanded)
    }
    return text
  }
}

function lookUp(properties: unknown, key: string): unknown {
  if (!isObject(properties)) return undefined
  if (Object.hasOwn(properties, key)) return properties[key]
  const [first = '', ...rest] = key.split('.')
  return rest.length > 0 && Object.hasOwn(properties, first) ? lookUp(properties[first], rest.join('.')) : undefined
}

/** `loan.max-days` and `loan.maxDays` are both also `LOAN_MAX_DAYS` and `LOAN_MAXDAYS`. */
function relaxedNames(key: string): string[] {
  const underscored = key.replace(/[.-]/g, '_')
  const worded = underscored.replace(/(?<=[a-z\d])(?=[A-Z])/g, '_')
  return [key, underscored, worded.toUpperCase(), key.replaceAll('-', '').replaceAll('.', '_').toUpperCase()]
}

function missingProperties(keys: readonly string[]): ConfigurationError {
  const list = keys.map(key => `'${key}' (${relaxedNames(key)[2]})`).join(', ')
  return new ConfigurationError(
    'MISSING_PROPERTIES',
    `Required properties are missing: ${list}. ` +
      'Set them in initParameters, in ApplicationProperties or as environment variables.'
  )
}

import { compileConversion } from '../binding/convert.js'
import type { ValueOf } from '../binding/value-of.js'
import { memberTypeOf, type ResolvedType } from '../binding/resolved-type.js'
import { resolveType, typeOfDefault, type ValueType } from '../binding/value-type.js'
import type { FieldError } from '../http/errors.js'
import { ConfigurationError } from '../support/errors.js'
import { toList, unique } from '../support/lists.js'
import { isObject, isPlainObject } from '../support/objects.js'
import { splitAtCommas } from '../support/text.js'
import { expandPlaceholders } from './placeholders.js'
import { matchesProfiles } from './profile-expression.js'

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

/** A dispatcher's properties and profiles. It is also the container token for them. */
export class Environment {
  /** The sources, the strongest first. An initializer may add to them. */
  readonly propertySources: PropertySource[]

  /** @internal */
  constructor(
    initParameters: Properties,
    application: () => readonly Properties[],
    private readonly profiles: readonly string[] | undefined
  ) {
    this.propertySources = [
      { name: 'initParameters', getProperty: key => lookUp(initParameters, key) },
      {
        name: 'application',
        getProperty: key =>
          application()
            .map(each => lookUp(each, key))
            .find(value => value != null)
      },
      {
        name: 'process.env',
        getProperty: key =>
          relaxedNames(key)
            .map(name => (Object.hasOwn(process.env, name) ? process.env[name] : undefined))
            .find(value => value !== undefined)
      }
    ]
  }

  /** From the option `profiles`, else the property `profiles.active`, else `default`. */
  get activeProfiles(): readonly string[] {
    const given =
      this.profiles?.map(each => this.resolvePlaceholders(each)) ?? this.getProperty('profiles.active', ['string'])
    const active = toList(given).flatMap(splitAtCommas)
    return active.length > 0 ? active : ['default']
  }

  /** Whether any of the expressions holds, such as `dev`, `!dev` or `prod & (eu | us)`. A malformed one is an error. */
  acceptsProfiles(...expressions: string[]): boolean {
    const active = this.activeProfiles
    return expressions.map(expression => matchesProfiles(expression, active)).includes(true)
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

  /** Replaces each `${key}` or `${key:default}` in the text. A backslash before one keeps it as it is. */
  resolvePlaceholders(text: string): string {
    return this.expand(text)
  }

  /** @internal */
  convert(key: string, raw: unknown, type: unknown = typeOfDefault(raw)): unknown {
    const errors: FieldError[] = []
    const resolved = resolveType(type, [], `the property '${key}'`)
    const value = compileConversion(resolved, 'text')(this.expandWithin(raw, resolved, key), key, errors)
    // The value stays out of the message: it may be a secret.
    for (const { field, message } of errors) {
      throw new ConfigurationError('INVALID_PROPERTY', `The property '${field}' ${message}.`)
    }
    return value
  }

  private find(key: string): unknown {
    return this.propertySources.map(source => source.getProperty(key)).find(value => value != null)
  }

  /** Expands the texts of a value, in the members that its type reads. */
  private expandWithin(raw: unknown, type: ResolvedType | undefined, key: string): unknown {
    if (type === undefined) return raw
    if (typeof raw === 'string') return this.expand(raw, key)
    if (Array.isArray(raw)) return raw.map(item => this.expandWithin(item, memberTypeOf(type, '0') ?? type, key))
    if (!isPlainObject(raw)) return raw
    return Object.fromEntries(
      Object.entries(raw).map(([name, member]) => [
        name,
        this.expandWithin(member, memberTypeOf(type, name), `${key}.${name}`)
      ])
    )
  }

  private expand(text: string, owner?: string): string {
    const find = (key: string): string | undefined => {
      const value = this.find(key)
      if (!toList(value).some(isPlainObject)) return value === undefined ? value : toList(value).join(',')
      throw new ConfigurationError('INVALID_PROPERTY', `The property '${key}' is no text. Name one of its members.`)
    }
    return expandPlaceholders(text, { find, missing: key => missingProperties([key]) }, owner)
  }
}

export function isMissingProperty(error: unknown): boolean {
  return error instanceof ConfigurationError && error.code === 'DISPATCHER_MISSING_PROPERTIES'
}

/** A key may be split at any of its dots: `{ 'a.b': { c: 1 } }` has `a.b.c`. */
function lookUp(properties: unknown, key: string): unknown {
  if (properties instanceof Map) return lookUp(Object.fromEntries(properties), key)
  if (!isObject(properties)) return undefined
  if (Object.hasOwn(properties, key)) return properties[key]
  return Object.keys(properties)
    .filter(name => key[name.length] === '.' && key.startsWith(name))
    .map(name => lookUp(properties[name], key.slice(name.length + 1)))
    .find(value => value !== undefined)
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

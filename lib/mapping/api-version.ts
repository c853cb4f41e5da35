import type { Exchange } from '../dispatch/request/exchange.js'
import { ResponseStatusError } from '../http/errors.js'
import { invalidOption } from '../support/check.js'
import { toList, unique } from '../support/lists.js'

/** Where requests state their API version. Give one source or more; the first that has a value counts. */
export interface ApiVersionOptions {
  /** The name of a header. */
  readonly header?: string
  /** The name of a query parameter. */
  readonly query?: string
  /** The index of a path segment, counted from 0 after the prefix. Patterns need a variable in its place. */
  readonly pathSegment?: number
  /** The version of a request that states none. */
  readonly defaultVersion?: string
  /** Whether a request for a versioned mapping must state one. The default is true. */
  readonly required?: boolean
  /** Versions to accept besides those that the mappings name. */
  readonly supported?: readonly string[]
}

/** Up to three numbers: `2`, `1.2`, `v1.2.3`. */
export class Version {
  private constructor(private readonly parts: readonly number[]) {}

  static parse(text: string): Version | undefined {
    const found = /^v?(\d{1,9})(?:\.(\d{1,9}))?(?:\.(\d{1,9}))?$/i.exec(text.trim())
    return found === null ? undefined : new Version([1, 2, 3].map(group => Number(found[group] ?? 0)))
  }

  static declared(text: string, where: string): Version {
    const version = Version.parse(text)
    if (version === undefined) {
      throw invalidOption(where, `has the version '${text}'. Write it as '2', '1.2' or '1.2.3'.`)
    }
    return version
  }

  compareTo(other: Version): number {
    return this.parts.map((part, index) => part - other.parts[index]!).find(difference => difference !== 0) ?? 0
  }

  toString(): string {
    return this.parts.join('.').replace(/\.0$/, '')
  }
}

/** A fixed version, or a baseline that also serves later ones. */
export class VersionCondition {
  readonly from: Version
  readonly isBaseline: boolean

  constructor(text: string, where: string) {
    this.isBaseline = text.endsWith('+')
    this.from = Version.declared(this.isBaseline ? text.slice(0, -1) : text, where)
  }

  isAbove(version: Version): boolean {
    return this.from.compareTo(version) > 0
  }

  /** For a version that this one is not above. */
  serves(version: Version | undefined): boolean {
    return version === undefined || this.isBaseline || this.from.compareTo(version) === 0
  }

  toString(): string {
    return this.from.toString() + (this.isBaseline ? '+' : '')
  }
}

/** Reads and checks the version that a request asks for. */
export class VersionResolver {
  private readonly fallback: Version | undefined
  private readonly supported: readonly string[]

  constructor(
    private readonly options: ApiVersionOptions,
    mapped: readonly Version[]
  ) {
    const { defaultVersion, supported } = options
    this.fallback =
      defaultVersion === undefined ? undefined : Version.declared(defaultVersion, 'apiVersion.defaultVersion')
    const all = [
      ...mapped,
      ...toList(this.fallback),
      ...toList(supported).map(text => Version.declared(text, 'apiVersion.supported'))
    ]
    this.supported = unique(all.sort((a, b) => a.compareTo(b)).map(String))
  }

  get readsParameters(): boolean {
    return this.options.query !== undefined
  }

  /** `matters` tells whether a versioned mapping competes for the request. */
  resolve(exchange: Exchange, matters: boolean): Version | undefined {
    const { headers, path } = exchange
    const { header, query, pathSegment, required = true } = this.options
    const [stated] = toList(
      (header === undefined ? undefined : headers[header.toLowerCase()]) ??
        (query === undefined ? undefined : exchange.parameter(query)) ??
        (pathSegment === undefined || !matters ? undefined : path!.segments[pathSegment])
    )
    if (stated === undefined) {
      if (this.fallback === undefined && required && matters) throw this.refusal(`is missing from ${this.sources()}`)
      return this.fallback
    }
    const version = typeof stated === 'string' ? Version.parse(stated) : undefined
    if (version === undefined || !this.supported.includes(version.toString())) throw this.refusal('is not supported')
    return version
  }

  private refusal(problem: string): ResponseStatusError {
    return new ResponseStatusError(400, `The API version ${problem}. Use one of: ${this.supported.join(', ')}.`)
  }

  private sources(): string {
    const { header, query, pathSegment } = this.options
    return [
      header && `the header ${header}`,
      query && `the parameter ${query}`,
      pathSegment !== undefined && 'the path'
    ]
      .filter(Boolean)
      .join(' or ')
  }
}

export function versionNotServed(): ResponseStatusError {
  return new ResponseStatusError(400, 'This resource does not exist in the API version that was asked for.')
}

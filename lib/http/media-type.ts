import { memoize } from '../support/memoize.js'
import { splitHeaderList, splitOutsideQuotes } from './header-list.js'

const TOKEN = "[\\w!#$%&'*+.^`|~-]+"
const ESSENCE = new RegExp(`^(${TOKEN})/(${TOKEN})$`)
const PARAMETER = new RegExp(`^(${TOKEN}) *= *(?:(${TOKEN})|"((?:[^"\\\\]|\\\\.)*)")$`)
const MAX_ACCEPTED_TYPES = 50

/** A media type or range, such as `text/html; charset=utf-8` or `application/*+json`. */
export class MediaType {
  /** `type/subtype`, in lower case. */
  readonly essence: string
  readonly charset: string | undefined
  readonly isConcrete: boolean
  private readonly hasWildSubtype: boolean

  constructor(
    readonly type: string,
    readonly subtype: string,
    readonly parameters: ReadonlyMap<string, string> = new Map(),
    readonly quality = 1,
    /** For a range of an Accept header: the narrower ones that `q=0` takes out of it. */
    readonly exceptions: readonly MediaType[] = []
  ) {
    this.essence = `${type}/${subtype}`
    this.charset = parameters.get('charset')
    this.hasWildSubtype = subtype === '*' || subtype.startsWith('*+')
    this.isConcrete = type !== '*' && !this.hasWildSubtype
  }

  includes(other: MediaType): boolean {
    if (this.type === '*' || this.essence === other.essence) return true
    if (this.type !== other.type || !this.hasWildSubtype) return false
    return this.subtype === '*' || other.subtype.endsWith(this.subtype.slice(1))
  }

  rulesOut(other: MediaType): boolean {
    return this.exceptions.some(
      each => each.includes(other) && each.parameters.size <= other.parameters.size && each.agreesWith(other)
    )
  }

  accepts(other: MediaType): boolean {
    return this.includes(other) && !this.rulesOut(other)
  }

  isCompatibleWith(other: MediaType): boolean {
    return this.includes(other) || other.includes(this)
  }

  /** False if both name a parameter, with different values. */
  agreesWith(other: MediaType): boolean {
    for (const [name, value] of this.parameters) {
      if ((other.parameters.get(name) ?? value).toLowerCase() !== value.toLowerCase()) return false
    }
    return true
  }

  /** Negative if this type is the more specific. */
  compareTo(other: MediaType): number {
    return (
      Number(this.type === '*') - Number(other.type === '*') ||
      Number(this.hasWildSubtype) - Number(other.hasWildSubtype) ||
      (this.essence === other.essence ? other.parameters.size - this.parameters.size : 0)
    )
  }

  toString(): string {
    const quote = (value: string): string => (/^[\w.+-]+$/.test(value) ? value : JSON.stringify(value))
    return [this.essence, ...[...this.parameters].map(([name, value]) => `${name}=${quote(value)}`)].join('; ')
  }
}

export const ALL = new MediaType('*', '*')
export const OCTET_STREAM = new MediaType('application', 'octet-stream')
export const FORM = 'application/x-www-form-urlencoded'
export const MULTIPART = 'multipart/form-data'
const ANYTHING = [ALL]

/** Null if the text is no media type. */
export function parseMediaType(text: string): MediaType | null {
  const [essence = '', ...rest] = splitOutsideQuotes(text, ';')
  const [, type, subtype] = ESSENCE.exec(essence === '*' ? '*/*' : essence.toLowerCase()) ?? []
  if (type === undefined || subtype === undefined || (type === '*' && subtype !== '*')) return null
  const parameters = new Map<string, string>()
  for (const parameter of rest.filter(part => part.includes('='))) {
    const [, name, bare, quoted = ''] = PARAMETER.exec(parameter) ?? []
    if (name === undefined) return null
    parameters.set(name.toLowerCase(), bare ?? quoted.replace(/\\(.)/g, '$1'))
  }
  const quality = Number(parameters.get('q') ?? 1)
  parameters.delete('q')
  return quality >= 0 && quality <= 1 ? new MediaType(type, subtype, parameters, quality) : null
}

const cachedMediaType = memoize(parseMediaType)

/** Null if the header is malformed. A body of no declared type is bytes. */
export function parseContentType(header: string | undefined): MediaType | null {
  return header === undefined || header === '' ? OCTET_STREAM : cachedMediaType(header)
}

const cachedAccept = memoize(header => {
  const types = splitHeaderList(header)
    .slice(0, MAX_ACCEPTED_TYPES + 1)
    .map(parseMediaType)
  if (types.length > MAX_ACCEPTED_TYPES || !types.every(type => type !== null)) return []
  if (types.length === 0) return ANYTHING
  const refused = types.filter(({ quality }) => quality === 0)
  return types
    .filter(({ quality }) => quality > 0)
    .sort((a, b) => b.quality - a.quality || a.compareTo(b))
    .map(range => {
      const exceptions = refused.filter(each => range.includes(each) && each.compareTo(range) <= 0)
      return new MediaType(range.type, range.subtype, range.parameters, range.quality, exceptions)
    })
})

/** The accepted types, the most wanted first. A malformed header accepts none. */
export function parseAccept(header: string | undefined): readonly MediaType[] {
  return header === undefined || header === '*/*' ? ANYTHING : cachedAccept(header)
}

import { aBoolean, aCount, invalidOption, shape, strings } from '../support/check.js'
import { toList, unique, type OneOrMany } from '../support/lists.js'
import { splitAtCommas } from '../support/text.js'
import { AllowedOrigins, problemOfOrigin, problemOfPattern, splitOrigins } from './origins.js'

/** Which cross-origin requests are allowed. */
export interface CorsOptions {
  /** Exact origins, or `*`. The default is `*`, unless `originPatterns` is given. */
  readonly origins?: OneOrMany<string>
  /** Origins with wildcards, such as `https://*.example.com`, or with ports, as in `:[8080,8081]` and `:[*]`. */
  readonly originPatterns?: OneOrMany<string>
  /** The default is the mapping's own methods, or else GET, HEAD and POST. */
  readonly methods?: OneOrMany<string>
  /** The default is `*`. */
  readonly allowedHeaders?: OneOrMany<string>
  readonly exposedHeaders?: OneOrMany<string>
  readonly allowCredentials?: boolean
  /** How many seconds a browser may keep a preflight's answer. The default is 1,800. */
  readonly maxAge?: number
}

export const CORS_CHECKS = {
  origins: strings,
  originPatterns: strings,
  methods: strings,
  allowedHeaders: strings,
  exposedHeaders: strings,
  allowCredentials: aBoolean,
  maxAge: aCount
}
export const corsOptions = shape<CorsOptions>(CORS_CHECKS)

export const CORS_LISTS = ['origins', 'originPatterns', 'methods', 'allowedHeaders', 'exposedHeaders'] as const

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/

/** A warning for each entry that no browser's request can match. */
export function problemsOf(options: CorsOptions): string[] {
  const about = (what: string, entries: readonly string[], problemOf: (text: string) => string | undefined): string[] =>
    entries.flatMap(text =>
      toList(problemOf(text)).map(problem => `The CORS ${what} '${text}' matches nothing: it ${problem}`)
    )
  const ofName = (text: string): string | undefined =>
    text === '*' || (TOKEN.test(text) && !text.includes('*'))
      ? undefined
      : "is no name. List each name, or write '*' alone."
  const exposed = namesOf(options.exposedHeaders)
  return [
    ...about('origin', toList(options.origins).flatMap(splitOrigins), problemOfOrigin),
    ...about('origin pattern', toList(options.originPatterns).flatMap(splitOrigins), problemOfPattern),
    ...about('method', namesOf(options.methods), ofName),
    ...about('header', [...namesOf(options.allowedHeaders), ...exposed], ofName),
    ...about('exposed header', options.allowCredentials === true ? exposed : [], text =>
      text === '*' ? 'is no wildcard for a request with credentials. List the names.' : undefined
    )
  ]
}

/** Lists add up, and the later options' single values win. */
export function combine(first: CorsOptions, second: CorsOptions): CorsOptions {
  const both = (key: (typeof CORS_LISTS)[number]): string[] | undefined =>
    (first[key] ?? second[key]) === undefined ? undefined : unique([...toList(first[key]), ...toList(second[key])])
  return {
    origins: both('origins'),
    originPatterns: both('originPatterns'),
    methods: both('methods'),
    allowedHeaders: both('allowedHeaders'),
    exposedHeaders: both('exposedHeaders'),
    allowCredentials: second.allowCredentials ?? first.allowCredentials,
    maxAge: second.maxAge ?? first.maxAge
  }
}

/** CORS options with their defaults filled in. */
export class CorsPolicy {
  private readonly isOpen: boolean
  private readonly origins: AllowedOrigins
  private readonly methods: readonly string[]
  private readonly headers: readonly string[]

  constructor(
    private readonly options: CorsOptions,
    where: string
  ) {
    const origins = toList(options.origins ?? (options.originPatterns === undefined ? '*' : [])).flatMap(splitOrigins)
    const patterns = toList(options.originPatterns).flatMap(splitOrigins)
    if (options.allowCredentials === true && [...origins, ...patterns].some(isAnyOrigin)) {
      throw invalidOption(
        where,
        "allows credentials from the origin '*', which would let any site act as the user. List the origins."
      )
    }
    this.isOpen = origins.some(isAnyOrigin)
    this.origins = new AllowedOrigins(origins, patterns)
    this.methods = namesOf(options.methods ?? ['GET', 'HEAD', 'POST']).map(method => method.toUpperCase())
    this.headers = namesOf(options.allowedHeaders ?? '*').map(name => name.toLowerCase())
  }

  /** The response's headers, or undefined to refuse. `requested` is given for a preflight only. No `method` means any. */
  check(
    origin: string,
    method: string | undefined,
    requested: readonly string[] | undefined
  ): Record<string, string> | undefined {
    const { exposedHeaders, allowCredentials, maxAge = 1800 } = this.options
    const { isOpen } = this
    if (!isOpen && !this.origins.has(origin)) return undefined
    const methods = this.methods.includes('*') ? [method] : this.methods
    const headers = toList(requested).filter(
      name => this.headers.includes('*') || this.headers.includes(name.toLowerCase())
    )
    if ((method !== undefined && !methods.includes(method)) || (toList(requested).length > 0 && headers.length === 0)) {
      return undefined
    }
    return {
      'access-control-allow-origin': isOpen ? '*' : origin,
      ...(allowCredentials === true && { 'access-control-allow-credentials': 'true' }),
      ...(toList(exposedHeaders).length > 0 && { 'access-control-expose-headers': toList(exposedHeaders).join(', ') }),
      ...(requested !== undefined && {
        'access-control-allow-methods': methods.join(','),
        'access-control-max-age': `${maxAge}`
      }),
      ...(headers.length > 0 && { 'access-control-allow-headers': headers.join(', ') })
    }
  }
}

function isAnyOrigin(text: string): boolean {
  return text === '*' || text === '*/'
}

function namesOf(names: OneOrMany<string> | undefined): string[] {
  return toList(names).flatMap(splitAtCommas)
}

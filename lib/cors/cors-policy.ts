import { aBoolean, aCount, invalidOption, shape, strings } from '../support/check.js'
import { toList, unique, type OneOrMany } from '../support/lists.js'

/** Which cross-origin requests are allowed. */
export interface CorsOptions {
  /** Exact origins, or `*`. The default is `*`, unless `originPatterns` is given. */
  readonly origins?: OneOrMany<string>
  /** Origins with wildcards, such as `https://*.example.com`. */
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

/** Lists add up, and the later options' single values win. */
export function combine(first: CorsOptions, second: CorsOptions): CorsOptions {
  const both = (key: Exclude<keyof CorsOptions, 'allowCredentials' | 'maxAge'>): string[] | undefined =>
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
  private readonly origins: readonly string[]
  private readonly patterns: readonly RegExp[]
  private readonly methods: readonly string[]
  private readonly headers: readonly string[]

  constructor(
    private readonly options: CorsOptions,
    where: string
  ) {
    const { origins = options.originPatterns === undefined ? '*' : [], originPatterns, allowCredentials } = options
    this.origins = toList(origins).map(canonical)
    if (allowCredentials === true && [...this.origins, ...toList(originPatterns)].includes('*')) {
      throw invalidOption(
        where,
        "allows credentials from the origin '*', which would let any site act as the user. List the origins."
      )
    }
    // A wildcard stays within the scheme, the host or the port.
    this.patterns = toList(originPatterns).map(
      pattern =>
        new RegExp(
          `^${
            pattern === '*'
              ? '.*'
              : canonical(pattern)
                  .replace(/[^\w*]/g, '\\$&')
                  .replace(/\*+/g, '[\\w.-]*')
          }$`
        )
    )
    this.methods = toList(options.methods ?? ['GET', 'HEAD', 'POST']).map(method => method.toUpperCase())
    this.headers = toList(options.allowedHeaders ?? '*').map(canonical)
  }

  /** The response's headers, or undefined to refuse. `requested` is given for a preflight only. */
  check(origin: string, method: string, requested: readonly string[] | undefined): Record<string, string> | undefined {
    const { exposedHeaders, allowCredentials, maxAge = 1800 } = this.options
    const key = canonical(origin)
    const isOpen = this.origins.includes('*')
    if (
      !isOpen &&
      !this.origins.includes(key) &&
      !(key.length <= 300 && this.patterns.some(pattern => pattern.test(key)))
    ) {
      return undefined
    }
    const methods = this.methods.includes('*') ? [method] : this.methods
    const headers = toList(requested).filter(
      name => this.headers.includes('*') || this.headers.includes(name.toLowerCase())
    )
    if (!methods.includes(method) || (toList(requested).length > 0 && headers.length === 0)) return undefined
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

function canonical(text: string): string {
  return text.toLowerCase().replace(/\/$/, '')
}

import type { Exchange } from '../dispatch/request/exchange.js'
import { ALL, parseAccept, parseContentType, type MediaType } from '../http/media-type.js'
import { toList, unique, type OneOrMany } from '../support/lists.js'
import { VersionCondition, type Version } from './api-version.js'
import { MediaTypeExpression, NameValueExpression } from './expressions.js'

/** What a request must have, besides its path, for a mapping to take it. */
export interface MappingConditions {
  /** Without one, every method but OPTIONS and TRACE. GET also takes HEAD. */
  readonly method?: OneOrMany<string>
  /** Query or form parameters: `'a'`, `'!a'`, `'a=1'`, `'a!=1'`. All must hold. */
  readonly params?: OneOrMany<string>
  /** Headers, in the syntax of `params`. */
  readonly headers?: OneOrMany<string>
  /** The Content-Type: `'text/*'`, `'!text/plain'`. One must hold. */
  readonly consumes?: OneOrMany<string>
  /** The types of the response. One must meet the Accept header. */
  readonly produces?: OneOrMany<string>
  /** The API version: `'1.2'`, or `'1.2+'` for that and later ones. */
  readonly version?: string
}

/** The conditions in the order that they are checked, which decides the status of a refusal. */
export const STAGES = ['method', 'consumes', 'produces', 'params', 'headers', 'version'] as const
export type Stage = (typeof STAGES)[number]

/** A mapping's conditions, parsed. */
export class Conditions {
  readonly methods: readonly string[]
  readonly params: readonly NameValueExpression[]
  readonly headers: readonly NameValueExpression[]
  readonly consumes: readonly MediaTypeExpression[]
  readonly produces: readonly MediaTypeExpression[]
  readonly version: VersionCondition | undefined
  readonly onlyMethods: boolean

  /** Unless `bodyRequired`, a request without a body meets `consumes`. */
  constructor(
    options: MappingConditions,
    where: string,
    private readonly bodyRequired = true
  ) {
    const headers = unique(toList(options.headers)).map(
      text => new NameValueExpression(text, true, `${where}: headers`)
    )
    const namesTypes = ({ name, value }: NameValueExpression): boolean =>
      value !== undefined && /^(accept|content-type)$/.test(name)
    const mediaTypes = (option: 'consumes' | 'produces', header: string): MediaTypeExpression[] =>
      unique([
        ...headers
          .filter(each => namesTypes(each) && each.name === header)
          .flatMap(({ value, negated }) => value!.split(',').map(type => (negated ? '!' : '') + type.trim())),
        ...toList(options[option])
      ])
        .map(text => new MediaTypeExpression(text, `${where}: ${option}`))
        .sort((a, b) => a.type.compareTo(b.type))

    this.methods = unique(toList(options.method).map(method => method.toUpperCase()))
    this.params = unique(toList(options.params)).map(text => new NameValueExpression(text, false, `${where}: params`))
    this.headers = headers.filter(each => !namesTypes(each))
    this.consumes = mediaTypes('consumes', 'content-type')
    this.produces = mediaTypes('produces', 'accept')
    this.version = options.version === undefined ? undefined : new VersionCondition(options.version, where)
    this.onlyMethods = this.describe().length === 0
  }

  /** 2 if the method is named, 1 for HEAD by way of GET, 0 if none is named, and -1 if it is not taken. */
  methodRank(method: string): number {
    if (this.methods.length === 0) return method === 'OPTIONS' || method === 'TRACE' ? -1 : 0
    if (this.methods.includes(method)) return 2
    return method === 'HEAD' && this.methods.includes('GET') ? 1 : -1
  }

  /** The first condition that the request does not meet. */
  mismatch(exchange: Exchange, method: string, version: Version | undefined): Stage | undefined {
    if (this.methodRank(method) < 0) return 'method'
    return this.onlyMethods ? undefined : this.mismatchBeyondMethod(exchange, version)
  }

  private mismatchBeyondMethod(exchange: Exchange, version: Version | undefined): Stage | undefined {
    // A preflight does not carry the headers of the request that it asks about.
    const isActual = exchange.preflightMethod === undefined
    if (isActual && this.consumed(exchange) === undefined) return 'consumes'
    if (isActual && this.produced(exchange) === undefined) return 'produces'
    if (!this.params.every(each => each.matches(exchange.parameter(each.name)))) return 'params'
    if (isActual && !this.headers.every(each => each.matches(exchange.headers[each.name]))) return 'headers'
    return version !== undefined && this.version?.isAbove(version) === true ? 'version' : undefined
  }

  /** The types of `consumes` that the request meets: none if it need not, undefined if it fails to. */
  consumed({ headers }: Exchange): MediaType[] | undefined {
    const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0
    if (this.consumes.length === 0 || (!this.bodyRequired && !hasBody)) return []
    const contentType = parseContentType(headers['content-type'])
    const met = this.consumes.filter(each => contentType !== null && each.consumes(contentType))
    return met.length === 0 ? undefined : met.map(({ type }) => type)
  }

  /** The same, for `produces`. */
  produced({ headers }: Exchange): MediaType[] | undefined {
    if (this.produces.length === 0) return []
    const accepted = parseAccept(headers.accept)
    const met = this.produces.filter(each => accepted.length > 0 && each.produces(accepted))
    if (met.length > 0) return met.map(({ type }) => type)
    return accepted.some(type => type.essence === ALL.essence && type.exceptions.length === 0) ? [] : undefined
  }

  /** The conditions other than the methods, as text. Equal conditions give equal text. */
  describe(): string[] {
    const { params, headers, consumes, produces, version } = this
    return Object.entries({ params, headers, consumes, produces, version: toList(version) })
      .filter(([, list]) => list.length > 0)
      .map(([name, list]) => `${name} ${list.map(String).sort().join(', ')}`)
  }
}

import type { FastifyRequest } from 'fastify'
import type { Converter } from '../binding/converter.js'
import { printDate } from '../binding/dates.js'
import { printByConverter } from '../binding/print.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { convertersOf } from '../forms/printing.js'
import { ResponseStatusError } from '../http/errors.js'
import { DispatcherError } from '../support/errors.js'
import { toList } from '../support/lists.js'

/** As a browser finds it: after a scheme, any number of slashes will do. */
const ORIGIN = /^(?:[^/?#:]*:\/*|\/{2,})[^/?#]*/
const VARIABLE = /\{\*?([^{}/]+)\}/g
/** In a target's query, it stands for the request's. */
const KEPT_QUERY = '{*}'
/** A browser resolves these, encoded or not. */
const DOT_SEGMENT = /(?:^|\/)(?:\.|%2e){1,2}(?:\/|$)/i

/** Fills the variables from the model or else the path's, and adds the model's other simple values as the query. */
export function expandRedirect(template: string, model: Record<string, unknown>, request: FastifyRequest): string {
  const rest = restOf(request)
  const attributes = new Map(Object.entries(model))
  const textOf = (name: string, value: unknown): string | undefined => {
    if (isInvalidDate(value)) throw invalidRedirect(`has an invalid Date for '${name}'. Give a valid one, or text.`)
    return printValue(value, convertersOf(request))
  }
  const fill = (text: string, encode: (value: string, name: string) => string): string =>
    encodeLiteral(text).replace(VARIABLE, (_, name: string) => {
      const value = textOf(
        name,
        Object.hasOwn(model, name) ? model[name] : (request.params as Record<string, unknown>)[name]
      )
      if (value === undefined) throw invalidRedirect(`has no value for {${name}}. Add it as a redirect attribute.`)
      attributes.delete(name)
      return encode(value.toWellFormed(), name)
    })
  const fillSegment = (segment: string): string => {
    const filled = fill(segment, (value, name) =>
      name === rest?.name && value === rest.value ? rest.encoded : encodeSegment(value)
    )
    if (!segment.includes('{') || !DOT_SEGMENT.test(filled)) return filled
    throw new ResponseStatusError(400, "A redirect cannot take '.' or '..' as a part of its path.")
  }

  const origin = originOf(template, rest !== undefined && !Object.hasOwn(model, rest.name) ? rest.name : undefined)
  const [target, fragment] = cutAt(template.slice(origin.length), '#')
  const [path, wholeQuery] = cutAt(target, '?')
  const pairs = wholeQuery.slice(1).split('&')
  const keepsQuery = pairs.includes(KEPT_QUERY)
  const query = keepsQuery ? joinQuery(pairs.filter(pair => pair !== KEPT_QUERY)) : wholeQuery
  const [filledQuery, filledFragment] = [fill(query, encodeURIComponent), fill(fragment, encodeURIComponent)]
  // An empty variable could leave two slashes at the start, which would name a host.
  const filledPath = path.split('/').map(fillSegment).join('/').replace(/^\/+/, '/')
  const added = new URLSearchParams(
    [...attributes].flatMap(([name, value]) => {
      const texts = (value instanceof Set ? [...(value as Set<unknown>)] : toList(value)).map(each =>
        textOf(name, each)
      )
      return texts.every(text => text !== undefined) ? texts.map((text): [string, string] => [name, text]) : []
    })
  ).toString()
  const start = origin === '' && filledPath.startsWith('/') ? outerPrefixOf(request) : encodeLiteral(origin)
  const ownQuery = filledQuery + (added && (filledQuery === '' ? '?' : '&') + added)
  return start + filledPath + (keepsQuery ? withQueryOf(request, ownQuery) : ownQuery) + filledFragment
}

/** Adds the client's parameters as it has spelled them, but for those that the redirect sets itself. */
function withQueryOf({ originalUrl }: FastifyRequest, ownQuery: string): string {
  const own = new URLSearchParams(ownQuery)
  const [, sent] = cutAt(cutAt(originalUrl, '#')[0], '?')
  const kept = sent
    .slice(1)
    .split('&')
    .filter(pair => ![...new URLSearchParams(`?${pair}`).keys()].some(name => own.has(name)))
  return joinQuery([ownQuery.slice(1), ...kept.map(encodeUnsafe)])
}

function joinQuery(pairs: readonly string[]): string {
  const query = pairs.filter(pair => pair !== '').join('&')
  return query && `?${query}`
}

function outerPrefixOf(request: FastifyRequest): string {
  const { runtime, reply } = exchangeOf(request)
  return runtime.forwardedPrefix(request, reply) + runtime.paths.prefix
}

/** The variable `rest` may follow the host directly, because it is empty or starts with a slash. */
function originOf(template: string, rest: string | undefined): string {
  const found = ORIGIN.exec(template)?.[0] ?? ''
  const variable = rest === undefined ? undefined : [`{${rest}}`, `{*${rest}}`].find(each => found.endsWith(each))
  const followsHost = variable !== undefined && /\/\w/.test(found.slice(found.lastIndexOf('/'), -variable.length))
  const origin = followsHost ? found.slice(0, -variable.length) : found
  if (!origin.includes('{')) return origin
  throw invalidRedirect('has a variable in its host, which would let a request choose the site. Write the host out.')
}

/** The `{*name}` of the request's pattern. Its slashes separate segments, except for those that came encoded. */
function restOf(request: FastifyRequest): { name: string; value: string; encoded: string } | undefined {
  const { plan, path } = exchangeOf(request)
  const span = plan?.pattern?.parts.find(part => part.kind === 'span' && part.name !== undefined)
  if (span?.kind !== 'span') return undefined
  const value = (request.params as Record<string, unknown>)[span.name!]
  if (typeof value !== 'string' || !/^(\/|$)/.test(value)) return undefined
  const sent = path!.segments.slice(plan!.pattern!.parts.indexOf(span))
  const segments = `/${sent.join('/')}` === value ? sent : value.split('/').slice(1)
  return { name: span.name!, value, encoded: segments.map(each => `/${encodeSegment(each.toWellFormed())}`).join('') }
}

/** Leaves the variables as they are. */
function encodeLiteral(text: string): string {
  return text
    .split(/(\{[^{}/]+\})/)
    .map((part, index) => (index % 2 === 1 ? part : encodeUnsafe(part)))
    .join('')
}

/** Encodes what a URL cannot hold, and keeps what is encoded already. */
function encodeUnsafe(text: string): string {
  return text.toWellFormed().replace(/[^!-~]+|["<>\\^`{|}]|%(?![\da-f]{2})/gi, encodeURIComponent)
}

/** A path segment may hold these as they are. A colon may not, because at the start it would make a scheme. */
export function encodeSegment(value: string): string {
  return encodeURIComponent(value).replace(/%(24|26|2B|2C|3D|40)/g, decodeURIComponent)
}

function cutAt(text: string, mark: string): [before: string, from: string] {
  const at = text.indexOf(mark)
  return at === -1 ? [text, ''] : [text.slice(0, at), text.slice(at)]
}

/** Undefined for what has no text in a URL. */
export function printValue(value: unknown, converters: readonly Converter[]): string | undefined {
  return isInvalidDate(value) ? undefined : (printByConverter(value, converters) ?? printSimple(value))
}

function isInvalidDate(value: unknown): boolean {
  return value instanceof Date && Number.isNaN(value.getTime())
}

function printSimple(value: unknown): string | undefined {
  if (value instanceof Date) return printDate(value)
  return ['string', 'number', 'bigint', 'boolean'].includes(typeof value) ? String(value) : undefined
}

function invalidRedirect(problem: string): DispatcherError {
  return new DispatcherError('INVALID_REDIRECT', `The redirect ${problem}`)
}

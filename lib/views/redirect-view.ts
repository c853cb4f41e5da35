import type { FastifyRequest } from 'fastify'
import { exchangeOf } from '../dispatch/exchange.js'
import { FORWARD, REDIRECT, type View } from '../contracts/model-and-view.js'
import { forward } from '../dispatch/nested-dispatch.js'
import type { ViewResolver } from '../contracts/strategies.js'
import { DispatcherError } from '../support/errors.js'
import { toList } from '../support/lists.js'

/** As a browser finds it: after a scheme, any number of slashes will do. */
const ORIGIN = /^(?:[^/?#:]*:\/*|\/{2,})[^/?#]*/
const VARIABLE = /\{([^{}/]+)\}/g

/** Resolves the names that start with `redirect:` or `forward:`. */
export const PREFIX_VIEW_RESOLVER: ViewResolver = {
  order: 0,
  resolveViewName(name) {
    if (name.startsWith(REDIRECT)) return redirectView(name.slice(REDIRECT.length))
    return name.startsWith(FORWARD) ? forwardView(name.slice(FORWARD.length)) : undefined
  }
}

function redirectView(template: string): View {
  return {
    render(model, request, reply) {
      const isRedirection = reply.statusCode >= 300 && reply.statusCode < 400
      reply.code(isRedirection ? reply.statusCode : 302).header('location', expand(template, model, request))
    }
  }
}

function forwardView(target: string): View {
  return {
    async render(model, request, reply) {
      for (const [name, value] of Object.entries(model)) request.dispatch.attributes.set(name, value)
      await forward(exchangeOf(request), target)
      return exchangeOf(request).answered ? undefined : reply
    }
  }
}

/** Fills the variables from the model or else the path's, and adds the model's other simple values as the query. */
function expand(template: string, model: Record<string, unknown>, request: FastifyRequest): string {
  const origin = ORIGIN.exec(template)?.[0] ?? ''
  if (origin.includes('{')) {
    throw invalidRedirect('has a variable in its host, which would let a request choose the site. Write the host out.')
  }
  const attributes = new Map(Object.entries(model))
  const fill = (text: string, encode: (value: string) => string): string =>
    encodeLiteral(text).replace(VARIABLE, (_, name: string) => {
      const value = Object.hasOwn(model, name) ? model[name] : (request.params as Record<string, unknown>)[name]
      if (!isSimple(value)) throw invalidRedirect(`has no value for {${name}}. Add it as a redirect attribute.`)
      attributes.delete(name)
      return encode(textOf(value).toWellFormed())
    })

  const [, path = '', query = '', fragment = ''] = /^([^?#]*)([^#]*)(.*)$/s.exec(template.slice(origin.length))!
  const [filledQuery, filledFragment] = [fill(query, encodeURIComponent), fill(fragment, encodeURIComponent)]
  // An empty variable could leave two slashes at the start, which would name a host.
  const filledPath = fill(path, encodeSegment).replace(/^\/+/, '/')
  const added = new URLSearchParams(
    [...attributes].flatMap(([name, value]) =>
      toList(value).every(isSimple) ? toList(value).map((item): [string, string] => [name, textOf(item)]) : []
    )
  ).toString()
  const start = origin === '' && filledPath.startsWith('/') ? request.dispatch.prefix : encodeLiteral(origin)
  return start + filledPath + filledQuery + (added && (filledQuery === '' ? '?' : '&') + added) + filledFragment
}

/** Encodes what a URL cannot hold, and keeps what is encoded already. */
function encodeLiteral(text: string): string {
  return text
    .split(/(\{[^{}/]+\})/)
    .map((part, index) =>
      index % 2 === 1 ? part : part.toWellFormed().replace(/[^!-~]+|["<>\\^`{|}]|%(?![\da-f]{2})/gi, encodeURIComponent)
    )
    .join('')
}

/** A path segment may hold these as they are. A colon may not, because at the start it would make a scheme. */
function encodeSegment(value: string): string {
  return encodeURIComponent(value).replace(/%(24|26|2B|2C|3D|40)/g, decodeURIComponent)
}

function isSimple(value: unknown): boolean {
  return ['string', 'number', 'bigint', 'boolean'].includes(typeof value) || value instanceof Date
}

function textOf(value: unknown): string {
  return value instanceof Date ? value.toISOString() : String(value)
}

function invalidRedirect(problem: string): DispatcherError {
  return new DispatcherError('INVALID_REDIRECT', `The redirect ${problem}`)
}

import { isUtf8 } from 'node:buffer'
import { parse } from 'node:querystring'
import { ResponseStatusError } from './errors.js'
import { unescapeBytes } from './form.js'

/** The query of a URL that the host's router has not parsed. */
export function parseQuery(url: string): Record<string, unknown> {
  return parse(url.includes('?') ? url.slice(url.indexOf('?') + 1) : '')
}

export function withoutQuery(url: string): string {
  const end = url.indexOf('?')
  return end === -1 ? url : url.slice(0, end)
}

/** Fastify leaves all escapes in a value that has a broken one. Such a value is read as a form's would be. */
export function mendEscapes(value: unknown, name: string, url: string): unknown {
  if (Array.isArray(value)) return value.map(each => mendEscapes(each, name, url))
  if (typeof value !== 'string' || !value.includes('%')) return value
  if (!valuesAsSent(url).has(value)) return value
  const bytes = Buffer.from(unescapeBytes(value), 'latin1')
  if (isUtf8(bytes)) return isWellFormed(value) ? value : bytes.toString()
  throw new ResponseStatusError(400, `The query parameter '${name.slice(0, 100)}' is not valid UTF-8.`)
}

let last = { url: '', values: new Set<string>() }

/** Kept, since each of a query's values may ask. */
function valuesAsSent(url: string): ReadonlySet<string> {
  if (url !== last.url) {
    const pairs = url
      .slice(url.indexOf('?') + 1)
      .replaceAll('+', ' ')
      .split('&')
    last = { url, values: new Set(pairs.map(pair => pair.slice(pair.indexOf('=') + 1))) }
  }
  return last.values
}

function isWellFormed(escaped: string): boolean {
  return !/%(?![\da-f]{2})/i.test(escaped)
}

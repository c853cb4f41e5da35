import { parse } from 'node:querystring'

/** The query of a URL that the host's router has not parsed. */
export function parseQuery(url: string): Record<string, unknown> {
  return parse(url.includes('?') ? url.slice(url.indexOf('?') + 1) : '')
}

export function withoutQuery(url: string): string {
  const end = url.indexOf('?')
  return end === -1 ? url : url.slice(0, end)
}

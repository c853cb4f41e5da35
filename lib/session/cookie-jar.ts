import { parse } from 'cookie'
import { withoutQuery } from '../http/query.js'

interface Kept {
  readonly name: string
  /** As the server wrote it. */
  readonly value: string
  readonly path: string
  readonly expires: number
}

/**
 * Keeps cookies from one `perform` to the next, as one browser does for one site. It heeds `Path`, `Max-Age` and `Expires`.
 *
 * @example
 * const jar = new CookieJar()
 * await perform(app, { method: 'POST', url: '/login', payload, jar })
 * await perform(app, { url: '/account', jar })
 */
export class CookieJar {
  private kept: readonly Kept[] = []

  /** The decoded value of a cookie. Of several with this name, that of the longest path. */
  get(name: string): string | undefined {
    return parse(this.live().map(pairOf).join('; '))[name]
  }

  /** Forgets every cookie. */
  clear(): void {
    this.kept = []
  }

  /** @internal The pairs for a request's Cookie header, but for the names that it has already. */
  pairsFor(url: string, taken: readonly string[]): string[] {
    const path = withoutQuery(url)
    return this.live()
      .filter(each => !taken.includes(each.name) && covers(each.path, path))
      .map(pairOf)
  }

  /** @internal */
  keep(url: string, lines: readonly string[]): void {
    for (const cookie of lines.flatMap(line => read(line, withoutQuery(url)) ?? [])) {
      this.kept = [...this.kept.filter(({ name, path }) => name !== cookie.name || path !== cookie.path), cookie]
    }
  }

  private live(): Kept[] {
    return this.kept.filter(({ expires }) => expires > Date.now()).sort((a, b) => b.path.length - a.path.length)
  }
}

function pairOf({ name, value }: Kept): string {
  return `${name}=${value}`
}

function covers(scope: string, path: string): boolean {
  return path === scope || path.startsWith(scope.endsWith('/') ? scope : `${scope}/`)
}

function read(line: string, requested: string): Kept | undefined {
  const [[name, value] = ['', undefined], ...rest] = line.split(';').map(splitPair)
  if (name === '' || value === undefined) return undefined
  const attributes = new Map(rest.map(([key, text]) => [key.toLowerCase(), text]))
  const [path = '', maxAge = '', date = ''] = ['path', 'max-age', 'expires'].map(key => attributes.get(key))
  const expires = /^-?\d+$/.test(maxAge) ? Date.now() + Number(maxAge) * 1000 : Date.parse(date)
  return {
    name,
    value,
    path: path.startsWith('/') ? path : requested.slice(0, requested.lastIndexOf('/')) || '/',
    expires: Number.isNaN(expires) ? Infinity : expires
  }
}

function splitPair(text: string): [name: string, value: string | undefined] {
  const at = text.indexOf('=')
  return at === -1 ? [text.trim(), undefined] : [text.slice(0, at).trim(), text.slice(at + 1).trim()]
}

import { ResponseStatusError } from './errors.js'

/** The host's router options. Paths and patterns follow them, so both routers read a URL alike. */
export interface PathOptions {
  readonly caseSensitive: boolean
  readonly ignoreTrailingSlash: boolean
  readonly ignoreDuplicateSlashes: boolean
  readonly useSemicolonDelimiter: boolean
}

const [SLASH, PERCENT, SEMICOLON, HASH, QUESTION_MARK] = Buffer.from('/%;#?')
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i

/** The one reading of a request's path that handlers, interceptors, CORS and resources share. */
export class RequestPath {
  private decoded: readonly string[] | undefined = undefined

  /**
   * `raw` follows the prefix and is still encoded. It is `plain` if it has no empty segment, and nothing to cut or
   * decode.
   */
  constructor(
    readonly raw: string,
    readonly plain: boolean
  ) {}

  get segments(): readonly string[] {
    return (this.decoded ??= this.plain
      ? this.raw.slice(1).split('/')
      : this.raw.slice(1).split('/').map(decodeSegment))
  }

  /** The decoded path. A slash inside a segment stays `%2F`, so that it never passes for a separator. */
  get value(): string {
    return this.plain ? this.raw : `/${this.segments.map(segment => segment.replaceAll('/', '%2F')).join('/')}`
  }

  /**
   * The path as a file system would read it, if it were given the segments from `start` on as one value: with each
   * encoded slash or backslash as a separator, and then with dot segments and empty ones resolved.
   */
  otherReadings(start: number): ReadonlyArray<readonly string[]> {
    const split = this.segments.flatMap((segment, index) => (index < start ? segment : segment.split(/[/\\]/)))
    const resolved: string[] = []
    for (const [index, segment] of split.entries()) {
      if (segment === '..') resolved.pop()
      else if (segment !== '.' && (segment !== '' || index === split.length - 1)) resolved.push(segment)
    }
    return [split, resolved]
  }

  /** For each segment, the values of its `;name=a,b` pairs with this name. */
  matrixValues(name: string): string[][] {
    return this.raw
      .slice(1)
      .split('/')
      .map(segment =>
        segment
          .split(';')
          .slice(1)
          .flatMap(pair => {
            const [key = '', ...value] = pair.split('=')
            return decode(key) === name ? value.join('=').split(',').map(decode) : []
          })
      )
  }
}

/** Reads request URLs for a dispatcher that is mounted under `prefix`. */
export class PathReader {
  private readonly prefixSegments: readonly string[]

  constructor(
    readonly prefix: string,
    readonly options: PathOptions
  ) {
    this.prefixSegments = prefix.split('/').slice(1)
  }

  /** The path of a request target, or undefined if it lies outside the prefix. */
  read(url: string): RequestPath | undefined {
    const end = this.plainEnd(url, this.prefix)
    return end === -1
      ? this.readUnusual(url.split('?', 1)[0]!)
      : new RequestPath(url.slice(this.prefix.length, end), true)
  }

  /** A path that the application wrote, and so is relative to the prefix. */
  within(path: string): RequestPath {
    return this.pathOf(normalize(path, this.options))
  }

  private pathOf(raw: string): RequestPath {
    return new RequestPath(raw, this.plainEnd(raw, '') === raw.length)
  }

  /** Where the path ends, if it is `prefix` and then plain; otherwise -1. One pass, because every request takes it. */
  private plainEnd(url: string, prefix: string): number {
    let at = 0
    for (; at < prefix.length; at++) if (url.charCodeAt(at) !== prefix.charCodeAt(at)) return -1
    if (url.charCodeAt(at) !== SLASH) return -1
    let previous = SLASH
    while (++at < url.length) {
      const char = url.charCodeAt(at)
      if (char === QUESTION_MARK) break
      if (char === PERCENT || char === SEMICOLON || char === HASH || (char === SLASH && previous === SLASH)) return -1
      previous = char
    }
    return previous === SLASH ? -1 : at
  }

  private readUnusual(target: string): RequestPath | undefined {
    const [path = ''] = target.replace(ORIGIN, '').split(this.options.useSemicolonDelimiter ? /[#;]/ : '#', 1)
    const segments = normalize(path, this.options).split('/').slice(1)
    const fold = (text: string): string => (this.options.caseSensitive ? text : text.toLowerCase())
    const inside = this.prefixSegments.every(
      (expected, index) => fold(decode(segments[index] ?? '')) === fold(expected)
    )
    if (!inside) return undefined
    const rest = segments.slice(this.prefixSegments.length).join('/')
    // The router ignores one trailing slash, and that is gone. A second one is not the bare prefix.
    const hasSecondSlash = this.options.ignoreTrailingSlash && this.prefix !== '' && segments.at(-1) === ''
    return this.pathOf(rest === '' && hasSecondSlash ? '//' : `/${rest}`)
  }
}

/** Gives a path or a pattern its leading slash, and drops the slashes that the host ignores. */
export function normalize(path: string, options: PathOptions): string {
  if (!path.startsWith('/')) path = `/${path}`
  if (options.ignoreDuplicateSlashes) path = path.replace(/\/{2,}/g, '/')
  return options.ignoreTrailingSlash && path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path
}

function decodeSegment(segment: string): string {
  const matrix = segment.indexOf(';')
  return decode(matrix === -1 ? segment : segment.slice(0, matrix))
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    throw new ResponseStatusError(400, 'The path has a broken percent-encoding. Encode it as UTF-8.')
  }
}

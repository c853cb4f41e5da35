import type { IncomingHttpHeaders } from 'node:http'

/** What identifies the current version of a resource. */
export interface Validators {
  /** An entity tag. Quotes are added where they are missing. */
  readonly etag?: string
  /** A date, or milliseconds since 1970. */
  readonly lastModified?: Date | number
}

const ENTITY_TAG = /\*|(?:W\/)?"[^"]*"/g
const HTTP_DATE = /^[A-Z][a-z]{2,8},? [\w -]+ \d\d:\d\d:\d\d (?:GMT|\d{4})$/

export function quoteETag(etag: string): string {
  return /^(W\/)?".*"$/.test(etag) ? etag : `"${etag}"`
}

export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD'
}

/** Whole seconds, as HTTP dates have them. NaN for a time that is unknown, which a negative one stands for. */
export function modifiedAt({ lastModified }: Validators): number {
  const time = Number(lastModified)
  return time >= 0 ? Math.floor(time / 1000) * 1000 : NaN
}

/** Whether a handler's modification time can settle the request before the handler, which may have an ETag, has run. */
export function isDecidedByDate(method: string, headers: IncomingHttpHeaders): boolean {
  if ((headers['if-match'] ?? '*') !== '*') return false
  return isSafeMethod(method) || (headers['if-unmodified-since'] ?? headers['if-none-match']) !== undefined
}

/**
 * The status that answers a conditional request in the handler's place, if any, by RFC 9110 section 13.2.2. A resource
 * with neither an entity tag nor a date does not exist.
 */
export function evaluatePreconditions(
  method: string,
  headers: IncomingHttpHeaders,
  current: Validators
): 304 | 412 | undefined {
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = headers
  const etag = current.etag === undefined ? undefined : quoteETag(current.etag)
  const modified = modifiedAt(current)
  const exists = etag !== undefined || !Number.isNaN(modified)
  const lists = (header: string, matches: (tag: string, etag: string) => boolean): boolean =>
    (header.match(ENTITY_TAG) ?? []).some(tag => (tag === '*' ? exists : etag !== undefined && matches(tag, etag)))

  const hasChanged =
    ifMatch === undefined ? modified > parseHttpDate(headers['if-unmodified-since']) : !lists(ifMatch, matchesStrongly)
  if (hasChanged) return 412
  if (ifNoneMatch !== undefined) {
    return lists(ifNoneMatch, matchesWeakly) ? (isSafeMethod(method) ? 304 : 412) : undefined
  }
  return isSafeMethod(method) && modified <= parseHttpDate(headers['if-modified-since']) ? 304 : undefined
}

function matchesStrongly(a: string, b: string): boolean {
  return a === b && !a.startsWith('W/')
}

function matchesWeakly(a: string, b: string): boolean {
  return a.replace(/^W\//, '') === b.replace(/^W\//, '')
}

/** NaN unless the text has one of HTTP's three date forms: `Date.parse` alone finds a date in almost anything. */
function parseHttpDate(header = ''): number {
  const [text = ''] = header.split(';', 1)
  return text.length < 40 && HTTP_DATE.test(text) ? Date.parse(text.endsWith('GMT') ? text : `${text} GMT`) : NaN
}

import { domainToASCII } from 'node:url'

const MAX_LENGTH = 300
const DEFAULT_PORTS = new Map([
  ['http', '80'],
  ['https', '443']
])

/** An allowed origin or a pattern, in parts. */
interface Written {
  readonly scheme: string
  readonly host: string
  /** One port, or a list in brackets. It is empty if there is none. */
  readonly port: string
  /** A path, a query or a fragment. */
  readonly rest: string
}

/** The origins that a CORS rule allows, each in the form that a browser sends. */
export class AllowedOrigins {
  private readonly exact: ReadonlySet<string>
  private readonly globs: readonly string[][]

  constructor(origins: readonly string[], patterns: readonly string[]) {
    this.exact = new Set(origins.flatMap(text => [canonical(text), ...(problemOfOrigin(text) ? [] : formsOf(text))]))
    this.globs = patterns.flatMap(text => [canonical(text), ...formsOf(text)]).map(text => text.split(/([^\w.*-])/))
  }

  has(origin: string): boolean {
    const key = canonical(origin)
    if (this.exact.has(key)) return true
    if (this.globs.length === 0 || key.length > MAX_LENGTH) return false
    // A wildcard stays within the scheme, the host or the port.
    const pieces = key.split(/([^\w.-])/)
    const hasBadPort = pieces.at(-2) === ':' && !/^\d+$/.test(pieces.at(-1)!)
    return this.globs.some(glob =>
      glob.length === 1 && glob[0] === '*'
        ? true
        : !hasBadPort && glob.length === pieces.length && glob.every((piece, index) => matches(piece, pieces[index]!))
    )
  }
}

/** Splits `a, b`, but not a list of ports. */
export function splitOrigins(text: string): string[] {
  const items = ['']
  let isInList = false
  for (const char of text) {
    isInList = char === '[' || (isInList && char !== ']')
    if (char === ',' && !isInList) items.push('')
    else items[items.length - 1] += char
  }
  return items.map(item => item.trim()).filter(Boolean)
}

/** Why no browser's origin can equal it, and what to write. */
export function problemOfOrigin(text: string): string | undefined {
  const problem = problemOfPattern(text)
  if (problem !== undefined || text === '*') return problem
  const isPattern = text.includes('*') || parse(text).port.startsWith('[')
  return isPattern ? 'is a pattern. Put it in originPatterns.' : undefined
}

export function problemOfPattern(text: string): string | undefined {
  if (text === '*' || canonical(text) === 'null' || canonical(text) === 'file:/') return undefined
  const { scheme, host, port, rest } = parse(text)
  const site = host.slice(host.lastIndexOf('@') + 1)
  const isSound =
    /^[a-z\d+.*-]*$/.test(scheme) && /^(?:[\w.*-]+|\[[\da-f:.*]+\])$/.test(site) && portsOf(port).every(isPort)
  if (!isSound) return "is no origin. Write a scheme, a host and perhaps a port, as in 'https://app.example:8443'."
  const mended = `${scheme.replace(/^ws(?=s?$)/, 'http') || 'https'}://${site}${port && `:${port}`}`
  if (scheme === '') return `has no scheme. Write '${mended}'.`
  if (/^wss?$/.test(scheme)) return `names a socket, and a browser sends the origin of its page. Write '${mended}'.`
  if (!canonical(text).startsWith(`${scheme}://`) || text.includes(':///')) {
    return `needs two slashes after its scheme. Write '${mended}'.`
  }
  return rest !== '' || site !== host ? `has more than a scheme, a host and a port. Write '${mended}'.` : undefined
}

function canonical(text: string): string {
  return text.toLowerCase().replace(/\/$/, '')
}

function parse(text: string): Written {
  const lower = canonical(text)
  // Slashes that are too few or too many still show where the scheme ends.
  const [start = '', scheme = ''] = /^(?:([^/:]*):\/+|\/\/)/.exec(lower) ?? []
  const after = lower.slice(start.length)
  const [authority = ''] = after.split(/[/?#]/, 1)
  const colon = authority.indexOf(':', authority.startsWith('[') ? authority.indexOf(']') : authority.lastIndexOf('@'))
  const host = colon === -1 ? authority : authority.slice(0, colon)
  return {
    scheme,
    host: host.length > MAX_LENGTH ? host : asSent(host),
    port: colon === -1 ? '' : authority.slice(colon + 1),
    rest: after.slice(authority.length)
  }
}

/** A browser sends a name in ASCII, and an IPv6 address in its shortest form. */
function asSent(host: string): string {
  if (host.startsWith('[') && URL.canParse(`http://${host}`)) return new URL(`http://${host}`).host
  return /[^ -~]/.test(host) ? domainToASCII(host) || host : host
}

/** One for each of its ports. A browser leaves out the scheme's own. */
function formsOf(text: string): string[] {
  const { scheme, host, port } = parse(text)
  if (scheme === '' || problemOfPattern(text) !== undefined) return []
  return portsOf(port).flatMap(written => {
    const each = written.replace(/^0+(?=\d)/, '')
    if (each === '') return `${scheme}://${host}`
    const implying = [...DEFAULT_PORTS].filter(([name, own]) => own === each && matches(scheme, name))
    return [`${scheme}://${host}:${each}`, ...implying.map(([name]) => `${name}://${host}`)]
  })
}

/** `[*]` is any port, or none. */
function portsOf(port: string): string[] {
  if (!port.startsWith('[') || !port.endsWith(']')) return [port]
  const listed = port
    .slice(1, -1)
    .split(',')
    .map(each => each.trim() || '?')
  return listed.includes('*') ? ['', ...listed] : listed
}

function isPort(text: string): boolean {
  return /^[\d*]{0,5}$/.test(text) && !(Number(text) > 65535)
}

/** Each run between two stars takes its first place, so nothing is tried twice. */
function matches(glob: string, text: string): boolean {
  const [first = '', ...runs] = glob.split('*')
  const last = runs.pop()
  if (last === undefined) return glob === text
  let at = first.length
  for (const run of runs) {
    const found = text.indexOf(run, at)
    if (found === -1) return false
    at = found + run.length
  }
  return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length
}

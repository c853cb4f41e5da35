import { ConfigurationError } from '../support/errors.js'

export type Token =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: '?' | '*' }
  | { readonly kind: 'variable'; readonly name: string; readonly regex?: string }

/** `**` or `{*name}`: any number of whole segments. */
export interface Span {
  readonly kind: 'span'
  readonly name?: string
}

const NAME = /^[\p{L}_$][\p{L}\d_$-]*$/u

export function invalidPattern(pattern: string, problem: string): ConfigurationError {
  return new ConfigurationError('INVALID_PATTERN', `The path pattern '${pattern}' ${problem}`)
}

/** Splits a pattern, which starts with a slash, into its segments' tokens. */
export function parsePattern(pattern: string): Array<Token[] | Span> {
  const segments: Token[][] = []
  for (let at = 0; at < pattern.length; at++) {
    const char = pattern[at]!
    const tokens = segments.at(-1)!
    if (char === '/') segments.push([])
    else if (char === '?' || char === '*') tokens.push({ kind: char })
    else if (char === '}') throw invalidPattern(pattern, "has a '}' with no '{'. Write a variable as {name}.")
    else if (char !== '{') appendText(tokens, char)
    else {
      const end = closingBrace(pattern, at)
      const [name = '', ...regex] = pattern.slice(at + 1, end).split(':')
      tokens.push({ kind: 'variable', name, regex: regex.length === 0 ? undefined : regex.join(':') })
      at = end
    }
  }
  return segments.map(tokens => toSegment(pattern, tokens))
}

function appendText(tokens: Token[], char: string): void {
  const last = tokens.at(-1)
  if (last?.kind === 'text') tokens[tokens.length - 1] = { kind: 'text', text: last.text + char }
  else tokens.push({ kind: 'text', text: char })
}

function closingBrace(pattern: string, open: number): number {
  for (let at = open, depth = 0; at < pattern.length; at++) {
    if (pattern[at] === '\\') at++
    else if (pattern[at] === '{') depth++
    else if (pattern[at] === '}' && --depth === 0) return at
  }
  throw invalidPattern(pattern, "has a '{' with no '}'. Write a variable as {name}.")
}

function toSegment(pattern: string, tokens: Token[]): Token[] | Span {
  const [first] = tokens
  if (tokens.length === 2 && tokens.every(token => token.kind === '*')) return { kind: 'span' }
  if (first?.kind === 'text' && /^:[a-z_]/i.test(first.text)) {
    throw invalidPattern(pattern, `uses Fastify's syntax. Write {${first.text.slice(1)}} in place of ${first.text}.`)
  }
  for (const token of tokens) {
    if (token.kind !== 'variable') continue
    const name = token.name.replace(/^\*/, '')
    if (!NAME.test(name) || name === '__proto__') {
      throw invalidPattern(pattern, `has a variable named '${name}'. Use letters, digits, '_' and '-'.`)
    }
    if (token.regex === '') throw invalidPattern(pattern, `has no regex after '${name}:'. Add one, or drop the colon.`)
    if (name === token.name) continue
    if (tokens.length > 1 || token.regex !== undefined) {
      throw invalidPattern(pattern, `has more than {*${name}} in one segment. Give it a segment of its own.`)
    }
    return { kind: 'span', name }
  }
  return tokens
}

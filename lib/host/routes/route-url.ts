import type { PathPattern } from '../../http/path-pattern.js'
import type { Token } from '../../http/pattern-parser.js'

/** A pattern in Fastify's spelling, which has one wildcard for all of Spring's. */
export function urlOf({ parts }: PathPattern): string {
  return `/${parts.map(part => (part.kind === 'span' ? '*' : part.tokens.map(spell).join(''))).join('/')}`
}

function spell(token: Token): string {
  if (token.kind === 'text') return token.text.replaceAll(':', '::')
  if (token.kind !== 'variable') return '*'
  return `:${token.name}${token.regex === undefined ? '' : `(${token.regex})`}`
}

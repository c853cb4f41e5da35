import type { PathPattern } from '../http/path-pattern.js'
import type { Parameter } from './described.js'

/** A wildcard has no name, and is given one. */
export function toTemplate({ parts }: PathPattern): { template: string; variables: Parameter[] } {
  const variables: Parameter[] = []
  const variable = (name = `wildcard${variables.length + 1}`, regex?: string): string => {
    variables.push({
      name,
      in: 'path',
      required: true,
      schema: { type: 'string', ...(regex !== undefined && { pattern: `^(?:${regex})$` }) }
    })
    return `{${name}}`
  }
  const segments = parts.map(part =>
    part.kind === 'span'
      ? variable(part.name)
      : part.tokens
          .map(token =>
            token.kind === 'text'
              ? token.text
              : token.kind === 'variable'
                ? variable(token.name, token.regex)
                : variable()
          )
          .join('')
  )
  return { template: `/${segments.join('/')}`, variables }
}

/** Fastify's spelling as OpenAPI's. Its wildcards take the names of the variables that it does not have. */
export function respell(url: string, variables: readonly Parameter[]): string {
  const named = url.replace(/::|:([\w$]+)(?:\((?:[^()]|\([^()]*\))*\))?/g, (_, name?: string) =>
    name ? `{${name}}` : ':'
  )
  const unnamed = variables.filter(({ name }) => !named.includes(`{${name}}`))
  return named.replace(/\*/g, () => `{${unnamed.shift()?.name ?? 'wildcard'}}`)
}

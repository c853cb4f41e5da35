import { ConfigurationError } from '../support/errors.js'

const MAX_DEPTH = 100
const MAX_LENGTH = 1_000_000

/** Where placeholders get their values. */
export interface PlaceholderValues {
  find(key: string): string | undefined
  /** The error for a key that has neither a value nor a default. */
  missing(key: string): Error
}

/** The indexes of a placeholder's colon, or else of its closing brace, and of that brace. */
interface Placeholder {
  readonly keyEnd: number
  readonly end: number
}

export function hasPlaceholder(text: unknown): text is string {
  return typeof text === 'string' && text.includes('${')
}

/** Replaces each `${key}` and `${key:default}`. `owner` is the key whose value the text is. */
export function expandPlaceholders(text: string, values: PlaceholderValues, owner?: string): string {
  return new Expansion(values, owner === undefined ? [] : [owner]).ofText(text, 0)
}

/** A default is read only where it is needed, each value once, and what has been put in is never read again. */
class Expansion {
  private readonly known = new Map<string, string>()

  constructor(
    private readonly values: PlaceholderValues,
    private readonly trail: string[]
  ) {}

  ofText(text: string, depth: number): string {
    return hasPlaceholder(text) ? this.ofRange(new Template(text), 0, text.length, depth) : text
  }

  private ofRange(template: Template, from: number, to: number, depth: number): string {
    if (depth > MAX_DEPTH) throw invalid(`are nested more than ${MAX_DEPTH} deep.`)
    const { text } = template
    let result = ''
    let copied = from
    for (let at = from; at < to; at++) {
      if (!text.startsWith('${', at)) continue
      // Each pair of backslashes before it stands for one, and one that is left over escapes it.
      let slashes = 0
      while (at - slashes > copied && text[at - slashes - 1] === '\\') slashes++
      result += text.slice(copied, at - Math.ceil(slashes / 2))
      copied = at
      const placeholder = slashes % 2 === 0 ? template.placeholderAt(at) : undefined
      if (placeholder === undefined) continue
      result += this.ofPlaceholder(template, at, placeholder, depth + 1)
      if (result.length > MAX_LENGTH) throw invalid(`give a text of more than ${MAX_LENGTH} characters.`)
      at = placeholder.end
      copied = at + 1
    }
    return result + text.slice(copied, to)
  }

  private ofPlaceholder(template: Template, start: number, { keyEnd, end }: Placeholder, depth: number): string {
    const key = this.ofRange(template, start + 2, keyEnd, depth).replaceAll('\\:', ':')
    const value = this.ofKey(key, depth)
    if (value !== undefined) return value
    if (keyEnd === end) throw this.values.missing(key)
    return this.ofRange(template, keyEnd + 1, end, depth)
  }

  private ofKey(key: string, depth: number): string | undefined {
    if (this.known.has(key)) return this.known.get(key)
    if (this.trail.includes(key)) throw invalid(`form a circle: ${[...this.trail, key].join(' -> ')}.`)
    const raw = this.values.find(key)
    if (raw === undefined) return undefined
    this.trail.push(key)
    const value = this.ofText(raw, depth)
    this.trail.pop()
    this.known.set(key, value)
    return value
  }
}

/** A text with its braces paired. */
class Template {
  private readonly closing = new Map<number, number>()

  constructor(readonly text: string) {
    const open: number[] = []
    for (let at = 0; at < text.length; at++) {
      if (text[at] === '{') open.push(at)
      else if (text[at] === '}' && open.length > 0) this.closing.set(open.pop()!, at)
    }
  }

  /** Undefined where the `${` is plain text: it is never closed, or what follows is no key. */
  placeholderAt(start: number): Placeholder | undefined {
    const { text, closing } = this
    const end = closing.get(start + 1)
    if (end === undefined) return undefined
    let at = start + 2
    for (; at < end && (text[at] !== ':' || text[at - 1] === '\\'); at++) {
      if (text.startsWith('${', at)) at = closing.get(at + 1)!
      else if (text[at] === '{' || text[at] === '$') return undefined
    }
    return at === start + 2 ? undefined : { keyEnd: at, end }
  }
}

function invalid(problem: string): ConfigurationError {
  return new ConfigurationError('INVALID_PROPERTY', `The placeholders ${problem}`)
}

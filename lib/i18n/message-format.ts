import type { MessageArguments } from '../contracts/strategies.js'
import { invalidOption } from '../support/check.js'
import { formatOf, type Format } from './argument-formats.js'

export type Message = (args: MessageArguments, locale: string) => string

interface Argument {
  readonly name: string
  /** What is shown if no such argument is given. */
  readonly absent: string
  readonly format?: Format
  /** Stands on both sides of the value. */
  readonly quote?: string
}

type Part = string | Argument

/** A text in which only `{0}` and `{name}` mean anything. */
export function plainMessage(text: string): Message {
  const parts = text.split(/\{(\w+)\}/).map((piece, index) => (index % 2 === 0 ? piece : argument(piece)))
  return (args, locale) => render(parts, args, locale)
}

/**
 * A text in Java's MessageFormat. `''` is an apostrophe, and a pair that opens before a brace quotes what is between.
 * Any other apostrophe stays, as does that of `l'{0}`, where Java would drop it and quote the rest.
 */
export function javaMessage(text: string, where: string, warn: (message: string) => void): Message {
  const parts: Part[] = []
  const element = /\{(?:(\w+)|(\d+) *,([^{}]*))\}/y
  const choice = /\{\d+ *, *choice/y
  const quotedName = /'\{([a-z_]\w*)\}'(?!')/iy
  const elision = /(?<=[\p{L}\p{M}])'\{(?!')/uy
  const at = (pattern: RegExp, index: number): RegExpExecArray | null => (
    (pattern.lastIndex = index),
    pattern.exec(text)
  )
  let literal = ''
  let canQuote = true
  const add = (part: Argument): void => {
    parts.push(literal, part)
    literal = ''
  }

  for (let index = 0; index < text.length; index++) {
    const [char, next] = [text[index]!, text[index + 1]]
    const found = char === '{' ? at(element, index) : char === "'" ? at(quotedName, index) : null
    if (char === '{' && at(choice, index) !== null) {
      throw invalidOption(where, 'uses a choice format. Give each case a message of its own.')
    } else if (found !== null) {
      const [whole, name, position, style] = found
      const format = style === undefined ? undefined : formatOf(style)
      if (style !== undefined && format === undefined) {
        warn(`${where} has the format ${whole}, which has no effect. Format that argument before you pass it.`)
      }
      // Java has no names, so quotes around one that is given are meant to show.
      add({ ...argument(name ?? position!), format, quote: char === "'" ? char : undefined })
      index += whole.length - 1
    } else if (char === "'" && (next === '{' || next === '}') && canQuote && at(elision, index) === null) {
      const end = closingQuote(text, index)
      canQuote = end !== -1
      literal += canQuote ? text.slice(index + 1, end).replaceAll("''", "'") : char
      if (canQuote) index = end
    } else {
      literal += char
      if (char === "'" && next === "'") index++
    }
  }
  parts.push(literal)

  // As in Spring, a text that takes no arguments and is given none is no format.
  const isFormat = /\{\d/.test(text)
  return (args, locale) => (isFormat || Object.keys(args).length > 0 ? render(parts, args, locale) : text)
}

function closingQuote(text: string, open: number): number {
  let at = text.indexOf("'", open + 1)
  while (at !== -1 && text[at + 1] === "'") at = text.indexOf("'", at + 2)
  return at
}

function argument(name: string): Argument {
  return { name, absent: `{${name}}` }
}

function render(parts: readonly Part[], args: MessageArguments, locale: string): string {
  let text = ''
  for (const part of parts) {
    if (typeof part === 'string') text += part
    else if (!Object.hasOwn(args, part.name)) text += part.absent
    else {
      const value = (args as Record<string, unknown>)[part.name]
      const { quote = '', format } = part
      text += quote + (format?.(value, locale) ?? String(value)) + quote
    }
  }
  return text
}

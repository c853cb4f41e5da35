import { ResponseStatusError } from '../http/errors.js'
import { overLimit, type BodyLimits } from '../http/limits.js'
import { messageOf } from '../support/errors.js'

export type JsonParser = (text: string) => unknown

/**
 * One walk of the parsed value refuses deep JSON, before anything recursive meets it, and looks for keys that could
 * poison a prototype. Only then is `guarded`, the host's parser, asked: its settings say what becomes of them.
 */
export function limitedJsonParser(guarded: JsonParser, { maxDepth }: BodyLimits): JsonParser {
  return text => {
    const value = parse(text)
    if (!isSuspect(value, maxDepth)) return value
    try {
      return guarded(text)
    } catch (cause) {
      throw new ResponseStatusError(400, 'The JSON has a forbidden key: __proto__, or constructor.prototype.', {
        cause
      })
    }
  }
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch (cause) {
    throw new ResponseStatusError(400, `The body is not valid JSON: ${messageOf(cause)}`, { cause })
  }
}

function isSuspect(value: unknown, maxDepth: number): boolean {
  return typeof value === 'object' && value !== null && walk(value, 1, maxDepth)
}

function walk(node: object, depth: number, maxDepth: number): boolean {
  if (depth > maxDepth) throw overLimit('nesting', 'maxDepth', maxDepth)
  let found = false
  if (Array.isArray(node)) {
    for (let index = 0; index < node.length; index++) {
      const item: unknown = node[index]
      if (typeof item === 'object' && item !== null && walk(item, depth + 1, maxDepth)) found = true
    }
    return found
  }
  for (const key in node) {
    const member: unknown = node[key as keyof object]
    if (key === '__proto__' || key === 'constructor') found = true
    if (typeof member === 'object' && member !== null && walk(member, depth + 1, maxDepth)) found = true
  }
  return found
}

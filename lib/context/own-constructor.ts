import { Script } from 'node:vm'
import type { Class } from '../support/objects.js'

/**
 * What a subclass does with the arguments of its base's constructor: it `takes` them, it takes them but has `defaults`,
 * or it `supplies` them itself. Its `length` is 0 in each of these cases, so only its source tells them apart.
 */
export function useOfArguments(type: Class): 'takes' | 'defaults' | 'supplies' {
  const source = type.length > 0 ? undefined : fromOwnConstructor(type)
  if (source === undefined) return 'takes'
  const first = /^constructor\s*\(\s*([\w$]*)/.exec(source)![1]
  const passed = [...source.matchAll(/\bsuper\s*\(\s*(\.{3}|[\w$]+(?=\s*[,)]))/g)].map(([, argument]) => argument)
  if (passed.includes('...')) return 'takes'
  return passed.includes(first) ? 'defaults' : 'supplies'
}

/** The source from the class's own constructor on. That is the one before which the class could end. */
function fromOwnConstructor(type: Class): string | undefined {
  const source = Function.prototype.toString.call(type)
  const own = [...source.matchAll(/\bconstructor\s*\(/g)].find(({ index }) => parses(`(${source.slice(0, index)}})`))
  return own && source.slice(own.index)
}

/** Nothing is run. */
function parses(code: string): boolean {
  try {
    new Script(code)
    return true
  } catch {
    return false
  }
}

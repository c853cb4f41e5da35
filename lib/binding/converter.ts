import type { Class } from '../support/objects.js'

/** A JSON Schema. */
export type JsonSchema = Readonly<Record<string, unknown>>

/**
 * Turns request text into a value. Pass one as a parameter's `type`, or register it under this token with a `type`
 * of its own, to serve every parameter of that class.
 *
 * @example
 * container.register(Converter, { useValue: { type: Isbn, expected: 'an ISBN', convert: Isbn.parse } })
 */
export interface Converter<T = unknown> {
  /** The class that it makes. */
  readonly type?: Class<unknown>
  /** Completes the sentence "must be ..." in a 400. */
  readonly expected: string
  /** How OpenAPI describes the text. The default is a string. */
  readonly schema?: JsonSchema
  /** Gives undefined, or throws, to refuse the text. It may be async. */
  convert(text: string): T | undefined | PromiseLike<T | undefined>
  /** The text that converts to the value, for showing it in a form. The default is `String(value)`. */
  print?(value: T): string
  /** @internal What is wrong with a refused text, where `expected` would not make that clear. */
  explain?(text: string): string | undefined
}
/** The container token for converters. */
export const Converter = Symbol('Converter')

/**
 * The type of a parameter that takes one of a fixed set of names: an enum's, or a list's.
 *
 * @example
 * find(@RequestParam('shelf', enumOf(Shelf)) shelf: Shelf) {}
 */
export function enumOf<const T extends string | number>(
  values: Readonly<Record<string, T>> | readonly T[]
): Omit<Converter<T>, 'convert'> & { convert(text: string): T | undefined } {
  const entries = Array.isArray(values)
    ? (values as readonly T[]).map((value): [string, T] => [String(value), value])
    : // A numeric enum also maps each number back to its name.
      Object.entries<T>(values as Record<string, T>).filter(([name]) => Number.isNaN(Number(name)))
  const aliases = entries.flatMap(([, value]): Array<[string, T]> =>
    typeof value === 'string' ? [[value, value]] : []
  )
  const byName = new Map([...entries, ...aliases])
  const names = [...byName.keys()]
  return {
    expected: `one of ${names.join(', ')}`,
    schema: { type: 'string', enum: names },
    convert: (text: string) => byName.get(text),
    print: value => entries.find(([, each]) => each === value)?.[0] ?? String(value)
  }
}

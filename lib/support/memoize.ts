const MAX_ENTRIES = 200
const MAX_KEY_LENGTH = 256

/** Remembers what `parse` makes of a header. Clients choose the keys, so their number and size are bounded. */
export function memoize<T>(parse: (text: string) => T): (text: string) => T {
  const known = new Map<string, T>()
  const lookUp = (text: string): T => {
    let parsed = known.get(text)
    if (parsed !== undefined) return parsed
    parsed = parse(text)
    if (text.length <= MAX_KEY_LENGTH) {
      if (known.size === MAX_ENTRIES) known.clear()
      known.set(text, parsed)
    }
    return parsed
  }
  // One client's requests repeat a header, and to compare it is cheaper than to hash it.
  let lastText: string | undefined
  let last: T
  return text => {
    if (text !== lastText) {
      last = lookUp(text)
      lastText = text
    }
    return last
  }
}

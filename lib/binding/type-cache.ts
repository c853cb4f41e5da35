const MAX_TYPES = 10_000

/**
 * Remembers the types that one declaration unfolds into, so that a recursive one closes into a circle. One that makes
 * new parts for each level never does, and clients choose which of them unfold, so all are forgotten at a bound.
 */
export class TypeCache {
  private readonly ids = new WeakMap<object, number>()
  private readonly known = new Map<string, unknown>()
  private clearings = 0
  private idCount = 0

  /** What `make` gave for the same parts. */
  of<T>(parts: readonly unknown[], make: () => T): T {
    const key = parts.map(part => (Object(part) === part ? `#${this.idOf(part as object)}` : String(part))).join()
    if (this.known.has(key)) return this.known.get(key) as T
    const made = make()
    if (this.known.size >= MAX_TYPES) {
      this.known.clear()
      this.clearings++
    }
    this.known.set(key, made)
    return made
  }

  /** Calls `make` when its value is first wanted. */
  lazily<T>(make: () => T): () => T {
    let madeAfter = -1
    let value: T
    return () => {
      if (madeAfter !== this.clearings) {
        value = make()
        madeAfter = this.clearings
      }
      return value
    }
  }

  private idOf(part: object): number {
    if (!this.ids.has(part)) this.ids.set(part, this.idCount++)
    return this.ids.get(part)!
  }
}

/** One value, or a list of them. */
export type OneOrMany<T> = T | readonly T[]

/** Anything that takes a place in an ordered list. */
export interface Ordered {
  /** Lower comes first, and none comes last. Ties keep their registration order. */
  readonly order?: number
}

export const NONE: readonly never[] = []

export function toList<T>(value: OneOrMany<T> | undefined): readonly T[] {
  if (value === undefined) return NONE
  return Array.isArray(value) ? (value as readonly T[]) : [value as T]
}

export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)]
}

export function byOrder<T extends Ordered>(items: readonly T[]): T[] {
  return items.toSorted((a, b) => (a.order ?? Number.MAX_VALUE) - (b.order ?? Number.MAX_VALUE))
}

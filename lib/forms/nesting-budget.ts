import { DEFAULT_LIMITS, overLimit, type BodyLimits } from '../http/limits.js'

/** Bounds what one form's names may build. Under a recursive type, each could ask for a hundred objects. */
export class NestingBudget {
  private holders = 0

  constructor(private readonly limits: BodyLimits) {}

  reach(depth: number): void {
    const { maxDepth } = this.limits
    if (depth > maxDepth) throw overLimit('nesting', 'maxDepth', maxDepth)
  }

  /** For one more object or list. */
  open(): void {
    const most = Math.max(this.limits.maxFields, DEFAULT_LIMITS.maxFields)
    if (++this.holders > most) throw overLimit('objects and lists in a form', 'maxFields', most)
  }
}

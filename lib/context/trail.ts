import { CircularDependencyError, messageOf } from '../support/errors.js'
import { nameOf } from '../support/objects.js'

/** A factory may resolve its own token on purpose, as for a tree. Only at this depth is a repeat taken for a circle. */
const MAX_DEPTH = 100
const MAX_NAMES = 20

/** The tokens and classes that are being resolved just now, the outermost first. */
export class Trail {
  private readonly steps: unknown[] = []
  /** The steps before this one must not come again. */
  private floor = 0
  private circle: Error | undefined = undefined

  get last(): unknown {
    return this.steps.at(-1)
  }

  some(test: (step: unknown) => boolean): boolean {
    return this.steps.some(test)
  }

  enter<T>(step: unknown, resolve: () => T): T {
    const { steps } = this
    const checked = steps.length < MAX_DEPTH ? this.floor : steps.length
    if (checked > 0 && steps.lastIndexOf(step, checked - 1) !== -1) throw this.circleAt(step)
    steps.push(step)
    try {
      return resolve()
    } catch (error) {
      // tsyringe puts each constructor on the way into a new error's message.
      throw this.circle !== undefined && messageOf(error).includes(this.circle.message) ? this.circle : error
    } finally {
      steps.pop()
    }
  }

  /** Fails as soon as `resolve` comes back to anything that is being resolved already. */
  withoutReturning<T>(resolve: () => T): T {
    const { floor } = this
    this.floor = this.steps.length
    try {
      return resolve()
    } finally {
      this.floor = floor
    }
  }

  /** The error for a step that has come again. It begins where the circle was first entered. */
  circleAt(step: unknown): Error {
    const { steps } = this
    let start = steps.lastIndexOf(step)
    const length = steps.length - start
    while (start > 0 && steps[start - 1] === steps[start - 1 + length]) start--
    return (this.circle = circleOf(steps.slice(start, start + length)))
  }
}

/** Each of the steps needs the next, and the last needs the first. */
export function circleOf(steps: readonly unknown[]): Error {
  const names = steps
    .filter(step => typeof step !== 'object')
    .map(step => (typeof step === 'string' ? `'${step}'` : nameOf(step)))
    .filter((name, index, all) => name !== all[index - 1])
  if (names.length > MAX_NAMES) names.splice(MAX_NAMES / 2, names.length - MAX_NAMES, '…')
  return new CircularDependencyError([...names, names[0]!])
}

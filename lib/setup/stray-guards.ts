import { invalidOption } from '../support/check.js'
import { lineageOf } from '../support/lineage.js'
import { hasMethod, isClass, isObject, nameOf } from '../support/objects.js'

const IDLE_CONFIGURER = 'has addInterceptors(), which is never called. List it in the option configurers.'

/** Guards that turn up where nothing takes them. Each stops the start, unless it is registered properly as well. */
export class StrayGuards {
  private readonly found = new Map<unknown, Error>()
  private readonly registered: unknown[] = []
  private late: Error | undefined = undefined

  constructor(
    private readonly configurers: readonly object[],
    private readonly warn: (message: string) => void
  ) {}

  /** Notes each guard in a value or a list. */
  note(value: unknown, where: string, problem: string): void {
    for (const each of [value].flat(2).map(componentOf).filter(mayGuard)) {
      this.found.set(each, invalidOption(where, problem))
    }
  }

  /** Notes a component of another kind that has the methods of a guard, or of a configurer that adds one. */
  noteMisplaced(component: object, where: string): void {
    const methods: unknown = isClass(component) ? component.prototype : component
    if (mayGuard(methods)) {
      this.note(component, where, "has an interceptor's hooks. List it in the option interceptors.")
    }
    if (hasMethod(methods, 'addInterceptors') && !this.configurers.some(other => isSame(component, other))) {
      throw invalidOption(where, IDLE_CONFIGURER)
    }
  }

  /** Throws for a guard that comes too late. A start that is still under way fails too, even if the caller catches this. */
  fail(error: Error): never {
    this.late = error
    throw error
  }

  /** Takes registrations as proper, whether or not their profiles hold. */
  accept(registrations: readonly unknown[]): void {
    this.registered.push(...registrations.map(componentOf))
  }

  /** `interceptors` are those in use. A configurer among them adds nothing, unless it is listed as a configurer too. */
  check(interceptors: readonly object[]): void {
    const { configurers, warn } = this
    if (this.late !== undefined) throw this.late
    for (const [guard, error] of this.found) {
      if (![...interceptors, ...this.registered].some(each => isSame(each, guard))) throw error
    }
    for (const each of interceptors) {
      if (!hasMethod(each, 'addInterceptors') || configurers.some(other => isSame(each, other))) continue
      const where = `The interceptor '${nameOf(each)}'`
      if (!mayGuard(each)) throw invalidOption(where, IDLE_CONFIGURER)
      warn(`${where} ${IDLE_CONFIGURER}`)
    }
  }
}

/** A class may get its `preHandle` only when it is built. */
export function mayGuard(component: unknown): boolean {
  return isClass(component) || hasMethod(component, 'preHandle') || hasMethod(component, 'aroundHandle')
}

/** What an entry of a list stands for: a mapped interceptor's interceptor, or else itself. */
export function componentOf(entry: unknown): unknown {
  return isObject(entry) && 'interceptor' in entry ? entry.interceptor : entry
}

/** A class that is listed twice is built twice. */
function isSame(one: unknown, other: unknown): boolean {
  return (lineageOf(one)[0] ?? one) === (lineageOf(other)[0] ?? other)
}

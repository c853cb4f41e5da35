import { isDeepStrictEqual } from 'node:util'

type Path = readonly string[]

/** Notes what the host's hooks read of a mapping that may yet lose to another. */
export class HookReads {
  private readonly seen = new Map<string, { path: Path; value: unknown }>()
  private readonly watched = new WeakMap<object, object>()

  /** `at` is where the object stands on a request, such as `['routeOptions']`. */
  watch<T extends object>(object: T, at: Path): T {
    const note = (path: Path, value: unknown): void => {
      if (!this.seen.has(path.join('.'))) this.seen.set(path.join('.'), { path, value })
    }
    const proxy = new Proxy(object, {
      get: (target, key) => {
        const value: unknown = Reflect.get(target, key)
        if (typeof key === 'symbol') return value
        if (at.join() === 'routeOptions' && key === 'config') return this.watch(value as object, [...at, key])
        note([...at, key], value)
        return value
      },
      has(target, key) {
        if (typeof key === 'string') note([...at, key], Reflect.get(target, key))
        return key in target
      },
      ownKeys(target) {
        note(at, { ...target })
        return Reflect.ownKeys(target)
      }
    })
    this.watched.set(proxy, object)
    return proxy
  }

  /** What a watched object stands for. */
  release(object: unknown): unknown {
    return this.watched.get(object as object) ?? object
  }

  /** The first thing read, and not `excused`, that is otherwise in `view`. */
  contradiction(view: object, excused: RegExp): string | undefined {
    for (const [name, { path, value }] of this.seen) {
      const now = path.reduce<unknown>((holder, key) => (holder as Record<string, unknown> | undefined)?.[key], view)
      if (!excused.test(name) && !isDeepStrictEqual(path.length === 1 ? { ...(now as object) } : now, value)) {
        return name
      }
    }
    return undefined
  }
}

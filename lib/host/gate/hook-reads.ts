import { isDeepStrictEqual } from 'node:util'
import { isPlainObject } from '../../support/objects.js'

/** What a request shows of its mapping. */
export type View = Record<'params' | 'routeOptions' | 'dispatch', object>

interface Read {
  readonly name: string
  holdsIn(view: View): boolean
}

const MAX_DEPTH = 16

/** Notes what hooks read of a mapping that may yet lose to another. */
export class HookReads {
  private readonly reads: Read[] = []
  private readonly watched = new WeakMap<object, object>()

  /** `at` is where the object stands on a request, such as `['routeOptions']`. */
  watch<T extends object>(object: T, at: readonly string[]): T {
    const note = <Value>(key: PropertyKey | undefined, read: (object: object) => Value): Value => {
      const value = read(object)
      const holderIn = (view: View): object =>
        Object(at.reduce<unknown>((holder, step) => Reflect.get(holder as object, step), view)) as object
      const name = [...at, ...(key === undefined ? [] : [String(key)])].join('.')
      this.reads.push({ name, holdsIn: view => isSameData(read(holderIn(view)), value, 0) })
      return value
    }
    const proxy = new Proxy(object, {
      get: (target, key) =>
        key === 'config' && at.length === 1 && at[0] !== 'params'
          ? this.watch(Reflect.get(target, key) as object, [...at, key])
          : note(key, each => Reflect.get(each, key) as unknown),
      has: (_, key) => note(key, each => key in each),
      getOwnPropertyDescriptor: (_, key) => note(key, each => Reflect.getOwnPropertyDescriptor(each, key)),
      ownKeys: () => note(undefined, Reflect.ownKeys)
    })
    this.watched.set(proxy, object)
    return proxy
  }

  /** What a watched object stands for. */
  release(object: unknown): unknown {
    return this.watched.get(object as object) ?? object
  }

  /** The first thing read, and not `excused`, that is otherwise in `view`. */
  contradiction(view: View, excused: (name: string) => boolean): string | undefined {
    return this.reads.find(read => !excused(read.name) && !read.holdsIn(view))?.name
  }
}

/** An instance of a class can hide what it is, so it equals only itself. */
export function isSameData(a: unknown, b: unknown, depth: number): boolean {
  if (Object.is(a, b)) return true
  if (a instanceof Date || a instanceof RegExp) return isDeepStrictEqual(a, b)
  if (depth === MAX_DEPTH) return false
  if ((a instanceof Set && b instanceof Set) || (a instanceof Map && b instanceof Map)) {
    return isSameData([...a], [...b], depth + 1)
  }
  if (!(Array.isArray(a) && Array.isArray(b)) && !(isPlainObject(a) && isPlainObject(b))) return false
  const keys = Reflect.ownKeys(a)
  return (
    keys.length === Reflect.ownKeys(b).length &&
    keys.every(key => Object.hasOwn(b, key) && isSameData(Reflect.get(a, key), Reflect.get(b, key), depth + 1))
  )
}

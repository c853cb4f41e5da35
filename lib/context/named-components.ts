import type { MaybePromise } from '../support/async.js'
import type { Components } from './components.js'

const MAX_MISSES = 2000
const MAX_NAME_LENGTH = 200

/**
 * Finds components by a name that a client can choose. tsyringe cannot list a container's names, and remembers every
 * name that it is asked about. So the root is asked about a bounded number of names that it turns out not to have.
 */
export class NamedComponents<T> {
  private readonly found = new Map<string, MaybePromise<T | undefined>>()
  private readonly misses = new Set<string>()

  constructor(
    private readonly components: Components,
    private readonly adapt: (component: unknown, name: string) => T | undefined
  ) {}

  has(name: string): boolean {
    return this.found.has(name) || this.isRegistered(name)
  }

  /** A promise only until the component has been initialized. */
  get(name: string): MaybePromise<T | undefined> {
    if (this.found.has(name) || !this.isRegistered(name)) return this.found.get(name)
    const pending = this.components.get(name).then(component => this.adapt(component, name))
    this.found.set(name, pending)
    pending.then(
      adapted => this.found.set(name, adapted),
      () => this.found.delete(name)
    )
    return pending
  }

  private isRegistered(name: string): boolean {
    if (this.components.owned.tokens?.has(name) === true) return true
    if (this.misses.size === MAX_MISSES || name.length > MAX_NAME_LENGTH || this.misses.has(name)) return false
    // A copy, because a slice of the URL would keep the whole URL alive.
    const copy = Buffer.from(name).toString()
    if (this.components.outer.isRegistered(copy, true)) return true
    if (this.misses.add(copy).size === MAX_MISSES) {
      this.components.log.warn(
        `${MAX_MISSES} unknown names have been looked up in the root container, and no new ones will be. ` +
          "To be sure of a handler or a view that is registered there, name it in urlMap or register it in the dispatcher's container."
      )
    }
    return false
  }
}

import { inTurn, isPromise } from '../support/async.js'
import { nameOf } from '../support/objects.js'
import type { Callbacks } from './callbacks.js'
import type { OwnedContainer } from './owned-container.js'

export interface Log {
  /** Once for each message. */
  readonly warn: (message: string) => void
  error(error: unknown, message: string): void
}

/**
 * Sees that a service, or what is behind a `delay()`, gets its callbacks. Where the dispatcher resolves a component, it
 * runs them itself and waits. Where the application does, they begin at once, since `resolve()` cannot wait.
 */
export class LateCallbacks {
  /** The callbacks that the application's own calls have begun, and that are still running. */
  readonly running = new Set<PromiseLike<unknown>>()
  /** Whether the dispatcher has started. */
  isServing = false
  isClosed = false
  /** The journal of a resolution that the application began. */
  private journal: object[] | undefined = undefined

  constructor(
    private readonly owned: OwnedContainer,
    readonly callbacks: Callbacks,
    private readonly log: Log
  ) {}

  /** Runs `build`. What the dispatcher's container makes meanwhile is put in the journal, and initialized in its order. */
  collect<T>(build: (journal: object[]) => T): T {
    const { owned } = this
    if (owned.journal !== undefined) return build(owned.journal)
    const outer = this.journal
    const made: object[] = (owned.journal = this.journal = [])
    let built: T
    try {
      built = build(made)
    } finally {
      owned.journal = undefined
      this.journal = outer
    }
    this.begin(made)
    return built
  }

  /** Within `collect`, initializes these at once, because a dependant's constructor is about to be given them. */
  beginEarly(made: readonly object[]): void {
    const { owned, journal } = this
    if (journal === undefined || journal !== owned.journal) return
    // What a callback resolves is no part of this resolution.
    owned.journal = undefined
    try {
      this.begin(made)
    } finally {
      owned.journal = journal
    }
  }

  async close(): Promise<void> {
    this.isClosed = true
    await Promise.allSettled(this.running)
  }

  private begin(made: readonly object[]): void {
    const done = inTurn(made, each => this.callbacks.prepare(each, nameOf(each)))
    if (isPromise(done)) this.follow(done, nameOf(made.at(-1)))
  }

  private follow(done: PromiseLike<void>, name: string): void {
    this.running.add(done)
    if (this.isServing) {
      this.log.warn(
        `${name} was first needed after the start, so it may be used before its async callbacks have finished. ` +
          'Make it a @Service(), and list it in the option services.'
      )
    }
    done.then(
      () => this.running.delete(done),
      (err: unknown) => {
        // Before the start it stays, and fails the start.
        if (!this.isServing) return
        this.running.delete(done)
        this.log.error(err, `${name} failed to initialize`)
      }
    )
  }
}

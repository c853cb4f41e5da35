import type { Activity } from '../dispatch/request/activity.js'
import { DispatcherError } from '../support/errors.js'

/** Runs a dispatcher's start and its refreshes one after another, and takes none once it is closing. */
export class ChangeQueue {
  private last: Promise<unknown> = Promise.resolve()
  private attempt: Promise<void> | undefined = undefined

  constructor(
    private readonly name: string,
    private readonly activity: Pick<Activity, 'closing'>
  ) {}

  /** Resolves when the changes so far have ended, well or not. */
  get idle(): Promise<unknown> {
    return this.last
  }

  add(change: () => Promise<void>): Promise<void> {
    if (this.activity.closing) {
      return Promise.reject(new DispatcherError('CLOSED', `The dispatcher '${this.name}' is closed.`))
    }
    const done = this.last.then(change)
    this.last = done.catch(() => {})
    return done
  }

  /** For the start. Callers share one attempt, and after a failure the next caller makes a new one. */
  once(start: () => Promise<void>): Promise<void> {
    return (this.attempt ??= this.add(start).catch((error: unknown) => {
      this.attempt = undefined
      throw error
    }))
  }
}

/** Counts a dispatcher's running requests, so that closing can wait for them. */
export class Activity {
  closing = false
  /** Ways to end the responses that would otherwise never end. Each calls back when it has. */
  readonly endless = new Set<() => Promise<void>>()
  /** Ways to cut off the requests that are taking their time. */
  readonly slow = new Set<() => void>()
  private running = 0
  private onIdle: (() => void) | undefined = undefined
  private idle: Promise<void> = Promise.resolve()

  enter (): void {
    this.running++
  }

  leave (): void {
    if (--this.running === 0) this.onIdle?.()
  }

  /** Ends the endless responses, and gives the other requests `timeout` milliseconds. */
  async beginClose (timeout: number, onTimeout: (running: number) => void): Promise<void> {
    this.closing = true
    if (this.running > 0 && this.onIdle === undefined) {
      this.idle = new Promise(resolve => {
        const timer = setTimeout(() => {
          onTimeout(this.running)
          for (const cutOff of this.slow) cutOff()
          // The requests that heed their abort signal still complete before anything is disposed.
          setTimeout(resolve, 100)
        }, timeout)
        this.onIdle = () => {
          this.onIdle = undefined
          clearTimeout(timer)
          resolve()
        }
      })
    }
    await Promise.all([...this.endless].map(end => end()))
  }

  drained (): Promise<void> {
    return this.idle
  }
}

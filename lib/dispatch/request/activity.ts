/** A request that is waiting for something, and is not yet complete. */
export interface Running {
  /** Its place in the list, so that leaving needs no search; -1 while it is not there. */
  slot: number
}

const TIME_TO_HEED_ABORT = 100

/** Knows a dispatcher's running requests, so that closing can wait for them. */
export class Activity {
  closing = false
  /** Whether it is too late to begin a chain: the components are about to be disposed. */
  closed = false
  /** Whether closing has stopped waiting. Listeners hear of no request after that. */
  isOver = false
  /** Ways to end the responses that would otherwise never end. Each resolves when it has. */
  readonly endless = new Set<() => Promise<void>>()
  private readonly running: Running[] = []
  private onIdle: (() => void) | undefined = undefined
  private idle: Promise<void> = Promise.resolve()

  enter(request: Running): void {
    if (request.slot === -1) request.slot = this.running.push(request) - 1
  }

  leave(request: Running): void {
    if (request.slot === -1) return
    const last = this.running.pop()!
    if (last !== request) this.running[(last.slot = request.slot)] = last
    request.slot = -1
    if (this.running.length === 0) this.onIdle?.()
  }

  /** Ends the endless responses, and gives the other requests `timeout` milliseconds. */
  async beginClose(timeout: number, cutOff: (running: Running[]) => void): Promise<void> {
    this.closing = true
    if (this.running.length > 0 && this.onIdle === undefined) {
      this.idle = new Promise(resolve => {
        const timer = setTimeout(() => {
          cutOff([...this.running])
          setTimeout(resolve, TIME_TO_HEED_ABORT)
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

  async drained(): Promise<void> {
    await this.idle
    this.isOver = true
  }
}

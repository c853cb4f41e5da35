import type { FastifyReply } from 'fastify'

/** How far a request has come. `docs/architecture.md` draws these. */
export type Stage =
  | 'arriving' // in the host's hooks and parsers
  | 'admitted' // its handler is chosen; in the host's preHandler hooks
  | 'intercepting' // in preHandle, aroundHandle or postHandle
  | 'handling' // in binding, or in the handler
  | 'responding' // in exception resolvers, a converter or a view
  | 'settled' // the chain has ended, and the response may not have
  | 'completing' // in afterCompletion and the destruction callbacks
  | 'complete'

/** Who has the response: nobody yet, a hold, the `reply.send()` that came first, or the host's error handlers. */
export type Answer = 'open' | 'held' | 'given' | 'failing'

/** Stands in for the response while an aroundHandle is running. */
export interface Hold {
  /** The reply for a handler, which loses its say if it is given up on. */
  readonly lent: FastifyReply
  /** Whether the handler has been given up on, and may still be running. */
  readonly isAbandoned: boolean
  /** A forward begins. What has been set so far is taken back if its target refuses the request. */
  beginForward(): void
  /** In place of sending it. */
  take(payload: unknown): void
  /** The handler's turn is over. What it has changed in the head since it sent its answer is taken back. */
  endTurn(): void
  /** Calls back when there is an answer, or when none can come any more. */
  onAnswer(listener: () => void): void
  offAnswer(listener: () => void): void
  /** Calls back if the request fails before its answer is released. */
  onFailure(undo: () => void): void
  /** In place of the exception resolvers. An error that `isFinal` will not meet them later either. */
  fail(error: unknown, isFinal: boolean): void
  /** Gives up on the handler, unless its outcome is known already. */
  timeOut(error: Error): void
}

/** The state machine of one request. Only its own methods change it. */
export class Life {
  /** Missing while the host's router decides, and in the first hooks of a request that is left to the host. */
  reply: FastifyReply = undefined as never
  private at: Stage = 'arriving'
  private holder: Answer = 'open'
  private holding: Hold | undefined = undefined
  private thrown: unknown = undefined
  private unresolved: unknown = undefined

  /** The error of the dispatch, even if a resolver took it. */
  get error(): unknown {
    return this.thrown
  }

  /** The error that no resolver took. */
  get failure(): unknown {
    return this.unresolved
  }

  get stage(): Stage {
    return this.at
  }

  get answer(): Answer {
    return this.holder
  }

  get hold(): Hold | undefined {
    return this.holding
  }

  /** Whether the response is out of the chain's hands. `reply.sent` alone misses an async onSend hook. */
  get answered(): boolean {
    return this.holder !== 'open' || this.reply.sent || this.reply.raw.headersSent
  }

  /** Whether the chain is running. */
  get dispatching(): boolean {
    return this.at === 'intercepting' || this.at === 'handling' || this.at === 'responding'
  }

  /** Asked after each wait before a handler is called: a timeout or a refusal may have come in between. */
  get mayHandle(): boolean {
    return this.at === 'handling' && !this.answered
  }

  noteError(error: unknown): void {
    this.thrown = error
  }

  noteFailure(error: unknown): void {
    this.thrown = this.unresolved = error
  }

  admit(): void {
    this.at = 'admitted'
  }

  intercept(): void {
    this.at = 'intercepting'
    this.holding?.endTurn()
  }

  handle(): void {
    this.at = 'handling'
  }

  respond(): void {
    this.at = 'responding'
  }

  settle(): void {
    this.at = 'settled'
  }

  beginCompletion(): void {
    this.at = 'completing'
  }

  /** False if the chain has begun since, as it does for a client that left during the host's hooks. */
  endCompletion(): boolean {
    if (this.at !== 'completing') return false
    this.at = 'complete'
    return true
  }

  beginHold(hold: Hold): void {
    this.holding = hold
  }

  endHold(): void {
    this.holding = undefined
    this.letGo()
  }

  holdBack(): void {
    if (this.holder === 'open') this.holder = 'held'
  }

  letGo(): void {
    if (this.holder === 'held') this.holder = 'open'
  }

  give(): void {
    if (this.holder === 'open') this.holder = 'given'
  }

  fail(): void {
    this.holder = 'failing'
  }

  /** The attempt to answer has come to nothing, and none of it has reached the client. */
  reopen(): void {
    this.holder = 'open'
  }
}

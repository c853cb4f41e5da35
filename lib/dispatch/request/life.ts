import type { FastifyReply } from 'fastify'

/** How far a request has come. `docs/architecture.md` draws these. */
export type Stage =
  | 'arriving' // in the host's hooks and parsers
  | 'admitted' // its handler is chosen; in the host's preHandler hooks
  | 'intercepting' // in preHandle or postHandle
  | 'handling' // in binding, or in the handler
  | 'responding' // in exception resolvers, a converter or a view
  | 'settled' // the chain has ended, and the response may not have
  | 'completing' // in afterCompletion and the destruction callbacks
  | 'complete'

/** Who has the response: nobody yet, the `reply.send()` that came first, or the host's error handlers. */
export type Answer = 'open' | 'given' | 'failing'

/** The state machine of one request. Only its own methods change it. */
export class Life {
  /** Missing while the host's router decides, and in the first hooks of a request that is left to the host. */
  reply: FastifyReply = undefined as never
  private at: Stage = 'arriving'
  private holder: Answer = 'open'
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

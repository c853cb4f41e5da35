import type { FastifyReply, FastifyRequest } from 'fastify'
import type { FormFields } from '../http/form.js'
import { Completion } from './completion.js'
import type { DispatchContext } from './dispatch-context.js'
import { Execution } from './execution.js'
import type { Runtime } from './runtime.js'
import type { MultipartForm } from '../contracts/strategies.js'

/** A body that the dispatcher's own parser took. */
export interface RequestBody {
  /** `value` is what a converter made of the bytes; `refused` was too large or cut short. */
  readonly kind: 'value' | 'text' | 'form' | 'bytes' | 'multipart' | 'refused'
  readonly bytes?: Buffer
  readonly stream?: NodeJS.ReadableStream
  /** Held back, so that it surfaces after preHandle. */
  readonly error?: unknown
}

/** Takes an include's output in the client's place. */
export interface Capture {
  taken: boolean
  readonly output: Promise<unknown>
  take(payload: unknown): void
}

export const EXCHANGE = Symbol('fastify-dispatcher.exchange')

export interface ExchangeHolder {
  [EXCHANGE]: Exchange | null
}

/** One request and its response, across forwards and includes. */
export class Exchange {
  /** The innermost dispatch that is running. */
  execution: Execution
  /** Missing only in the host's earliest hooks: Fastify offers no way from a request to its reply. */
  reply: FastifyReply = undefined as never
  readonly completion: Completion
  body: RequestBody | undefined = undefined
  /** The fields of a form, URL-encoded or, once it has been read, multipart. */
  fields: FormFields | undefined = undefined
  multipart: MultipartForm | undefined = undefined
  context: DispatchContext | undefined = undefined
  flashOutput: Record<string, unknown> | undefined = undefined
  capture: Capture | undefined = undefined
  /** Whether the request has come past the host's body hooks to the dispatcher's own. */
  admitted = false
  /** True while hooks run that cannot wait for the response, because it waits for them. */
  intercepting = false
  sendCalled = false
  /** The error of the dispatch, even if a resolver took it. */
  error: unknown = undefined
  /** The error that no resolver took. */
  failure: unknown = undefined

  constructor(
    readonly request: FastifyRequest,
    readonly runtime: Runtime
  ) {
    this.execution = new Execution(this, runtime.paths.read(request.raw.url!), undefined)
    this.completion = new Completion(this)
  }

  attach(reply: FastifyReply): this {
    if (this.reply === undefined) {
      this.reply = reply
      this.completion.replyAttached()
    }
    return this
  }

  /** Whether the response is out of the dispatcher's hands. `reply.sent` alone misses an async onSend hook. */
  get sent(): boolean {
    return this.capture?.taken ?? (this.sendCalled || this.reply.sent || this.reply.raw.headersSent)
  }

  /** A request parameter's text or texts: from the query, then from the form. */
  parameter(name: string): unknown {
    const fromQuery = own(this.request.query, name)
    const fromForm = this.fields?.[name]
    return fromQuery === undefined || fromForm === undefined ? (fromQuery ?? fromForm) : [fromQuery, fromForm].flat()
  }
}

/** For a request that has reached a strategy. */
export function exchangeOf(request: FastifyRequest): Exchange {
  return (request as unknown as ExchangeHolder)[EXCHANGE]!
}

function own(query: unknown, name: string): unknown {
  const value = (query as Record<string, unknown> | undefined)?.[name]
  return typeof value === 'string' || value === undefined || Object.hasOwn(query as object, name) ? value : undefined
}

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import type { FastifyRequest } from 'fastify'
import type { MultipartForm } from '../../contracts/strategies.js'
import type { FormFields } from '../../http/form.js'
import { mendEscapes, parseQuery } from '../../http/query.js'
import type { RequestPath } from '../../http/request-path.js'
import { NO_CHAIN, type Chain, type HandlerPlan } from '../planning/handler-plan.js'
import { Life } from './life.js'
import type { Runtime } from '../runtime.js'

/** A body that the dispatcher has seen the bytes or the stream of. */
export interface RequestBody {
  /** `value` is what a converter made of the bytes; `refused` was too large, cut short or of a type not taken. */
  readonly kind: 'value' | 'text' | 'form' | 'bytes' | 'multipart' | 'refused'
  readonly bytes?: Buffer
  readonly stream?: NodeJS.ReadableStream
  /** Held back, so that it surfaces after preHandle. */
  error?: unknown
  /** The fields of a form, URL-encoded or, once it has been read, multipart. */
  fields?: FormFields
  multipart?: MultipartForm
}

/** One handler's part in a request. A forward ends a leg and begins another. */
export interface Leg {
  /** Undefined for a URL that lies outside the prefix. */
  path: RequestPath | undefined
  plan: HandlerPlan | undefined
  chain: Chain
  /** How many of the chain's interceptors have let the request in, and still await their afterCompletion. */
  passed: number
  /** The leg that forwarded to this one, with the variables and the query that it had. */
  forwardedBy: (Leg & Pick<FastifyRequest, 'params' | 'query'>) | undefined
}

/** What only a request that outlasts its chain, or that asks for a signal or a clean-up, needs. */
export interface Aftermath {
  /** Whether the response has ended or the client has left. Undefined while nothing listens for that. */
  over: boolean | undefined
  readonly listeners: Array<() => void>
  readonly callbacks: Array<() => unknown>
  aborter: AbortController | undefined
  /** Whether the answer is a stream. */
  streams: boolean
  /** afterConcurrentHandlingStarted, which afterCompletion must not overtake. */
  startingStream: PromiseLike<void> | void
}

export const EXCHANGE = Symbol('fastify-dispatcher.exchange')

export interface ExchangeHolder {
  [EXCHANGE]?: Exchange
}

/** One request and its response. An include has an exchange of its own. */
export class Exchange extends Life implements Leg {
  /** Missing only while the host's router decides. */
  request: FastifyRequest = undefined as never
  plan: HandlerPlan | undefined = undefined
  chain = NO_CHAIN
  passed = 0
  forwardedBy: Leg['forwardedBy'] = undefined
  includedBy: Exchange | undefined = undefined
  /** The look-up of the handler: false until it begins, a promise while a mapping takes its time. */
  lookup: boolean | PromiseLike<void> = false
  /** Why there is no plan although the path is mapped, such as a 405. */
  refusal: unknown = undefined
  body: RequestBody | undefined = undefined
  /** What each of the plan's judges found before the guards ran. */
  verdicts: unknown[] | undefined = undefined
  /** What the adapter keeps while it calls the handler. */
  locals: unknown = undefined
  result: unknown = undefined
  /** The error of the dispatch, even if a resolver took it. */
  error: unknown = undefined
  /** The error that no resolver took. */
  failure: unknown = undefined
  flashOutput: Record<string, unknown> | undefined = undefined
  context: object | undefined = undefined
  aftermath: Aftermath | undefined = undefined
  /** Its place among the running requests, or -1. */
  slot = -1
  // Only pages have these, so other requests do not make room for them.
  /** Of the parameters that were bound, by name. */
  bindingResults?: Record<string, object>
  rendered?: { readonly view: unknown; readonly model: Record<string, unknown> }
  savedFlash?: Record<string, unknown>
  /** One for each member that a form has written. */
  undos?: Array<() => void>

  constructor(
    readonly runtime: Runtime,
    readonly raw: Pick<IncomingMessage, 'method' | 'url' | 'headers'>,
    public path: RequestPath | undefined
  ) {
    super()
  }

  /** The exchange that answers the client. */
  get root(): Exchange {
    return this.includedBy?.root ?? this
  }

  get isNested(): boolean {
    return (this.forwardedBy ?? this.includedBy) !== undefined
  }

  /** What chooses the handler and the representation. */
  get headers(): IncomingHttpHeaders {
    return (this.includedBy === undefined ? (this.request ?? this.raw) : this.raw).headers
  }

  /** For a CORS preflight, the method that it asks about. */
  get preflightMethod(): string | undefined {
    if (this.raw.method !== 'OPTIONS' || this.headers.origin === undefined) return undefined
    return this.headers['access-control-request-method']
  }

  takeBack(): void {
    for (const undo of this.undos?.splice(0).reverse() ?? []) undo()
  }

  /** A request parameter's text or texts: from the query, then from the form. */
  parameter(name: string): unknown {
    const url = this.raw.url!
    const fromQuery = mendEscapes(
      own(this.request === undefined ? parseQuery(url) : this.request.query, name),
      name,
      url
    )
    const fromForm = this.body?.fields?.[name]
    return fromQuery === undefined || fromForm === undefined ? (fromQuery ?? fromForm) : [fromQuery, fromForm].flat()
  }
}

/** For a request that has reached a strategy. */
export function exchangeOf(request: FastifyRequest): Exchange {
  return (request as ExchangeHolder)[EXCHANGE]!
}

/** The innermost first. */
export function legsOf(leg: Leg): Leg[] {
  return leg.forwardedBy === undefined ? [leg] : [leg, ...legsOf(leg.forwardedBy)]
}

function own(query: unknown, name: string): unknown {
  const value = (query as Record<string, unknown> | undefined)?.[name]
  return typeof value === 'string' || value === undefined || Object.hasOwn(query as object, name) ? value : undefined
}

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import type { FastifyRequest } from 'fastify'
import type { MultipartForm } from '../../contracts/strategies.js'
import type { FormFields } from '../../http/form.js'
import { mendEscapes, parseQuery } from '../../http/query.js'
import type { RequestPath } from '../../http/request-path.js'
import type { HandlerConfig, HandlerPlan, ResponseFilter } from '../planning/handler-plan.js'
import { Leg } from './leg.js'
import { Life } from './life.js'
import { Page } from './page.js'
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
  /** While the chain waits for a handler that has a timeout: gives up on it, and answers this error. */
  interrupt: ((error: Error) => void) | undefined
}

export const EXCHANGE = Symbol('fastify-dispatcher.exchange')

export interface ExchangeHolder {
  [EXCHANGE]?: Exchange
}

/** One request and its response. An include has an exchange of its own. */
export class Exchange extends Life {
  /** Missing only while the host's router decides. */
  request: FastifyRequest = undefined as never
  /** Forwards replace it, and afterCompletion goes back through them. */
  leg: Leg
  /** For a CORS preflight, the method that it asks about. No hook can make a request one, or unmake it. */
  readonly preflightMethod: string | undefined
  /** The body reader's own. */
  body: RequestBody | undefined = undefined
  /** `request.dispatch`, once it has been read. */
  context: object | undefined = undefined
  /** The completion's own. */
  aftermath: Aftermath | undefined = undefined
  /** The activity's own: its place among the running requests, or -1. */
  slot = -1
  page: Page | undefined = undefined

  constructor(
    readonly runtime: Runtime,
    readonly raw: Pick<IncomingMessage, 'method' | 'url' | 'headers'>,
    path: RequestPath | undefined,
    readonly includedBy?: Exchange
  ) {
    super()
    this.leg = new Leg(path)
    this.preflightMethod = includedBy === undefined ? preflightMethodOf(raw) : includedBy.preflightMethod
  }

  get path(): RequestPath | undefined {
    return this.leg.path
  }

  get plan(): HandlerPlan | undefined {
    return this.leg.plan
  }

  /** The plan or, while none is chosen, the one that the host's hooks are shown. */
  get likelyPlan(): HandlerPlan | undefined {
    return this.leg.plan
  }

  /** The response schemas that the answer meets. */
  get filter(): ResponseFilter | undefined {
    return this.leg.errorFilter ?? this.likelyPlan?.filter
  }

  /** The exchange that answers the client. */
  get root(): Exchange {
    return this.includedBy?.root ?? this
  }

  get isNested(): boolean {
    return (this.leg.forwardedBy ?? this.includedBy) !== undefined
  }

  /** Whether the host's first hooks are still running, whose plugins may not have prepared the reply yet. */
  get isEarly(): boolean {
    return this.reply === undefined
  }

  /** What chooses the handler and the representation. */
  get headers(): IncomingHttpHeaders {
    return (this.includedBy === undefined ? (this.request ?? this.raw) : this.raw).headers
  }

  openPage(): Page {
    return (this.page ??= new Page())
  }

  /** What `request.dispatch` tells of the plan. */
  tell<Name extends keyof Told>(name: Name): Told[Name] {
    return toldOf(this.plan)[name]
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

export interface Told {
  readonly handler: unknown
  readonly pattern: string | undefined
  readonly config: HandlerConfig
}

export function toldOf(plan: HandlerPlan | undefined): Told {
  return { handler: plan?.handler, pattern: plan?.pattern?.text, config: plan?.config ?? {} }
}

function preflightMethodOf(raw: Exchange['raw']): string | undefined {
  if (raw.method !== 'OPTIONS' || raw.headers.origin === undefined) return undefined
  return raw.headers['access-control-request-method']
}

function own(query: unknown, name: string): unknown {
  const value = (query as Record<string, unknown> | undefined)?.[name]
  return typeof value === 'string' || value === undefined || Object.hasOwn(query as object, name) ? value : undefined
}

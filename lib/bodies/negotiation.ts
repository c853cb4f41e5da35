import { NotAcceptableError } from '../http/errors.js'
import { ALL, MediaType, OCTET_STREAM, parseAccept } from '../http/media-type.js'
import { DispatcherError } from '../support/errors.js'
import { unique } from '../support/lists.js'
import { memoize } from '../support/memoize.js'
import { ParsedConverter } from './converters.js'
import { asItIs, isRaw, type HttpMessageConverter } from './message-converter.js'

export interface Choice {
  readonly converter: HttpMessageConverter
  readonly type: MediaType
  /** Whether the type is the client's own, whose parameters are then not repeated. */
  readonly echoed: boolean
  /** Whether another Accept header could have given another representation. */
  readonly varies: boolean
  /** Whether it is the JSON that Fastify writes and labels itself. */
  readonly isNative: boolean
}

type Choices = Array<Choice | undefined>

const ACTIVE = /html|xml|svg|xsl|script|^multipart\/|^(unknown\/|application\/unknown$)/
const PLAIN_TEXT = new MediaType('text', 'plain')

export const ANY_TYPE: readonly MediaType[] = [ALL]

/** Picks the converter and the media type for a body. */
export class Negotiator {
  private readonly writers: readonly ParsedConverter[]
  /** By what a handler produces, then by Accept header, then by which converters can write the body. */
  private readonly decided = new WeakMap<readonly MediaType[], (accept: string) => Choices>()
  private readonly decidedForAny = memoize((): Choices => [])

  /** `onlyJson` says that no converter but the built-in one for JSON can write an object. */
  constructor(
    converters: readonly HttpMessageConverter[],
    readonly onlyJson: boolean
  ) {
    this.writers = converters
      .filter(({ write }) => write !== undefined)
      .map(converter => new ParsedConverter(converter))
  }

  /** As `require`, but worked out once for each Accept header. */
  decide(body: unknown, accept: string, produces: readonly MediaType[]): Choice {
    const choices = (produces === ANY_TYPE ? this.decidedForAny : this.decidedFor(produces))(accept)
    return (choices[this.kindOf(body)] ??= this.require(body, parseAccept(accept), produces))
  }

  /** The first concrete type that the client accepts, the handler produces and a converter writes. */
  choose(body: unknown, accept: readonly MediaType[], produces: readonly MediaType[]): Choice | undefined {
    const writers = this.writers.filter(({ canWrite }) => canWrite(body))
    for (const accepted of accept) {
      for (const produced of produces.filter(each => each.isCompatibleWith(accepted))) {
        const wanted = accepted.includes(produced) ? produced : accepted
        for (const { converter, types } of writers) {
          const type = types
            .map(own => (own.includes(wanted) ? wanted : own))
            .find(each => each.isConcrete && wanted.includes(each) && !accepted.rulesOut(each))
          if (type === undefined) continue
          const echoed = wanted !== produced && type === wanted
          const varies = (echoed && type.essence !== 'application/json') || hasChoice(produces, writers)
          return {
            converter,
            type,
            echoed,
            varies,
            isNative: converter.write === asItIs && !isRaw(body) && isPlainJson(type, echoed)
          }
        }
      }
    }
    return undefined
  }

  /** As `choose`, but having no choice is an error: the client's, or else the application's. */
  require(body: unknown, accept: readonly MediaType[], produces: readonly MediaType[]): Choice {
    const choice = this.choose(body, accept, produces)
    if (choice !== undefined) return choice
    const first = this.choose(body, ANY_TYPE, produces)
    if (first === undefined) {
      throw new DispatcherError(
        'NO_CONVERTER',
        `No message converter writes this body as ${produces.join(' or ')}. ` +
          'Return a string or bytes, or register an HttpMessageConverter.'
      )
    }
    const available =
      produces === ANY_TYPE ? this.writers.flatMap(({ canWrite, types }) => (canWrite(body) ? types : [])) : produces
    const error = new NotAcceptableError(unique(available.filter(type => type.isConcrete).map(String)))
    if (first.varies) error.headers.vary = 'Accept'
    throw error
  }

  private decidedFor(produces: readonly MediaType[]): (accept: string) => Choices {
    if (!this.decided.has(produces)) {
      this.decided.set(
        produces,
        memoize((): Choices => [])
      )
    }
    return this.decided.get(produces)!
  }

  /** One bit for each converter that can write the body, or 0 if that is known without asking. */
  private kindOf(body: unknown): number {
    if (this.onlyJson && !isRaw(body)) return 0
    let kind = 0
    for (const { canWrite } of this.writers) kind = kind * 2 + (canWrite(body) ? 1 : 0)
    return kind
  }
}

/** In place of a type that a browser would run, if only the client has asked for it. */
export function harmless(choice: Choice, produces: readonly MediaType[] | undefined, isText: boolean): Choice {
  const { converter, type } = choice
  const isDeclared = converter.write !== asItIs || produces?.some(({ essence }) => essence === type.essence) === true
  return isDeclared || !ACTIVE.test(type.essence) ? choice : { ...choice, type: isText ? PLAIN_TEXT : OCTET_STREAM }
}

/** Undefined for JSON that Fastify will write and label itself. */
export function contentTypeOf({ type, echoed }: Choice, payload: unknown): string | undefined {
  if (!isRaw(payload) && isPlainJson(type, echoed)) return undefined
  const declared = echoed ? type.essence : type.toString()
  return typeof payload === 'string' && (echoed || type.charset === undefined) ? `${declared}; charset=utf-8` : declared
}

function isPlainJson({ essence, charset }: MediaType, echoed: boolean): boolean {
  return essence === 'application/json' && (echoed || charset === undefined)
}

function hasChoice(produces: readonly MediaType[], writers: readonly ParsedConverter[]): boolean {
  if (produces !== ANY_TYPE) return produces.length > 1 || !produces[0]!.isConcrete
  // JSON under another name is the same JSON, so `application/*+json` does not count.
  return writers.flatMap(({ types }) => types).filter(own => own.isConcrete || own.subtype === '*').length > 1
}

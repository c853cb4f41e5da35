import { NotAcceptableError } from '../http/errors.js'
import { ALL, type MediaType } from '../http/media-type.js'
import { DispatcherError } from '../support/errors.js'
import { unique } from '../support/lists.js'
import { ParsedConverter } from './converters.js'
import { isRaw, type HttpMessageConverter } from './message-converter.js'

export interface Choice {
  readonly converter: HttpMessageConverter
  readonly type: MediaType
  /** Whether the type is the client's own, whose parameters are then not repeated. */
  readonly echoed: boolean
}

export const ANY_TYPE: readonly MediaType[] = [ALL]

/** Picks the converter and the media type for a body. */
export class Negotiator {
  private readonly writers: readonly ParsedConverter[]

  /** `onlyJson` says that no converter but the built-in one for JSON can write an object. */
  constructor(
    converters: readonly HttpMessageConverter[],
    readonly onlyJson: boolean
  ) {
    this.writers = converters
      .filter(({ write }) => write !== undefined)
      .map(converter => new ParsedConverter(converter))
  }

  /** The first concrete type that the client accepts, the handler produces and a converter writes. */
  choose(body: unknown, accept: readonly MediaType[], produces: readonly MediaType[]): Choice | undefined {
    for (const accepted of accept) {
      for (const produced of produces) {
        if (!produced.isCompatibleWith(accepted)) continue
        const wanted = accepted.includes(produced) ? produced : accepted
        const choice = this.writerFor(body, wanted, wanted !== produced)
        if (choice !== undefined) return choice
      }
    }
    return undefined
  }

  /** As `choose`, but having no choice is an error: the client's, or else the application's. */
  require(body: unknown, accept: readonly MediaType[], produces: readonly MediaType[]): Choice {
    const choice = this.choose(body, accept, produces)
    if (choice !== undefined) return choice
    if (this.choose(body, ANY_TYPE, produces) === undefined) {
      throw noConverter(
        `No message converter writes this body as ${produces.join(' or ')}. ` +
          'Return a string or bytes, or register an HttpMessageConverter.'
      )
    }
    const available =
      produces === ANY_TYPE ? this.writers.flatMap(({ canWrite, types }) => (canWrite(body) ? types : [])) : produces
    throw new NotAcceptableError(unique(available.filter(type => type.isConcrete).map(String)))
  }

  /** Whether another Accept header could have given another representation. */
  varies(body: unknown, produces: readonly MediaType[], { type, echoed }: Choice): boolean {
    if (echoed && type.essence !== 'application/json') return true
    if (produces !== ANY_TYPE) return produces.length > 1 || !produces[0]!.isConcrete
    let count = 0
    for (const { canWrite, types } of this.writers) {
      // JSON under another name is the same JSON, so `application/*+json` does not count.
      if (canWrite(body)) for (const own of types) count += Number(own.isConcrete || own.subtype === '*')
    }
    return count > 1
  }

  private writerFor(body: unknown, wanted: MediaType, isClients: boolean): Choice | undefined {
    for (const { converter, types, canWrite } of this.writers) {
      if (!canWrite(body)) continue
      for (const own of types) {
        const type = own.includes(wanted) ? wanted : own
        if (type.isConcrete && wanted.includes(type)) return { converter, type, echoed: isClients && type === wanted }
      }
    }
    return undefined
  }
}

/** Undefined for JSON that Fastify will write and label itself. */
export function contentTypeOf({ type, echoed }: Choice, payload: unknown): string | undefined {
  if (!isRaw(payload) && type.essence === 'application/json') return undefined
  const declared = echoed ? type.essence : type.toString()
  if (typeof payload !== 'string') return declared
  if (echoed || type.charset === undefined) return `${declared}; charset=utf-8`
  if (/^utf-?8$/i.test(type.charset)) return declared
  throw noConverter(`Text is written as UTF-8, not as ${type.charset}. Return bytes in that charset.`)
}

function noConverter(message: string): DispatcherError {
  return new DispatcherError('NO_CONVERTER', message)
}

import { NotAcceptableError } from '../http/errors.js'
import { ALL, type MediaType } from '../http/media-type.js'
import { DispatcherError } from '../support/errors.js'
import { unique } from '../support/lists.js'
import { ParsedConverter } from './converters.js'
import type { HttpMessageConverter } from './message-converter.js'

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
        for (const { converter, types, canWrite } of this.writers) {
          if (!canWrite(body)) continue
          for (const own of types) {
            const type = own.includes(wanted) ? wanted : own
            if (type.isConcrete && wanted.includes(type)) {
              return { converter, type, echoed: type === accepted && type !== produced }
            }
          }
        }
      }
    }
    return undefined
  }

  /** Whether another Accept header could have given another type. */
  hasAlternatives(body: unknown, produces: readonly MediaType[]): boolean {
    if (produces !== ANY_TYPE) return produces.length > 1 || !produces[0]!.isConcrete
    let count = 0
    for (const { canWrite, types } of this.writers) {
      // JSON under another name is the same JSON, so `application/*+json` does not count.
      if (canWrite(body)) for (const type of types) count += Number(type.isConcrete || type.subtype === '*')
    }
    return count > 1
  }

  /** Why `choose` found nothing: the client's doing, or the application's. */
  refusal(body: unknown, produces: readonly MediaType[]): Error {
    if (this.choose(body, ANY_TYPE, produces) === undefined) {
      return new DispatcherError(
        'NO_CONVERTER',
        `No message converter writes this body as ${produces.join(' or ')}. ` +
          'Return a string or bytes, or register an HttpMessageConverter.'
      )
    }
    const available =
      produces === ANY_TYPE ? this.writers.flatMap(({ canWrite, types }) => (canWrite(body) ? types : [])) : produces
    return new NotAcceptableError(unique(available.filter(type => type.isConcrete).map(String)))
  }
}

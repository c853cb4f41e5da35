import { parseMediaType, type MediaType } from '../http/media-type.js'
import { invalidOption } from '../support/check.js'
import { nameOf } from '../support/objects.js'
import { isRaw, type HttpMessageConverter } from './message-converter.js'

/** A message converter with its media types parsed. */
export class ParsedConverter {
  readonly types: readonly MediaType[]
  readonly canWrite: (body: unknown) => boolean

  constructor(readonly converter: HttpMessageConverter) {
    const types = Array.isArray(converter.mediaTypes)
      ? converter.mediaTypes.map(text => parseMediaType(String(text)))
      : []
    if (types.length === 0 || !types.every(type => type !== null)) {
      throw invalidOption(
        `The message converter '${nameOf(converter)}'`,
        "needs valid mediaTypes, such as ['text/csv']."
      )
    }
    this.types = types
    this.canWrite = converter.canWrite?.bind(converter) ?? (body => !isRaw(body))
  }
}

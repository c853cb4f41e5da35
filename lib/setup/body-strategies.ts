import { BodyReader } from '../bodies/body-reader.js'
import { limitedJsonParser } from '../bodies/json-parser.js'
import {
  BYTES_CONVERTER,
  formConverter,
  HttpMessageConverter,
  jsonConverter,
  TEXT_READER,
  TEXT_WRITER
} from '../bodies/message-converter.js'
import { Negotiator } from '../bodies/negotiation.js'
import { Converter } from '../binding/converter.js'
import { DEFAULT_LIMITS, type BodyLimits } from '../http/limits.js'
import { byOrder } from '../support/lists.js'
import { withoutUndefined } from '../support/objects.js'
import type { Setup } from './configuration.js'
import { strategiesOf } from './strategy-lookup.js'

export interface BodyStrategies {
  readonly limits: BodyLimits
  readonly reader: BodyReader
  readonly negotiator: Negotiator
  readonly converters: readonly Converter[]
}

/** What reads and writes bodies, and converts their text. */
export async function loadBodyStrategies({ options, components, host }: Setup): Promise<BodyStrategies> {
  const limits = { ...DEFAULT_LIMITS, ...withoutUndefined(options.limits ?? {}) }
  const registered = await strategiesOf<HttpMessageConverter>(components, HttpMessageConverter)
  const messageConverters = [
    ...byOrder([jsonConverter(limitedJsonParser(host.parseJson, limits)), formConverter(limits), ...registered]),
    // These take whole families of types, so nothing after them would be asked.
    TEXT_READER,
    TEXT_WRITER,
    BYTES_CONVERTER
  ]
  const onlyJson = registered.every(({ write }) => write === undefined)
  return {
    limits,
    reader: new BodyReader(messageConverters),
    negotiator: new Negotiator(messageConverters, onlyJson),
    converters: await strategiesOf<Converter>(components, Converter, 'convert')
  }
}

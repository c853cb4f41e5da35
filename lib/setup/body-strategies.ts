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
import { idle } from './idle-options.js'
import { strategiesOf } from './strategy-lookup.js'

export interface BodyStrategies {
  readonly limits: BodyLimits
  readonly reader: BodyReader
  readonly negotiator: Negotiator
  readonly converters: readonly Converter[]
}

/** What reads and writes bodies, and converts their text. */
export async function loadBodyStrategies({ options, config, components, host }: Setup): Promise<BodyStrategies> {
  const limits = { ...DEFAULT_LIMITS, ...withoutUndefined(options.limits ?? {}) }
  const registered = await strategiesOf<HttpMessageConverter>(components, HttpMessageConverter)
  const json = jsonConverter(limitedJsonParser(host.parseJson, limits))
  const listed = await config.strategies.list('extendMessageConverters', [
    ...(await config.strategies.list('configureMessageConverters')),
    ...byOrder([json, formConverter(limits), ...registered])
  ])
  // These take whole families of types, so nothing after them would be asked.
  const messageConverters = [...listed, TEXT_READER, TEXT_WRITER, BYTES_CONVERTER]
  const onlyJson = listed.includes(json) && listed.every(each => each === json || each.write === undefined)

  const converters = await strategiesOf<Converter>(components, Converter, 'convert')
  for (const warning of [
    ...registered.flatMap(each =>
      idle(
        (each.read ?? each.write) === undefined,
        `The HttpMessageConverter for ${String(each.mediaTypes)}`,
        'Give it read() or write().'
      )
    ),
    ...converters.flatMap(({ type, expected }) =>
      idle(type === undefined, `The registered Converter of ${expected}`, 'Give it the type that it makes.')
    )
  ]) {
    components.warn(warning)
  }
  return {
    limits,
    reader: new BodyReader(messageConverters),
    negotiator: new Negotiator(messageConverters, onlyJson),
    converters: [...(await config.strategies.converters()), ...converters]
  }
}

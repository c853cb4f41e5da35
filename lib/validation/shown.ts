import { asData, describe, NotDataError } from '../support/data.js'
import { isObject } from '../support/objects.js'

type Members = Record<string, unknown>

export function hasToJson(value: unknown): value is Members & { toJSON: () => unknown } {
  return typeof value === 'object' && value !== null && typeof (value as Members).toJSON === 'function'
}

/** One level of a value as JSON shows it. A Date and a Buffer stay, since serializers have their own ways with them. */
export function shownOf(value: unknown): unknown {
  const data = asData(value)
  if (!hasToJson(data) || data instanceof Date || Buffer.isBuffer(data)) return data
  const shown = data.toJSON()
  // What gives itself, or a copy, must not be asked again.
  return hasToJson(shown) && shown.toJSON === data.toJSON ? shown : shownOf(shown)
}

/** Whether it has members that an object schema can read. */
export function isRecord(shown: unknown): shown is Members {
  return isObject(shown) && !(shown instanceof Date)
}

export function noObject(value: unknown): NotDataError {
  return new NotDataError(describe(value), 'Its schema asks for an object.')
}

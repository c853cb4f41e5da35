import type { Serializer } from '../dispatch/planning/handler-plan.js'
import { isPromise } from '../support/async.js'
import { DispatcherError } from '../support/errors.js'
import { toJson } from '../support/json.js'
import { parserOf, type Parser } from './compiled-zod.js'
import type { StandardSchema } from './standard-schema.js'

/** The schema's own parsing picks what is sent. A JSON Schema of it would miss its transforms. */
export function standardSerializer(schema: StandardSchema): Serializer {
  let serialize: Serializer | undefined
  return body => (serialize ??= parsing(parserOf(schema)))(body)
}

function parsing({ schema, givesOnlyJson }: Parser): Serializer {
  const parser = schema['~standard']
  const write = givesOnlyJson ? JSON.stringify : toJson
  return body => {
    const outcome = parser.validate(body)
    if (isPromise(outcome)) outcome.then(undefined, () => {})
    else if (outcome.issues === undefined) return write(outcome.value)
    throw new DispatcherError('INVALID_RESPONSE', 'The response does not meet its schema, or that schema is async.', {
      cause: outcome
    })
  }
}

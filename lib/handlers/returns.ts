import { schemasOf, type Returned } from '../contracts/returns.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { invalidOption } from '../support/check.js'
import type { Invoke } from './declaration.js'
import type { MappingOptions } from './route.js'

/** The options with the declared answers in `schema.response`, where the host's plugins and the filter find them. */
export function withReturns(options: MappingOptions, returned: Returned | undefined, owner: string): MappingOptions {
  const own = (options.schema?.response ?? {}) as object
  const twice = Object.keys(own).find(status => status.toLowerCase() in (returned ?? {}))
  if (twice !== undefined) throw invalidOption(owner, `declares ${twice} in schema.response as well. Keep one.`)
  const schemas = schemasOf(returned)
  if (Object.keys(schemas).length === 0) return options
  const schema = { ...options.schema, response: { ...own, ...schemas } }
  // The options may be an instance, whose getters a copy alone would lose.
  return Object.setPrototypeOf({ ...options, schema }, options) as MappingOptions
}

/** Sets the status ahead of the call. So nothing waits for the result, and the handler can still set another. */
export function withStatus(call: Invoke, status: number | undefined, handlesErrors = false): Invoke {
  if (status === undefined || (status === 200 && !handlesErrors)) return call
  return (request, reply) => {
    if (handlesErrors || exchangeOf(request).mayHandle) reply.code(status)
    return call(request, reply)
  }
}

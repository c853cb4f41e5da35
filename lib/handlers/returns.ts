import { bodilessOf, errorStatusOf, schemasOf, type Returned } from '../contracts/returns.js'
import { exchangeOf } from '../dispatch/request/exchange.js'
import { declareStatus } from '../dispatch/response/declared-status.js'
import type { ExceptionHandlerOptions } from '../exceptions/exception-handlers.js'
import { invalidOption } from '../support/check.js'
import { ResponseSchemas } from '../validation/response-filter.js'
import type { SchemaCompiler } from '../validation/schema-compiler.js'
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

/** Notes the status ahead of the call. So nothing waits for the result, and the handler can still set another. */
export function withStatus(call: Invoke, status: number | undefined, handlesErrors = false): Invoke {
  if (status === undefined || (status === 200 && !handlesErrors)) return call
  return (request, reply) => {
    const exchange = exchangeOf(request)
    if (handlesErrors || exchange.mayHandle) declareStatus(exchange, status)
    return call(request, reply)
  }
}

/** For an exception handler, whose schemas go before those of the mapping that has failed. */
export function withOwnFilter(call: Invoke, returned: Returned, compiler: SchemaCompiler, name: string): Invoke {
  const schemas = schemasOf(returned)
  const bodiless = bodilessOf(returned)
  if (Object.keys(schemas).length + bodiless.length === 0) return call
  const own = new ResponseSchemas(schemas, compiler, { method: 'ALL', url: name }, bodiless)
  return (request, reply) => {
    const { leg } = exchangeOf(request)
    leg.errorFilter = {
      forBody: (...args) => own.forBody(...args) ?? leg.plan?.filter?.forBody(...args),
      hasNoBody: status => own.hasNoBody(status),
      forValues: (...args) => own.forValues(...args) ?? leg.plan?.filter?.forValues(...args)
    }
    return call(request, reply)
  }
}

/** An entry of `exceptionHandlers`, with what its `returns` declares in effect. */
export function compileExceptionHandler(
  entry: ExceptionHandlerOptions,
  compiler: SchemaCompiler,
  name: string
): ExceptionHandlerOptions {
  const { error, when, returns } = entry
  if (returns === undefined) return entry
  const prepare = withStatus(
    withOwnFilter(() => {}, returns, compiler, name),
    errorStatusOf(returns),
    true
  )
  return {
    error,
    when,
    handler(thrown, request, reply) {
      prepare(request, reply)
      return entry.handler(thrown, request, reply)
    }
  }
}

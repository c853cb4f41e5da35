import type { FastifyInstance, FastifySchema, FastifySerializerCompiler, RouteOptions } from 'fastify'
import { toError } from '../../dispatch/response/failure.js'
import { BindingError, type SchemaError } from '../../http/errors.js'
import { toJson } from '../../support/json.js'
import type { HostedExchange } from '../entry/hosted-exchange.js'
import { codeOf, settingOf } from '../internals/contexts.js'

type Formatter = (errors: readonly SchemaError[], part: string) => Error
type ErrorBody = Error & { readonly statusCode: number; readonly error: string; readonly code?: string | number | null }

const ANY_BODY = {}
const sentFor = new WeakMap<object, HostedExchange>()

/** Gives the error as the host's error handlers expect it, and remembers whose it is. */
export function offerError(exchange: HostedExchange, error: Error): Error {
  const offered = error instanceof BindingError && !sentFor.has(error) ? asValidationError(exchange, error) : error
  if (codeOf(error) === 'FST_ERR_HANDLER_TIMEOUT') {
    error.message = error.message.replace(/'[^']*'$/, () => `'${exchange.route.options.url}'`)
  }
  sentFor.set(offered, exchange)
  return offered
}

/**
 * The route options that make Fastify ask the dispatcher for every body that no other serializer takes. Nothing else
 * reaches the body that Fastify's default error handler makes, which a `4xx` or `5xx` schema must filter.
 */
export function lastSerializer(app: FastifyInstance): Pick<RouteOptions, 'schema' | 'serializerCompiler'> {
  const compile: FastifySerializerCompiler<unknown> = route =>
    route.schema === ANY_BODY ? serialize : app.serializerCompiler!(route as never)
  return {
    // Fastify finds an exact status soonest.
    schema: { hide: true, response: { 200: ANY_BODY, default: ANY_BODY } } as FastifySchema,
    serializerCompiler: compile
  }
}

function serialize(body: unknown): string {
  if (!(body instanceof Error)) return toJson(body)
  // Fastify passes an object that inherits from the error.
  const { statusCode, code, error, message } = body as ErrorBody
  const exchange = sentFor.get(Object.getPrototypeOf(body) as object)
  const filter = (exchange?.plan ?? exchange?.forecast.plan)?.filter?.forBody(statusCode, undefined)
  return (
    filter?.(body) ??
    JSON.stringify({
      statusCode,
      code: code === undefined ? code : `${code ?? ''}`,
      error,
      message: String(message ?? '')
    })
  )
}

/** In Fastify's words, or in those of the host's `schemaErrorFormatter`. */
function asValidationError({ request, plan }: HostedExchange, error: BindingError): Error {
  const { validation, validationContext } = error
  const format =
    (plan?.route.options.schemaErrorFormatter as Formatter | undefined) ??
    settingOf<Formatter>(request.server, 'schemaErrorFormatter')
  if (format === undefined) {
    error.message = validation.map(each => `${validationContext}${each.instancePath ?? ''} ${each.message}`).join(', ')
    return error
  }
  try {
    const own: Partial<Error & Pick<BindingError, 'statusCode'> & { code: string }> = format(
      validation,
      validationContext
    )
    const { statusCode = 400, code = 'FST_ERR_VALIDATION' } = own
    return Object.assign(own as Error, { statusCode, code, validation, validationContext })
  } catch (thrown) {
    return toError(thrown)
  }
}

import type { FastifyRequest } from 'fastify'
import { holdsFiles } from '../binding/resolved-type.js'
import { exchangeOf, type Exchange } from '../dispatch/request/exchange.js'
import { DataBinder } from '../forms/data-binder.js'
import { Journal } from '../forms/journal.js'
import { JudgedParameters, needsJudging } from '../forms/judged-parameters.js'
import { Parameters } from '../forms/parameters.js'
import { printField } from '../forms/printing.js'
import type { Invoke } from '../handlers/declaration.js'
import type { BodyLimits } from '../http/limits.js'
import { andThen, type MaybePromise } from '../support/async.js'
import { invalidOption, shape } from '../support/check.js'
import { dictionary } from '../support/objects.js'
import { isStandardSchema } from '../validation/standard-schema.js'
import type { Argument, GivenForm } from './args.js'
import type { BindingTools } from './arguments/argument-resolver.js'
import { formClassOf, formTypeOf, optionsOf, ownerOf, warnOfUnjudgedFields } from './arguments/binding.js'
import { addParameters } from './arguments/model-attributes.js'
import { isBodyOneValue } from './arguments/parameters.js'
import { Reporter } from './arguments/reporter.js'
import { supplied } from './arguments/suppliers.js'
import { trimmerOf } from './arguments/trimming.js'
import { describeParameter, type MethodParameter } from './handler-method.js'
import { FIELDS } from './parameter-decorators.js'
import type { FieldOptions } from './parameter-options.js'

/**
 * The whole query as one object: converted, validated, and described in the OpenAPI document. It has the declared
 * fields only, and nothing of the path or the body.
 *
 * @example
 * const Search = z.object({ tag: z.string().optional(), limit: z.int().min(1).default(20) })
 * @GetMapping('/books') @Args(RequestQuery({ schema: Search }))
 * list (search: z.output<typeof Search>) {}
 */
export function RequestQuery<const Options extends FieldOptions>(options: Options): Argument<GivenForm<Options>> {
  const { type, schema } = Object(options) as FieldOptions
  if (isStandardSchema(options) || (type ?? schema) === undefined) {
    throw invalidOption('@RequestQuery', "needs its fields, as { schema } or as { type: { tag: 'string' } }.")
  }
  shape(FIELDS)(options, '@RequestQuery()')
  return supplied('RequestQuery', { create: queryBinder, readsQuery: true, reportsErrors: true }, options)
}

function queryBinder(parameter: MethodParameter, tools: BindingTools): Invoke {
  const { split = true, schema } = optionsOf(parameter)
  const type = formTypeOf(parameter, tools)
  if (holdsFiles(type)) {
    throw invalidOption(`The ${describeParameter(parameter)}`, 'has a file, which no query holds. Use @ModelAttribute.')
  }
  warnOfUnjudgedFields(parameter, type, tools)
  const Query = formClassOf(parameter)
  const binder = new DataBinder(type, {
    source: split ? 'text' : 'whole-text',
    limits: tools.limits,
    validate: schema && tools.schemas.formValidator(schema, ownerOf(parameter, tools)),
    create: Query && (() => new Query())
  })
  const reporter = new Reporter(parameter, 'query', type)
  const trim = trimmerOf(parameter, type)

  const bind = (request: FastifyRequest, submitted: Record<string, unknown>): unknown =>
    andThen(binder.bind(trim(submitted, request), undefined), form => {
      const result = reporter.openForm(request, form, submitted, field =>
        printField(type, form.preview(), field, request)
      )
      const checked = reporter.conclude(request, result, () => form.preview(), form.errors)
      const prepared = andThen(checked, () => form.prepare(result.getFieldErrors()))
      // The object is new, so there is nothing to take back.
      return andThen(prepared, write => write(new Journal()))
    })
  return request =>
    andThen(queryOf(exchangeOf(request), tools.limits), query =>
      bind(request, addParameters(dictionary(), query, type))
    )
}

/** The parameters that the request would have without its body, as each schema that names them has judged them. */
function queryOf(exchange: Exchange, limits: BodyLimits): MaybePromise<Parameters> {
  const hasForm = exchange.body?.fields !== undefined
  const bodiless = hasForm ? (Object.create(exchange, { body: { value: undefined } }) as Exchange) : exchange
  if (!needsJudging(exchange)) return new Parameters(bodiless)
  return new JudgedParameters(bodiless, limits, isBodyOneValue(exchange), true).judge()
}

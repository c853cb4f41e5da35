import type { FastifyRequest } from 'fastify'
import { missing } from '../../binding/mismatch.js'
import { ANY } from '../../binding/resolved-type.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import { decodeBody } from '../../http/charset.js'
import { UnsupportedMediaTypeError } from '../../http/errors.js'
import { parseContentType } from '../../http/media-type.js'
import { andThen } from '../../support/async.js'
import { ConfigurationError } from '../../support/errors.js'
import { bindingError } from '../../validation/binding-errors.js'
import { PartJudge } from '../../validation/part-judge.js'
import type { Validate } from '../../validation/schema-compiler.js'
import { describeParameter, type HandlerMethod, type MethodParameter } from '../handler-method.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { optionsOf } from './binding.js'
import { checkOf, contentBinder, contentTypeOf, formOf } from './content.js'
import { isRequired } from './named-values.js'
import { Reporter } from './reporter.js'

const judges = new WeakMap<MethodParameter, PartJudge>()

export function requestBodyResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  return {
    order: 1,
    supportsParameter: ({ annotation }) => annotation?.kind === 'RequestBody',
    createResolver(parameter) {
      const form = formOf(parameter)
      if (form === 'value' && isJudgedEarly(parameter)) return judgedBody(parameter, tools)
      const bind = contentBinder(parameter, contentTypeOf(parameter, tools), 'body', tools)
      if (form === 'value') {
        return request => bind(request, readValue(request, parameter, tools), exchangeOf(request).body?.bytes)
      }
      return request => {
        const bytes = readBytes(request, parameter)
        if (bytes === undefined || bytes.length === 0) return bind(request, undefined)
        if (typeof bytes === 'string') return bind(request, form === 'text' ? bytes : Buffer.from(bytes))
        return bind(
          request,
          form === 'text' ? decodeBody(bytes, parseContentType(request.headers['content-type'])?.charset) : bytes
        )
      }
    }
  }
}

/** What judges a method's body ahead of the guards, once its arguments have been compiled. */
export function bodyJudgesOf({ parameters }: HandlerMethod): PartJudge[] {
  return parameters.flatMap(parameter => judges.get(parameter) ?? [])
}

/** The judged value becomes `request.body`, so no other parameter may want the body as it came. */
function isJudgedEarly(parameter: MethodParameter): boolean {
  const { patterns, parameters } = parameter.method
  const bodies = parameters.filter(each => each.annotation?.kind === 'RequestBody' && formOf(each) === 'value')
  return optionsOf(parameter).schema !== undefined && patterns.length > 0 && bodies.length === 1
}

function judgedBody(parameter: MethodParameter, tools: BindingTools): (request: FastifyRequest) => unknown {
  const type = contentTypeOf(parameter, tools)
  const validate = checkOf(parameter, type, tools)
  const validatorFor = (request: FastifyRequest): Validate =>
    type === ANY
      ? validate
      : (value, errors) => validate(value, Object.assign(errors, { json: exchangeOf(request).body?.bytes }))
  const reporter = new Reporter(parameter, 'body')
  const judge = new PartJudge('body', request =>
    isValue(request) && request.body != null ? validatorFor(request) : undefined
  )
  judges.set(parameter, judge)
  return request => {
    if (judge.hasPassed(request)) return reporter.report(request, request.body, [])
    if (readValue(request, parameter, tools) != null) {
      return andThen(judge.judgeLate(request, validatorFor(request)), ({ value, errors }) =>
        reporter.report(request, value, errors)
      )
    }
    if (isRequired(parameter)) throw bindingError(request, 'body', [missing('')])
    return reporter.report(request, undefined, [])
  }
}

/** With no record of the body, either there was none or the host's own parser took it. */
function isValue(request: FastifyRequest): boolean {
  const { body } = exchangeOf(request)
  return body === undefined ? !Buffer.isBuffer(request.body) : body.kind === 'value'
}

function readValue(request: FastifyRequest, parameter: MethodParameter, { reader }: BindingTools): unknown {
  const { body } = exchangeOf(request)
  if (!isValue(request)) {
    // Some clients label every POST as a form.
    if (body?.bytes?.length === 0 && !isRequired(parameter)) return undefined
    throw reader.unsupported()
  }
  if (body?.error !== undefined) throw body.error
  return request.body
}

function readBytes(request: FastifyRequest, parameter: MethodParameter): Buffer | string | undefined {
  const { body } = exchangeOf(request)
  if (body?.kind === 'multipart') throw new UnsupportedMediaTypeError([])
  if (body?.error instanceof UnsupportedMediaTypeError && formOf(parameter) === 'text') throw body.error
  const raw = body?.bytes ?? request.body
  if (raw === undefined || typeof raw === 'string' || Buffer.isBuffer(raw)) return raw
  throw new ConfigurationError(
    'BODY_CONSUMED',
    `The ${describeParameter(parameter)} wants the raw body, but the host's ` +
      'content-type parser has made an object of it. Register that parser in a context that the dispatcher is not in.'
  )
}

import { parse as parseCookies } from 'cookie'
import type { FastifyRequest } from 'fastify'
import { compileConversion } from '../../binding/convert.js'
import { missing } from '../../binding/mismatch.js'
import { holdsFiles, takesList, type ResolvedType } from '../../binding/resolved-type.js'
import { hasPlaceholder } from '../../context/placeholders.js'
import { exchangeOf } from '../../dispatch/request/exchange.js'
import type { Parameters } from '../../forms/parameters.js'
import type { FieldError } from '../../http/errors.js'
import { splitHeaderList } from '../../http/header-list.js'
import type { PathPattern } from '../../http/path-pattern.js'
import { andThen, isPromise, Rejection } from '../../support/async.js'
import { invalidOption } from '../../support/check.js'
import { toList } from '../../support/lists.js'
import { bindingError } from '../../validation/binding-errors.js'
import { describeParameter, type MethodParameter } from '../handler-method.js'
import type { BindingTools, HandlerMethodArgumentResolver } from './argument-resolver.js'
import { optionsOf, textTypeOf, validatorOf } from './binding.js'
import { fallbackOf } from './default-values.js'
import { withParameters } from './parameters.js'
import { shortCutFor } from './short-cuts.js'
import { trimmed } from './trimming.js'

/** Only a `@RequestParam` is given the parameters. */
type Read = (request: FastifyRequest, parameters: Parameters) => unknown

interface Source {
  readonly label: string
  readonly httpPart: string
  reader(name: string, parameter: MethodParameter, type: ResolvedType): Read
}

const SOURCES: Readonly<Record<string, Source>> = {
  PathVariable: {
    label: 'path variable',
    httpPart: 'params',
    reader(name, parameter) {
      if (isRequired(parameter)) requireVariable(name, parameter)
      return request => (request.params as Record<string, unknown>)[name]
    }
  },
  RequestParam: {
    label: 'request parameter',
    httpPart: 'querystring',
    reader(name, _parameter, type) {
      if (holdsFiles(type)) return (_request, parameters) => parameters.files(name) ?? parameters.files(`${name}[]`)
      // A schema that names `ids` has had `ids[]` filed under that.
      if (name.endsWith('[]')) {
        return (_request, parameters) => listParameter(parameters, name) ?? parameters.get(name.slice(0, -2))
      }
      if (takesList(type)) return (_request, parameters) => listParameter(parameters, name)
      return (_request, parameters) => parameters.get(name)
    }
  },
  RequestHeader: {
    label: 'header',
    httpPart: 'headers',
    reader(name, parameter, type) {
      const key = name.toLowerCase()
      if (type.kind !== 'list' || optionsOf(parameter).split === false) return request => request.headers[key]
      return request => {
        const header = request.headers[key]
        return typeof header === 'string' && header !== '' ? splitHeaderList(header) : header
      }
    }
  },
  CookieValue: {
    label: 'cookie',
    httpPart: 'headers',
    reader: name => request => parseCookies(request.headers.cookie ?? '')[name]
  },
  MatrixVariable: { label: 'matrix variable', httpPart: 'params', reader: matrixReader }
}

/** Resolves the values that come as text under a name. */
export function namedValueResolver(tools: BindingTools): HandlerMethodArgumentResolver {
  return {
    order: 0,
    supportsParameter: ({ annotation }) => annotation?.name !== undefined && Object.hasOwn(SOURCES, annotation.kind),
    createResolver(parameter) {
      const { kind, name } = parameter.annotation!
      if (hasPlaceholder(name!)) {
        tools.schemas.log.warn(
          `The placeholder in the name of ${describeParameter(parameter)} has no effect. Write its value.`
        )
      }
      const type = textTypeOf(parameter, tools)
      const bind = binder(parameter, SOURCES[kind]!, type, tools)
      return kind === 'RequestParam'
        ? afterBody(bind, parameter, type, tools)
        : request => bind(request, undefined as never)
    },
    createShortCut: parameter => shortCutFor(parameter, textTypeOf(parameter, tools))
  }
}

function afterBody(
  bind: Read,
  parameter: MethodParameter,
  type: ResolvedType,
  tools: BindingTools
): (request: FastifyRequest) => unknown {
  const resolve = withParameters(tools.limits, bind)
  if (holdsFiles(type)) tools.expectUploads()
  if (!holdsFiles(type) || !isRequired(parameter)) return resolve
  // Asking for the upload gives the 415 that a request without one deserves.
  return request => request.dispatch.multipart().then(() => resolve(request))
}

export function isRequired(parameter: MethodParameter): boolean {
  const { required = true, defaultValue } = optionsOf(parameter)
  return required && defaultValue === undefined
}

function binder(
  parameter: MethodParameter,
  { label, httpPart, reader }: Source,
  type: ResolvedType,
  tools: BindingTools
): Read {
  const name = parameter.annotation!.name!
  const { defaultValue, split = true } = optionsOf(parameter)
  const asSent = reader(name, parameter, type)
  const read: Read = parameter.annotation!.options.trim === true ? (...from) => trimmed(asSent(...from)) : asSent
  const convert = compileConversion(type, split ? 'text' : 'whole-text', tools.limits)
  const validate = validatorOf(parameter, httpPart, tools)
  const required = isRequired(parameter)
  const fallback = fallbackOf(parameter, type, convert, validate, tools)

  const conclude = (request: FastifyRequest, value: unknown, errors: FieldError[]): unknown => {
    if (value === undefined && required && errors.length === 0) errors.push(missing(name))
    if (errors.length > 0) return new Rejection(bindingError(request, label, errors))
    if (value === undefined) return fallback(request)
    if (validate === undefined) return value
    return andThen(validate(value, errors), validated => {
      if (errors.length === 0) return validated
      const named = errors.map(error => ({ ...error, field: name + error.field }))
      throw bindingError(request, label, named)
    })
  }
  return (request, parameters) => {
    const text = read(request, parameters) ?? undefined
    const errors: FieldError[] = []
    const value = text === '' && defaultValue !== undefined ? undefined : convert(text, name, errors)
    return isPromise(value) ? value.then(late => conclude(request, late, errors)) : conclude(request, value, errors)
  }
}

/** Clients write a list as `ids=1&ids=2`, as `ids[]=1` or as `ids[0]=1`. Only the first is ever split at commas. */
export function listParameter(parameters: Parameters, name: string): unknown {
  const [plain, bracketed] = [parameters.get(name), parameters.get(`${name}[]`)]
  if (bracketed !== undefined) return [...toList(plain), ...toList(bracketed)]
  if (plain !== undefined) return plain
  const items = parameters.names().flatMap(key => {
    const index = key.startsWith(name) ? /^\[(\d+)\]$/.exec(key.slice(name.length))?.[1] : undefined
    return index === undefined ? [] : { key, index: Number(index) }
  })
  return items.length === 0
    ? undefined
    : items.sort((a, b) => a.index - b.index).flatMap(({ key }) => toList(parameters.get(key)))
}

function matrixReader(name: string, parameter: MethodParameter): Read {
  const { pathVar } = parameter.annotation!.options as { pathVar?: string }
  if (pathVar !== undefined) requireVariable(pathVar, parameter)
  return request => {
    const { path, plan } = exchangeOf(request)
    const indexes =
      pathVar === undefined ? [...path!.segments.keys()] : [segmentOf(pathVar, plan!.pattern!, path!.segments.length)]
    const found = path!.matrixValues(name).filter((values, index) => values.length > 0 && indexes.includes(index))
    if (found.length > 1) {
      throw bindingError(request, 'matrix variable', [
        { field: name, code: 'ambiguous', message: 'stands in more than one segment' }
      ])
    }
    return found[0]
  }
}

/** A variable after a `**` is counted from the end of the path. */
function segmentOf(variable: string, { parts, head }: PathPattern, segmentCount: number): number {
  const index = parts.findIndex(part =>
    part.kind === 'span'
      ? part.name === variable
      : part.tokens.some(token => 'name' in token && token.name === variable)
  )
  return index <= head.length ? index : segmentCount - (parts.length - index)
}

function requireVariable(name: string, parameter: MethodParameter): void {
  const pattern = parameter.method.patterns.find(({ variableNames }) => !variableNames.includes(name))
  if (pattern === undefined) return
  throw invalidOption(
    `The ${describeParameter(parameter)}`,
    `needs {${name}} in '${pattern.text}'. Correct the name, or set required: false.`
  )
}

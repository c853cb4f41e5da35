import type { FastifyRequest } from 'fastify'
import type { Converter } from '../binding/converter.js'
import { HandlerMethod } from '../controllers/handler-method.js'
import { exchangeOf, type Exchange } from '../dispatch/request/exchange.js'
import type { Runtime } from '../dispatch/runtime.js'
import { RouteHandler } from '../handlers/route-handler.js'
import type { PathVariables, Route } from '../handlers/route.js'
import type { Entry } from '../mapping/endpoints.js'
import { RequestMappings } from '../mapping/request-mappings.js'
import { aBoolean, anObject, shape } from '../support/check.js'
import { toList } from '../support/lists.js'
import { nameOf } from '../support/objects.js'
import { invalidUrl, MappingUrls } from '../views/mapping-url.js'
import { encodeSegment, printValue } from '../views/redirect-target.js'
import type { Dispatcher } from './dispatcher.js'
import { Lifecycle } from './lifecycle.js'

/** An object needs to be a Date, or to have a converter that prints it. */
type UrlValue = string | number | bigint | boolean | object

interface UrlOptions {
  /** A list repeats its name. Null and undefined are left out. */
  readonly query?: Readonly<Record<string, UrlValue | null | undefined>>
  /** False leaves the prefix out, for `redirect:`, `forward:` and `include()`, which add it themselves. */
  readonly prefix?: boolean
}

type Values<Names> = Names extends unknown
  ? [keyof Names] extends [never]
    ? Readonly<Record<string, never>>
    : { readonly [Name in keyof Names]: UrlValue }
  : never

type Rest<Variables> =
  Record<never, never> extends Variables
    ? [variables?: Variables, options?: UrlOptions]
    : [variables: Variables, options?: UrlOptions]

type MethodsOf<Instance> = {
  [Name in keyof Instance & string]: Instance[Name] extends (...args: never[]) => unknown ? Name : never
}[keyof Instance & string]

/** A request of any route generics. */
type Source = Pick<FastifyRequest, 'dispatch' | 'raw'> | Dispatcher

const checkOptions = shape<UrlOptions>({ query: anObject, prefix: aBoolean })

/**
 * The URL of a route, from the root of the host. With a request, it has a trusted proxy's prefix too. It throws if the
 * URL would not lead back to the route with these values.
 *
 * @example
 * const book = route({ method: 'GET', path: '/books/{id}', handler })
 * urlFor(request, book, { id: 7 }, { query: { tab: 'info' } }) // '/api/books/7?tab=info'
 */
export function urlFor<Path extends string = string>(
  from: Source,
  route: Route<never, Path>,
  ...rest: Rest<Values<PathVariables<Path>>>
): string
/**
 * The URL of a controller's method. Decorators leave no trace in types, so its variables are checked by the call.
 *
 * @example
 * urlFor(request, BookController, 'find', { id: 7 })
 */
export function urlFor<Instance>(
  from: Source,
  controller: abstract new (...args: never[]) => Instance,
  method: MethodsOf<Instance>,
  variables?: Readonly<Record<string, UrlValue>>,
  options?: UrlOptions
): string
export function urlFor(from: Source, target: object, ...rest: unknown[]): string {
  const method = typeof target === 'function' ? String(rest.shift()) : undefined
  const [variables = {}, options = {}] = rest as [object?, UrlOptions?]
  anObject(variables, "urlFor's variables")
  checkOptions(options, "urlFor's options")
  const exchange = exchangeOf(from as FastifyRequest) as Exchange | undefined
  const runtime = from instanceof Lifecycle ? from.running : exchange?.runtime
  if (runtime === undefined) {
    throw invalidUrl("needs a dispatcher's request. Elsewhere, pass the dispatcher, from app.dispatchers.")
  }

  const textOf = (name: string, value: unknown): string => {
    const text = Number.isNaN(value) ? undefined : printValue(value, runtime.converters as readonly Converter[])
    if (text !== undefined) return text.toWellFormed()
    const advice = value instanceof Date ? 'It is an invalid Date.' : 'Give text, or register a Converter with print().'
    throw invalidUrl(`cannot print the value of '${name}'. ${advice}`)
  }
  const textsOf = (name: string, value: unknown): string[] =>
    (value instanceof Set ? [...(value as Set<unknown>)] : toList(value)).map(each => textOf(name, each))
  const url = urlsOf(runtime, target, method).build(
    new Map(givenIn(variables).map(([name, value]) => [name, (Array.isArray(value) ? textsOf : textOf)(name, value)])),
    new URLSearchParams(
      givenIn(options.query ?? {}).flatMap(([name, value]) =>
        textsOf(name, value).map((text): [string, string] => [name, text])
      )
    )
  )
  return options.prefix === false ? url : prefixOf(runtime, exchange) + url
}

function givenIn(values: object): Array<[string, unknown]> {
  return Object.entries(values).filter(([, value]) => value != null)
}

function prefixOf(runtime: Runtime, exchange: Exchange | undefined): string {
  const own = runtime.paths.prefix.split('/').map(encodeSegment).join('/')
  // An include's reply leads nowhere, and the answer must still vary by the proxy's header.
  return exchange === undefined ? own : runtime.forwardedPrefix(exchange.root.request, exchange.root.reply) + own
}

/** By the route or the class, and then by the method's name. A live change makes a new runtime. */
const known = new WeakMap<Runtime, WeakMap<object, Map<string | undefined, MappingUrls>>>()

function urlsOf(runtime: Runtime, target: object, method: string | undefined): MappingUrls {
  const byTarget = known.get(runtime) ?? new WeakMap<object, Map<string | undefined, MappingUrls>>()
  const byMethod = byTarget.get(target) ?? new Map<string | undefined, MappingUrls>()
  if (byMethod.has(method)) return byMethod.get(method)!

  const { entries } = runtime.mappings.find(mapping => mapping instanceof RequestMappings)!
  const own = entries.filter(entry => isOf(entry, target, method))
  if (own.length === 0) {
    const what =
      method === undefined ? `The route '${String((Object(target) as Route).path)}'` : `${nameOf(target)}.${method}`
    throw invalidUrl(`needs a mapping of this dispatcher. ${what} is none: pass what its options list.`)
  }
  const urls = new MappingUrls(own, entries, runtime.paths.options)
  known.set(runtime, byTarget.set(target, byMethod.set(method, urls)))
  return urls
}

function isOf({ plan: { handler } }: Entry, target: object, method: string | undefined): boolean {
  if (handler instanceof RouteHandler) return handler.route === target
  return handler instanceof HandlerMethod && handler.beanType === target && handler.methodName === method
}

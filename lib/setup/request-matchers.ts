import { METHODS } from 'node:http'
import type { RequestMatcher } from '../contracts/interceptor.js'
import type { Rule } from '../dispatch/planning/scope.js'
import { PathPattern } from '../http/path-pattern.js'
import type { PathOptions } from '../http/request-path.js'
import { aString, invalidOption, oneOrMany, satisfies, shape, type Check } from '../support/check.js'
import { toList, unique, type OneOrMany } from '../support/lists.js'
import { isObject } from '../support/objects.js'
import type { Resolve } from './path-placeholders.js'

type Parts = Exclude<RequestMatcher, string>

const isMethod = (name: unknown): boolean => typeof name === 'string' && METHODS.includes(name.toUpperCase())

/** An empty list or mark would stand for every request or for none, and either may be an open door. */
const someOf =
  (check: Check): Check =>
  (value, where) => {
    if (toList(value).length === 0) throw invalidOption(where, 'is an empty list. Fill it, or leave it out.')
    oneOrMany(check)(value, where)
  }

const aMatcherObject = shape<Parts>({
  method: someOf(satisfies("an HTTP method, such as 'GET'", isMethod)),
  path: someOf(aString),
  config: satisfies(
    'an object with values to look for, such as { public: true }',
    value => isObject(value) && Object.keys(value).length > 0 && !Object.values(value).includes(undefined)
  )
})

const aMatcher = satisfies(
  'a pattern, or an object with a method, a path or a config',
  value => typeof value === 'string' || (isObject(value) && Object.values(value).some(part => part !== undefined))
)

export const requestMatchers = oneOrMany((value, where) => {
  aMatcher(value, where)
  if (typeof value === 'string') return
  aMatcherObject(value, where)
  // A constant that is missing must not widen an exclude to every path.
  const [missing] = Object.entries(value as Parts).find(([, part]) => part === undefined) ?? []
  if (missing !== undefined) throw invalidOption(`${where}.${missing}`, 'is undefined. Give it, or leave it out.')
})

/** The patterns in an `include` or an `exclude`, as they are written. */
export function pathsIn(matchers: OneOrMany<RequestMatcher> | undefined): string[] {
  return toList(matchers).flatMap(each => toList((typeof each === 'string' ? partsOf(each) : each).path))
}

/** Gives a rule for each path. `onProblem` hears of one that can match nothing, and `onDoubt` of one that may be a slip. */
export function compileMatchers(
  matchers: OneOrMany<RequestMatcher> | undefined,
  paths: PathOptions,
  resolve: Resolve,
  onProblem: (problem: string) => void,
  onDoubt: (doubt: string) => void
): Rule[] {
  const patternOf = (path: string): PathPattern => {
    if (/[\s,]\/|^https?:\/\//.test(path.replace(/\{[^{}]*\}/g, ''))) {
      onProblem(`'${path}' is more than a path. Give each on its own and without a host, as '/books' or 'GET /books'.`)
    } else if (METHODS.includes(path.split(/[/,]/)[0]!)) {
      onDoubt(`'${path}' is read as the path '/${path}'. For a method, write 'GET /books' or { method: 'GET' }.`)
    } else if (path !== path.trim()) onProblem(`'${path}' begins or ends with a space. Take that away.`)
    return new PathPattern(path, paths)
  }
  return toList(matchers).flatMap(each => {
    const { method, path, config } =
      typeof each === 'string' ? partsOf(resolve(each)) : { ...each, path: toList(each.path).map(resolve) }
    const rule = { methods: method === undefined ? undefined : methodsOf(method), config }
    return toList(path).length === 0 ? [rule] : toList(path).map(text => ({ ...rule, pattern: patternOf(text) }))
  })
}

/** `'GET /x'`, `'GET:/x'` and `'PUT,DELETE x'` have methods. Any other text is a path. */
function partsOf(text: string): Parts {
  const words = text.trim()
  const start = words.search(/[\s:][/$]|(?<=[A-Z]\s{0,8})\s(?![\s,])/)
  const methods = words.slice(0, Math.max(start, 0)).replace(/:$/, '').split(',')
  const method = methods.map(each => each.trim())
  return method.every(isMethod) ? { method, path: words.slice(start + 1) } : { path: text }
}

function methodsOf(given: OneOrMany<string>): string[] {
  const methods = toList(given).map(each => each.toUpperCase())
  return unique(methods.includes('GET') ? [...methods, 'HEAD'] : methods)
}

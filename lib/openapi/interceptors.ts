import { facts, methodsWith } from '../controllers/metadata.js'
import { returnsOfClass, returnsOfMethod } from '../controllers/returns.js'
import { unique } from '../support/lists.js'
import { isPlainObject, type Class } from '../support/objects.js'
import type { Applying, Security } from './described.js'
import type { Answers } from './error-answers.js'

/** What `@Returns` declares on its class and its hooks, and what `openApi` does. */
export function answersOfInterceptor({ interceptor, openApi }: Applying): Answers {
  if (isPlainObject(interceptor)) return openApi?.returns ?? {}
  const type = interceptor.constructor as Class
  const ofHooks = methodsWith(facts.returns, type).map(name => returnsOfMethod(type, name))
  return Object.assign(returnsOfClass(type), ...ofHooks, openApi?.returns) as Answers
}

/** Each interceptor must be met by one of its alternatives. One that applies only to some paths may need none. */
export function securityOf(interceptors: readonly Applying[]): Security | undefined {
  const demands = interceptors.flatMap(({ openApi: { security = [] } = {}, always }) =>
    security.length === 0 ? [] : [always ? security : [...security, {}]]
  )
  if (demands.length === 0) return undefined
  return distinct(demands.reduce((all, next) => all.flatMap(one => next.map(other => both(one, other)))))
}

export function distinct<T>(values: readonly T[]): T[] {
  return [...new Map(values.map(each => [JSON.stringify(each), each])).values()]
}

function both(a: Security[number], b: Security[number]): Security[number] {
  const schemes = Object.keys({ ...a, ...b })
  return Object.fromEntries(schemes.map(name => [name, unique([...(a[name] ?? []), ...(b[name] ?? [])])]))
}

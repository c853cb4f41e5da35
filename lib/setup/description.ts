import { classOf } from '../controllers/declarations.js'
import { facts } from '../controllers/metadata.js'
import type { Runtime } from '../dispatch/runtime.js'
import { isInspectable } from '../mapping/inspectable.js'
import type { Described } from '../openapi/described.js'
import { byOrder } from '../support/lists.js'
import type { Class } from '../support/objects.js'

/** Asks the plans that serve the requests. Before the start there are none. */
export function interceptorsIn(runtime: Runtime | undefined): Described['interceptorsOf'] {
  const rows = runtime?.mappings.filter(isInspectable).flatMap(each => each.rows) ?? []
  const plans = new Map(rows.map(({ plan }) => [plan.pattern, plan]))
  return (pattern, method) => {
    const plan = plans.get(pattern)
    return (plan?.interceptorsFor(method) ?? []).map(link => ({
      interceptor: link.interceptor,
      openApi: link.openApi,
      always: plan!.scopeOf(link).reach([method], pattern) === 'always'
    }))
  }
}

/** Before the start, by what the decorators say. */
export function adviceAmong(controllers: readonly object[]): Class[] {
  const advice = controllers.map(classOf).filter(type => facts.advice.get(type) !== undefined)
  return byOrder(advice.map(type => ({ type, order: facts.advice.get(type)!.order }))).map(({ type }) => type)
}

import type { Exchange } from '../../dispatch/request/exchange.js'
import { NONE } from '../../support/lists.js'
import { isObject } from '../../support/objects.js'
import type { RouteHook } from '../routes/route-hooks.js'
import { isSameData } from './hook-reads.js'

/** Fastify's own members. The variables and the query count by what they hold, as each leg has objects of its own. */
const NOT_BY_IDENTITY = /^(?:id|raw|log|params|query|Symbol\(fastify[.-].*)$/

/** What a hook may go by, as it is now: the request's input, its attributes, its members and theirs. */
export class RequestState {
  private readonly members: Record<PropertyKey, unknown>
  private readonly contents: unknown[]

  constructor({ request, root, context }: Exchange) {
    const members = (this.members = { ...root.request } as Record<PropertyKey, unknown>)
    const { method, headers, params, query } = request
    const attributes = context === undefined ? NONE : [...request.dispatch.attributes]
    this.contents = [method, attributes, { ...headers }, { ...(params as object) }, { ...(query as object) }]
    for (const key in members) {
      const member = members[key]
      const isOwn = key !== 'raw' && key !== 'log' && key !== 'params' && key !== 'query'
      if (isOwn && isObject(member) && !ArrayBuffer.isView(member)) this.contents.push({ ...member })
    }
  }

  equals({ members, contents }: RequestState): boolean {
    const keys = [...Reflect.ownKeys(members), ...Reflect.ownKeys(this.members)]
    return (
      keys.every(key => NOT_BY_IDENTITY.test(String(key)) || Object.is(members[key], this.members[key])) &&
      isSameData(contents, this.contents, 0)
    )
  }
}

/** Hooks that have passed for another mapping of the request. That holds while the request stays as it was then. */
export class HeldHooks {
  constructor(
    private readonly exchange: Exchange,
    private readonly hooks: readonly RouteHook[],
    private readonly state: RequestState
  ) {}

  includes({ fn, phase }: RouteHook): boolean {
    return (
      this.hooks.some(each => each.fn === fn && each.phase === phase) &&
      new RequestState(this.exchange).equals(this.state)
    )
  }
}

import type { Exchange } from '../../dispatch/request/exchange.js'
import type { RouteHook } from '../routes/route-hooks.js'

/** Hooks that have passed for another mapping of the request. That holds until a hook changes what they may go by. */
export class HeldHooks {
  private readonly state: readonly unknown[]

  constructor(
    private readonly exchange: Exchange,
    private readonly passed: readonly RouteHook[]
  ) {
    this.state = stateOf(exchange)
  }

  get hooks(): readonly RouteHook[] {
    const now = stateOf(this.exchange)
    const isSame = now.length === this.state.length && now.every((each, at) => Object.is(each, this.state[at]))
    return isSame ? this.passed : []
  }

  includes({ fn, phase }: RouteHook): boolean {
    return this.hooks.some(each => each.fn === fn && each.phase === phase)
  }
}

/** Where one hook leaves something for the next: the request's members, its headers and its attributes. */
function stateOf({ root: { request }, request: { dispatch } }: Exchange): unknown[] {
  const keys = Reflect.ownKeys(request).filter(key => !String(key).startsWith('Symbol(fastify.'))
  const members = keys.map(key => [key, Reflect.get(request, key) as unknown])
  return [request.method, ...members, ...Object.entries(request.headers), ...dispatch.attributes].flat()
}

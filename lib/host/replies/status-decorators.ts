import type { FastifyInstance, FastifyReply } from 'fastify'
import { redirectionOf, withdrawStatus } from '../../dispatch/response/declared-status.js'
import { hostedExchangeOf } from '../entry/hosted-exchange.js'
import { shadowedBy } from '../internals/contexts.js'

type Code = (this: FastifyReply, status: number) => FastifyReply
type Redirect = (this: FastifyReply, url: string, status?: number) => FastifyReply

/** Shadows what sets a reply's status, for the sake of a declared one. Nothing else tells `code(200)` from no call. */
export function decorateStatus(app: FastifyInstance): void {
  for (const name of ['code', 'status']) {
    let plainCode: Code | undefined
    const code: Code = function (status) {
      const exchange = hostedExchangeOf(this.request)
      if (exchange !== undefined) withdrawStatus(exchange)
      return (plainCode ??= shadowedBy(code, this, name)).call(this, status)
    }
    app.decorateReply(name, code)
  }

  let plainRedirect: Redirect | undefined
  const redirect: Redirect = function (url, status) {
    const exchange = hostedExchangeOf(this.request)
    const declared = exchange?.leg.declaredStatus === undefined ? undefined : redirectionOf(exchange)
    return (plainRedirect ??= shadowedBy(redirect, this, 'redirect')).call(this, url, status ?? declared)
  }
  app.decorateReply('redirect', redirect)
}

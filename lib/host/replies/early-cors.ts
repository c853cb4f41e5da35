import { toList } from '../../support/lists.js'
import type { HostedExchange } from '../entry/hosted-exchange.js'

/** An answer that comes before the CORS interceptor's turn needs its headers too, or a browser hides it. */
export function allowReading(exchange: HostedExchange): void {
  const { forecast, runtime, leg } = exchange
  const foreseen = leg.plan ?? forecast.plan
  if (foreseen !== undefined && foreseen.cors === undefined) return
  const { path } = leg
  if (path === undefined || exchange.preflightMethod !== undefined || exchange.isNested || leg.entered.length > 0) {
    return
  }
  const plans = foreseen === undefined ? toList(forecast.rivals) : [foreseen]
  try {
    const interceptors = plans.length === 0 ? [runtime.cors] : plans.map(({ cors }) => cors)
    for (const cors of interceptors) if (cors?.allowReading(path, exchange.request, exchange.reply)) break
  } catch {
    // No rule applies to a path that cannot be read.
  }
}

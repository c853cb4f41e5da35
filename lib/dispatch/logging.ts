import type { Exchange } from './request/exchange.js'

export function logDebug(exchange: Exchange, message: string, fields?: object): void {
  if (isDebugging(exchange)) exchange.request.log.debug({ status: exchange.reply.statusCode, ...fields }, message)
}

export function logMapping(exchange: Exchange): void {
  if (!isDebugging(exchange)) return
  const { request, runtime, leg } = exchange
  const { path, plan, chain, refusal } = leg
  const shown = (values: unknown): unknown => (runtime.logRequestDetails ? values : 'masked')
  request.log.debug(
    {
      method: request.method,
      // Variables and matrix variables are parameters too, so the pattern stands in for the path.
      path: shown(path?.raw),
      pattern: plan?.pattern?.text,
      parameters: shown({ ...(request.query as object), ...exchange.body?.fields }),
      headers: shown(request.headers),
      interceptors: chain.interceptors.map(link => link.name),
      err: refusal
    },
    plan === undefined ? 'No mapping takes the request' : `Mapped to ${plan.name}`
  )
}

function isDebugging({
  request: {
    log: { level }
  }
}: Exchange): boolean {
  return level === 'debug' || level === 'trace'
}

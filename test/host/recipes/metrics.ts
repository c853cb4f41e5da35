import type { FastifyInstance, FastifyRequest } from 'fastify'
import metrics from 'fastify-metrics'

function routeOf({ dispatch, routeOptions }: FastifyRequest): string {
  if (dispatch?.pattern !== undefined) return dispatch.prefix + dispatch.pattern
  return routeOptions.url ?? '__unknown__'
}

export async function addMetrics(app: FastifyInstance): Promise<void> {
  await app.register(metrics, { routeMetrics: { overrides: { labels: { getRouteLabel: routeOf } } } })
}

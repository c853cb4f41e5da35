import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node'
import t from 'tap'
import { addMetrics } from './recipes/metrics.js'
import { addRateLimits } from './recipes/rate-limit.js'
import { addTracing } from './recipes/tracing.js'
import { get, start } from '../support/index.js'

// Programs hold these recipes from before the host saw mappings as routes, and must keep working.
const withNative = recipe => async app => {
  await recipe(app)
  app.get('/native/:id', () => 'native')
}

t.test("the pattern and the config are readable in each of the host's hooks", async t => {
  const hooks = ['onRequest', 'preParsing', 'preValidation', 'preHandler', 'onSend', 'onResponse']
  const seen = []
  const app = await start(t, {
    before: app => hooks.forEach(name => app.addHook(name, async ({ dispatch }) => void seen.push([dispatch?.pattern, dispatch?.config.role]))),
    routes: [get('/books/{id}', request => request.params.id, { config: { role: 'admin' } })]
  })
  t.equal((await app.inject('/books/7')).body, '7')
  t.same(
    seen.splice(0),
    hooks.map(() => ['/books/{id}', 'admin'])
  )
  await app.inject('/none')
  t.strictSame(
    seen,
    hooks.map(() => [undefined, undefined])
  )
})

t.test('fastify-metrics labels by pattern', async t => {
  const app = await start(t, { before: withNative(addMetrics), prefix: '/api', routes: [get('/books/{id}')] })
  for (const url of ['/api/books/1', '/api/books/2', '/native/1', '/api/none']) await app.inject(url)
  t.same(
    (await app.inject('/metrics')).body.split('\n').filter(line => line.startsWith('http_request_duration_seconds_count')),
    [
      'http_request_duration_seconds_count{method="GET",route="/api/books/{id}",status_code="200"} 2',
      'http_request_duration_seconds_count{method="GET",route="/native/:id",status_code="200"} 1'
    ]
  )
})

t.test('OpenTelemetry spans carry the route', async t => {
  const exporter = new InMemorySpanExporter()
  new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register()
  const app = await start(t, { before: withNative(addTracing), prefix: '/api', routes: [get('/books/{id}')] })
  for (const url of ['/api/books/1', '/native/1']) await app.inject(url)
  const requests = exporter.getFinishedSpans().filter(({ attributes }) => 'url.path' in attributes)
  t.same(
    requests.map(({ name, attributes }) => [name, attributes['http.route']]),
    [
      ['GET /api/books/{id}', '/api/books/{id}'],
      ['request', '/native/:id']
    ]
  )
})

t.test('@fastify/rate-limit limits each handler', async t => {
  const limited = (path, max) => get(path, undefined, { config: { rateLimit: { max, timeWindow: '1 minute' } } })
  const app = await start(t, { before: withNative(addRateLimits), routes: [limited('/one/{id}', 1), limited('/two', 2), get('/free')] })
  const statuses = []
  for (const url of ['/one/1', '/one/2', '/two', '/two', '/two', '/free', '/free', '/free', '/native/1']) {
    statuses.push((await app.inject(url)).statusCode)
  }
  t.same(statuses, [200, 429, 200, 200, 429, 200, 200, 200, 200])
})

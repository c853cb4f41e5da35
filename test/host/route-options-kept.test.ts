import { ModelAndView } from 'fastify-dispatcher'
import t from 'tap'
import { get, start } from '../support/index.js'

t.test('routeOptions is the same on each read, whatever a reader has done to it', async t => {
  const handler = request => {
    const { url, method, version } = request.routeOptions
    request.routeOptions.url = '/changed'
    return { url, method, version, again: request.routeOptions.url }
  }
  const seen = []
  const before = app => app.addHook('onRequest', async ({ routeOptions }) => void seen.push(routeOptions.method))
  const app = await start(t, { before, routes: [get('/a', handler)] })
  for (const method of ['GET', 'HEAD', 'GET']) await app.inject({ method, url: '/a' })
  t.same(seen, ['GET', 'HEAD', 'GET'])
  t.same((await app.inject('/a')).json(), { url: '/a', method: 'GET', again: '/a' })

  const constraining = app => app.addHook('onRoute', route => void (route.constraints = { ...route.constraints, version: '1.2.0' }))
  const versioned = await start(t, { before: constraining, routes: [get('/a', handler)] })
  for (const version of ['1.x', '1.2.x']) {
    t.match((await versioned.inject({ url: '/a', headers: { 'accept-version': version } })).json(), { version })
  }
})

t.test('HEAD has a config of its own, as on a native route', async t => {
  const count = ({ routeOptions }, reply) => void reply.header('x-n', ++routeOptions.config.n).send('')
  const app = await start(t, { routes: [get('/', count, { config: { n: 0 } })] })
  const counts = []
  for (const method of ['HEAD', 'HEAD', 'GET']) counts.push((await app.inject({ method, url: '/' })).headers['x-n'])
  t.same(counts, [1, 2, 1])
})

t.test("a forward's target reads the server's limits", async t => {
  const app = await start(t, {
    server: { bodyLimit: 100, handlerTimeout: 3000 },
    routes: [
      get('/', () => new ModelAndView('forward:/target'), { bodyLimit: 500, routeOptions: { handlerTimeout: 5000 } }),
      get('/target', ({ routeOptions }) => [routeOptions.bodyLimit, routeOptions.handlerTimeout])
    ]
  })
  t.same((await app.inject('/')).json(), [100, 3000])
})

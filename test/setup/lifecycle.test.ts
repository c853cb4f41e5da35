import { writeFileSync } from 'node:fs'
import { Agent, get as httpGet } from 'node:http'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import {
  ApplicationContext,
  BeanPostProcessor,
  fastifyDispatcher,
  GetMapping,
  HandlerInterceptor,
  HandlerMapping,
  LocaleContextHolder,
  ModelAndView,
  RequestContextHolder,
  RequestHandledEvent,
  ResponseStatusError,
  RestController
} from 'fastify-dispatcher'
import t from 'tap'
import { container, delay, inject, injectable } from 'tsyringe'
import { deferred, get, host, listen, post, posted, send, sleep, start, until } from '../support/index.js'

const only = app => app.dispatchers.get('dispatcher')

t.test('several dispatchers share the root, and nothing else', async t => {
  class Shared {}
  const root = container.createChildContainer().registerSingleton(Shared)
  const app = host(t)
  for (const name of ['shop', 'admin']) {
    await app.register(fastifyDispatcher, {
      name,
      prefix: `/${name}`,
      container: root,
      initializers: [context => context.container.register(name, { useValue: true })],
      interceptors: [{ postHandle: (_request, reply) => reply.header(`x-${name}`, 'yes') }],
      routes: [get('/', ({ dispatch }) => ['shop', 'admin'].filter(token => dispatch.container.isRegistered(token, true)))]
    })
  }
  const response = await app.inject('/shop')
  t.same([response.json(), response.headers['x-shop'], response.headers['x-admin']], [['shop'], 'yes', undefined])
  t.same(
    [...app.dispatchers].map(([name, { prefix }]) => [name, prefix]),
    [
      ['shop', '/shop'],
      ['admin', '/admin']
    ]
  )
  t.equal(app.dispatchers.get('shop').container.resolve(Shared), app.dispatchers.get('admin').container.resolve(Shared))
  for (const method of ['set', 'delete', 'clear']) t.throws(() => app.dispatchers[method]('shop'), /read-only/)

  await t.rejects(
    host(t).register(fastifyDispatcher, { prefix: '/a' }).register(fastifyDispatcher, { prefix: '/b' }).ready(),
    /the name 'dispatcher'/
  )
  await t.rejects(
    host(t).register(fastifyDispatcher, { prefix: '/a' }).register(fastifyDispatcher, { name: 'b', prefix: '/a/' }).ready(),
    /same prefix/
  )
})

t.test('initializers run in order, then the modules; one line is logged', async t => {
  const folder = t.testdir({
    'routes.cjs': "module.exports = { routes: [{ path: '/cjs', handler: () => 'cjs' }] }",
    'compiled.cjs':
      "Object.defineProperty(exports, '__esModule', { value: true }); exports.default = { viewControllers: [{ path: '/old', redirect: '/cjs' }] }",
    'init.mjs': "export default ({ container }) => container.register('/esm', { useValue: () => 'esm' })",
    'config.mjs': "export default class { addViewControllers (registry) { registry.addRedirectViewController('/older', '/old') } }",
    'empty.mjs': 'export const nothing = 1'
  })
  const order = []
  const app = await start(t, {
    server: { level: 'info' },
    initParameters: { folder },
    initializers: [
      () => order.push('last'),
      { order: 2, initialize: () => order.push('second') },
      { order: 1, initialize: () => sleep(5).then(() => order.push('first')) }
    ],
    contextConfigLocation: ['${folder}/routes.cjs', join(folder, 'compiled.cjs'), pathToFileURL(join(folder, 'init.mjs')), join(folder, 'config.mjs')]
  })
  t.same(order, ['first', 'second', 'last'])
  t.match(app.logs, [{ dispatcher: 'dispatcher', mappings: 3, milliseconds: Number }])
  t.equal(app.logs.length, 1)
  t.same(await Promise.all(['/cjs', '/esm', '/old', '/older'].map(async url => (await app.inject(url)).statusCode)), [200, 200, 302, 302])

  writeFileSync(join(folder, 'wrong.cjs'), 'module.exports = { route: [] }')
  for (const [file, message] of [
    ['none.js', /Cannot load '.*none\.js'/],
    ['empty.mjs', /needs a default export/],
    ['wrong.cjs', /wrong\.cjs has no option 'route'/]
  ]) {
    await t.rejects(start(t, { contextConfigLocation: join(folder, file) }), message)
  }
  await t.rejects(
    start(t, {
      initializers: [
        function connect() {
          throw new Error('refused')
        }
      ]
    }),
    /initializer 'connect' failed: refused/
  )
})

t.test('callbacks and post-processors', async t => {
  const calls = []
  class Pool {
    async afterPropertiesSet() {
      calls.push(await sleep(2, 'pool ready'))
    }
  }
  @RestController()
  class Reports {
    constructor(
      @inject(Pool) readonly pool,
      @inject(ApplicationContext) readonly context
    ) {}
    setBeanName(name) {
      calls.push(`name ${name}`)
    }
    setEnvironment(environment) {
      calls.push(`environment ${environment === this.context.environment}`)
    }
    setApplicationContext(context) {
      calls.push(`context ${context.name}`)
    }
    afterPropertiesSet() {
      calls.push('init')
    }
    @GetMapping() report() {
      return 'plain'
    }
  }
  const app = await start(t, {
    controllers: [Reports],
    provide: [
      [
        BeanPostProcessor,
        {
          postProcessBeforeInitialization: (_component, name) => void calls.push(`before ${name}`),
          postProcessAfterInitialization: (component, name) => (name === 'Reports' ? { report: () => `wrapped ${component.report()}` } : undefined)
        }
      ]
    ]
  })
  t.same(calls, ['before Pool', 'pool ready', 'name Reports', 'environment true', 'context dispatcher', 'before Reports', 'init'])
  t.equal((await app.inject('/')).body, 'wrapped plain')
})

/** An interceptor class whose instances note their disposal, and inject the classes given. */
function disposable(disposed, name, ...dependencies) {
  const type = {
    [name]: class {
      async dispose() {
        if (disposed.push(await sleep(1, name)) && name === 'Failing') throw new Error('stuck')
      }
    }
  }[name]
  dependencies.forEach((dependency, index) => inject(dependency)(type, undefined, index))
  injectable()(type)
  return type
}

t.test('close waits for running requests, then disposes of what was made, in reverse', async t => {
  const events = []
  const [RootService, Helper] = [disposable(events, 'RootService'), disposable(events, 'Helper')]
  const gate = deferred()
  const app = await start(t, {
    server: { forceCloseConnections: 'idle' },
    container: container.createChildContainer().registerSingleton(RootService),
    initializers: [({ container }) => container.register('given', { useValue: new (disposable(events, 'Given'))() })],
    listeners: [event => event instanceof RequestHandledEvent || events.push(event.constructor.name)],
    interceptors: [
      disposable(
        events,
        'First',
        RootService,
        Helper,
        'given',
        delay(() => Helper)
      ),
      disposable(events, 'Failing'),
      disposable(events, 'Last'),
      new (disposable(events, 'Object'))(),
      { preHandle: () => events.push('preHandle') > 0, afterCompletion: () => sleep(20).then(() => events.push('afterCompletion')) }
    ],
    routes: [get('/', () => gate)]
  })
  const port = await listen(app)
  const response = new Promise(resolve => httpGet({ host: '127.0.0.1', port, agent: new Agent({ keepAlive: true }) }, resolve))
  await until(() => events.includes('preHandle'))
  const closed = app.close()
  await sleep(10)
  gate.resolve('finished')
  t.match((await response).resume(), { statusCode: 200, headers: { connection: 'close' } })
  await closed
  t.same(events, ['ContextRefreshedEvent', 'preHandle', 'afterCompletion', 'ContextClosedEvent', 'Last', 'Failing', 'First', 'Helper'])
  t.match(app.logs, [{ msg: 'Disposing of Failing failed' }])
  await t.rejects(only(app).refresh(), /is closed/)
})

t.test('close cuts off what outlasts shutdownTimeout', async t => {
  let entered = false
  const app = await start(t, {
    server: { forceCloseConnections: 'idle' },
    shutdownTimeout: 20,
    routes: [
      get(
        '/',
        () =>
          new Promise(() => {
            entered = true
          })
      )
    ]
  })
  const response = t.rejects(send(await listen(app), { url: '/' }))
  await until(() => entered)
  await app.close()
  await response
  t.match(app.logs, [{ msg: /cuts off 1 request/ }])
})

t.test('a ready-made container is used, and never disposed', async t => {
  const disposed = []
  const Own = disposable(disposed, 'Own')
  const given = container
    .createChildContainer()
    .registerSingleton(Own)
    .register(HandlerMapping, { useValue: { getHandler: () => () => 'given' } })
  const app = await start(t, { contextContainer: given, interceptors: [Own, disposable(disposed, 'Made')] })
  t.equal(only(app).container, given)
  t.equal((await app.inject('/')).body, 'given')
  await app.close()
  t.same(disposed, ['Made'])
  t.ok(given.resolve(Own))
})

t.test('a failed start names the component, and releases what was built', async t => {
  const disposed = []
  class Broken {
    afterPropertiesSet() {
      throw new Error('no database')
    }
  }
  await t.rejects(start(t, { interceptors: [disposable(disposed, 'Built'), Broken] }), /component 'Broken' failed to initialize: no database/)
  t.same(disposed, ['Built'])
})

t.test('a lazy dispatcher starts once, and tries again after a failure', async t => {
  let starts = 0
  const app = await start(t, {
    lazy: true,
    routes: [post('/')],
    initializers: [
      async () => {
        if ((await sleep(5, ++starts)) === 1) throw new Error('not yet')
      }
    ]
  })
  t.equal(starts, 0)
  t.throws(() => only(app).printMappings(), /has not started/)
  const burst = () => Promise.all(Array.from({ length: 10 }, async () => (await app.inject(posted('/', 'application/json', '1'))).statusCode))
  t.same([await burst(), starts], [Array(10).fill(500), 1])
  t.same([await burst(), starts], [Array(10).fill(200), 2])
})

t.test('every request ends in an event, and a listener harms none', async t => {
  const events = []
  class Audit {
    onApplicationEvent(event) {
      events.push(event)
    }
  }
  const app = await start(t, {
    listeners: [
      () => {
        throw new Error('sync')
      },
      () => Promise.reject(new Error('async')),
      Audit
    ],
    routes: [
      get('/ok/{id}'),
      get('/status', () => {
        throw new ResponseStatusError(409)
      }),
      get('/error', () => {
        throw new Error('broken')
      })
    ]
  })
  for (const request of ['/ok/1?secret', '/status', '/error', '/none', { method: 'PUT', url: '/error' }]) await app.inject(request)
  await only(app).container.resolve(ApplicationContext).publishEvent({ own: true })
  await until(() => events.length === 7)
  t.match(events.slice(1), [
    {
      url: /^\/ok\/1$/,
      method: 'GET',
      clientAddress: '127.0.0.1',
      status: 200,
      duration: Number,
      failure: undefined,
      pattern: '/ok/{id}',
      aborted: false,
      dispatcher: 'dispatcher'
    },
    { status: 409, failure: undefined },
    { status: 500, failure: { message: 'broken' } },
    { status: 404 },
    { status: 405 },
    { own: true }
  ])
})

t.test('context holders', async t => {
  const seen = []
  const current = () => [RequestContextHolder.currentRequest().query.id, LocaleContextHolder.getLocale()].join()
  const options = {
    interceptors: [{ afterCompletion: () => seen.push(current()) }],
    routes: [post('/', request => sleep(10 - request.query.id).then(current))]
  }
  const app = await start(t, { ...options, contextHolders: true })
  const answers = await Promise.all(
    ['de', 'fr', 'zh'].map((locale, id) => app.inject(posted(`/?id=${id}`, 'text/plain', 'a', { 'accept-language': locale })))
  )
  t.same([answers.map(({ body }) => body), seen.sort()], Array(2).fill(['0,de', '1,fr', '2,zh']))
  t.equal(RequestContextHolder.getRequest(), undefined)
  t.match((await (await start(t, options)).inject({ method: 'POST', url: '/?id=9' })).json().message, 'contextHolders: true')
})

t.test('mappings are swapped 200 times under load, and each request gets the old answer or the new', async t => {
  const version = number => get('/value', async () => `${await sleep(number % 2, number)}`, { config: { number } })
  const app = await start(t, {
    routes: [version(0)],
    interceptors: [{ postHandle: (request, reply) => reply.header('x-number', request.dispatch.config.number) }]
  })
  const port = await listen(app)
  const faults = []
  const seen = new Set()
  let current = 0
  const client = async () => {
    while (current < 200) {
      const before = current
      const { status, text, headers } = await send(port, { url: '/value' })
      if (status !== 200 || text !== headers['x-number'] || Number(text) < before || Number(text) > current) faults.push({ status, text, before })
      seen.add(text)
    }
  }
  const clients = Promise.all(Array.from({ length: 8 }, client))
  while (current < 200) {
    await (current % 20 === 0 ? only(app).refresh() : sleep(2))
    only(app).unregisterMapping({ method: 'GET', path: '/value' })
    only(app).registerMapping(version(++current))
  }
  await clients
  t.same(faults, [])
  t.ok(seen.size > 20, `the clients saw ${seen.size} versions`)
})

t.test('a change is atomic', async t => {
  const gate = deferred()
  @RestController()
  class Fixed {
    @GetMapping('/fixed') fixed() {
      return 'fixed'
    }
  }
  const app = await start(t, {
    controllers: [Fixed],
    routes: [get('/slow', () => gate.then(() => new ModelAndView('forward:/target'))), get('/target', () => 'old')]
  })
  const dispatcher = only(app)
  const running = app.inject('/slow').then(({ body }) => body)
  await sleep(5)

  t.same(
    [dispatcher.unregisterMapping(get('/target')), dispatcher.unregisterMapping(get('/target')), dispatcher.unregisterMapping(get('/fixed'))],
    [true, false, true]
  )
  dispatcher.registerMapping(
    get('/target', request => `new ${request.query.n + 1}`, { schema: { querystring: { type: 'object', properties: { n: { type: 'integer' } } } } })
  )
  dispatcher.container.register(HandlerInterceptor, { useValue: { postHandle: (_request, reply) => reply.header('x-fresh', 'yes') } })
  await dispatcher.refresh()
  gate.resolve()
  t.equal(await running, 'old', 'a running request keeps the state that it began with')

  t.throws(() => dispatcher.registerMapping(get('/target')), /duplicate/)
  t.throws(() => dispatcher.registerMapping(get('/other', undefined, { schema: { params: { type: 7 } } })), /does not compile/)
  dispatcher.container.register(HandlerMapping, { useValue: {} })
  await t.rejects(dispatcher.refresh(), /has no getHandler/)
  t.match(await app.inject('/target?n=1'), { body: 'new 2', headers: { 'x-fresh': 'yes' } }, 'a rejected change leaves the old state serving')
  t.same([(await app.inject('/other')).statusCode, (await app.inject('/fixed')).statusCode], [404, 404])
})
